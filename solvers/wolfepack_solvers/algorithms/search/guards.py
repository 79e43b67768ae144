"""Stand-ins for a problem, on which a breakdown at one point does not end a search."""

import math

import numpy as np

from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import NumericalError, RunError, sentence
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Wrapper
from wolfepack_solvers.objectives.cursors import Cursor

BREAKDOWNS = NumericalError, np.linalg.LinAlgError, FloatingPointError
"""Errors that concern one point. Any other, such as a lost shard, concerns the whole run."""


class GuardedObjective(Wrapper):
    """It is worth −∞ where the objective breaks down, so a line search steps back from there."""

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        try:
            return self.inner.evaluate(x)
        except BREAKDOWNS:
            return -math.inf, np.zeros_like(x)

    def value(self, x: Vector) -> float:
        try:
            return self.inner.value(x)
        except BREAKDOWNS:
            return -math.inf

    def cursor(self, x: Vector) -> Cursor:
        return self.inner.cursor(x)


class ProjectionError(NumericalError):
    """A constraint found no nearest point. Its linear oracle may still work."""


class GuardedConstraint(Constraint):
    """Whatever stops the constraint's projection is raised as a `ProjectionError`."""

    def __init__(self, inner: Constraint) -> None:
        self._inner, self.upper = inner, inner.upper
        self.down_closed, self.projects_cheaply = inner.down_closed, inner.projects_cheaply

    def maximize_linear(self, gradient: Vector) -> Vector:
        return self._inner.maximize_linear(gradient)

    def project(self, y: Vector) -> Vector:
        try:
            return self._inner.project(y)
        except (RunError, NotImplementedError, *BREAKDOWNS) as error:
            if self._inner.runs_on_slices:
                # These have direct projections, so it is a shard that has failed.
                raise
            raise ProjectionError(sentence(error)) from error

    def contains(self, x: Vector, tolerance: float = 1e-9) -> bool:
        return self._inner.contains(x, tolerance)

    def capped(self, upper: Vector) -> Constraint:
        return GuardedConstraint(self._inner.capped(upper))

    def start(self) -> Vector:
        return self._inner.start()
