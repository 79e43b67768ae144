"""Testing what an objective or a solver says of itself."""
