"""General-purpose solvers from other libraries, to compare with."""
