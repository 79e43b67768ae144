"""The bounds that come almost free with a run."""

import numpy as np

from wolfepack_solvers.algorithms.bound import ROUNDING, Bound, least
from wolfepack_solvers.bounds.sampling import beyond_sample
from wolfepack_solvers.bounds.shift import dominance_bound
from wolfepack_solvers.bounds.stable_sets import stability_bound
from wolfepack_solvers.bounds.tangents import tangent_bound
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.objectives.structure import quadratic_form, structure_of


class RunningBound:
    """The least bound so far. It evaluates the objective only in `close`, at most twice."""

    def __init__(self, objective: Objective, constraint: Constraint, known: Bound | None) -> None:
        self._objective, self._constraint = objective, constraint
        self._declared = objective.properties
        self.bound = known

    def open(self) -> None:
        """Take the bounds that need no point."""
        if form := quadratic_form(self._objective):
            self.offer(dominance_bound(form, self._constraint))
            self.offer(stability_bound(self._objective, self._constraint, tight=False))

    def wants(self, step: int) -> bool:
        """Whether to show it a gradient from this step: steps 0, 1, 2, 4, 8 and so on."""
        declared = self._declared
        useful = (declared.concave or declared.dr_submodular) and not declared.noisy
        return useful and step & (step - 1) == 0

    def see(self, x: Vector, value: float, gradient: Vector) -> None:
        self.offer(tangent_bound(self._declared, self._constraint, x, value, gradient))

    def offer(self, bound: Bound | None) -> None:
        """Take a bound on the objective as solvers see it."""
        self.bound = least(self.bound, beyond_sample(self._objective, bound))

    def close(self, answer: Vector) -> None:
        """Take the bounds that need an evaluation, now that no solver's samples can be used up."""
        objective, declared, upper = self._objective, self._declared, self._constraint.upper
        if declared.noisy:
            if structure_of(objective).exact_at_corners and declared.dr_submodular:
                self._see_corners(answer)
            return
        if declared.smooth and (declared.concave or (declared.monotone and declared.dr_submodular)):
            x = np.clip(answer, 0, upper)
            self.see(x, *objective.evaluate(x))
        elif declared.smooth and declared.dr_submodular and self.bound is None:
            origin = np.zeros_like(upper, dtype=np.float64)
            self.see(origin, *objective.evaluate(origin))
        if declared.monotone:
            most = objective.value(upper)
            self.offer(Bound(most + ROUNDING * abs(most), "monotonicity"))

    def _see_corners(self, answer: Vector) -> None:
        """At a corner every sample is the same set, so the value and gradient are exact."""
        corners = [np.zeros_like(self._constraint.upper, dtype=np.float64)]
        if self._declared.monotone:
            corners.append(np.floor(self._constraint.maximize_linear(answer)))
        for corner in corners:
            evaluation = self._objective.evaluate(corner)
            exact = tangent_bound(self._declared, self._constraint, corner, *evaluation)
            self.bound = least(self.bound, exact)
