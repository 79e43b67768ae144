"""Data by name: the catalog, its downloads, and the generators."""
