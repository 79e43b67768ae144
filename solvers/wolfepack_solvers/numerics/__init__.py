"""Vectors, random bits and compiled kernels whose rounding is repeatable."""
