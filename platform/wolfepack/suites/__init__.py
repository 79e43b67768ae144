"""Standard sets of problems, with their published values and stored results to compare with."""
