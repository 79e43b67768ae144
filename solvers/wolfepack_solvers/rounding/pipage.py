"""The names by which the platform reaches rounding."""

from wolfepack_solvers.rounding.whole_units import Rounded, objection, round_point

__all__ = ["Rounded", "objection", "round_point"]
