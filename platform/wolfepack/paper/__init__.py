"""The experiments of the paper's Section 9: their sweep files, and the claims they test."""
