"""Continuous greedy from values alone, after Chen, Zhang, Hassani and Karbasi (2020)."""

import math
from dataclasses import dataclass

import numpy as np

from wolfepack_solvers.algorithms.continuous_greedy import Oracle
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.algorithms.linear_form import reach
from wolfepack_solvers.algorithms.stochastic import StochasticFrankWolfe
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import InputError, require_seed, spell_number
from wolfepack_solvers.numerics.vectors import Vector, dot
from wolfepack_solvers.objectives.base import Objective


@dataclass(frozen=True)
class BlackBoxGreedy(StochasticFrankWolfe):
    """Continuous greedy that needs no gradient, at 2n + 1 values a step (after Chen et al.).

    It runs `StochasticFrankWolfe` on the objective's mean over a small box around x, which is
    smooth and as DR-submodular as the objective. So it has the same ratios: 1 − 1/e if the
    objective is monotone, and otherwise 1/e. It asks for values inside the upper bounds only, but
    these may overspend a budget a little.

    Args:
        iterations: K, the number of steps. By default, 100.
        width: δ, the side of that box, as a share of what a variable gets when all that is feasible
            is spread evenly. Raise it for an objective with flat stretches. By default, 0.05.
        seed: Seeds the points that are drawn from the box. By default, 0.

    Example:
        >>> class Roots(wolfepack.ValuesOnly):
        ...     dimension = 2
        ...
        ...     def value(self, x):
        ...         return float(np.sqrt(x) @ [1, 2])
        >>> wolfepack.solve(Roots(), wolfepack.Budget([9, 9], 5), "black-box-greedy").x.round()
        array([1., 4.])
    """

    width: float = 0.05
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.width <= 1:
            message = f"width must be above 0 and at most 1, not {spell_number(self.width)}."
            raise InputError(message, option="width")
        require_seed(self.seed)

    def _oracle(self, objective: Objective, constraint: Constraint) -> Oracle:
        most = reach(constraint)
        free = np.flatnonzero(most)
        per_unit = np.divide(1, most, out=np.zeros(len(most)), where=most > 0)
        even = dot(per_unit, constraint.maximize_linear(per_unit)) / max(len(free), 1)
        side = self.width * min(even, 1.0) or self.width

        def evaluate(k: int, x: Vector) -> tuple[float, Vector]:
            # The mean's slope in x[i] is the mean difference between the box's two faces there.
            low = (1 - side) * x
            high = np.minimum(low + side * most, constraint.upper)
            draw = np.random.default_rng([self.seed, k]).uniform(low, high)
            cursor, gradient = objective.cursor(np.minimum(draw, high)), np.zeros(len(x))
            for i in free:
                bottom, top = cursor.gains(int(i), np.array([low[i], high[i]]))
                gradient[i] = (top - bottom) / (side * most[i])
            return objective.value(x), gradient

        return evaluate

    @property
    def runs_on_slices(self) -> bool:
        return False

    def guarantee(self, objective: Objective, constraint: Constraint) -> Guarantee:
        monotone = objective.properties.monotone
        ratio, factor = (1 - 1 / math.e, "(1 − 1/e) OPT") if monotone else (1 / math.e, "OPT/e")
        statement = f"E f ≥ {factor} − O(Gδ) − O(G/(δ∛K)), for slopes up to G (after Chen et al.)"
        return Guarantee(ratio, statement).given(objective, "dr_submodular", "non_negative")

    def objection(self, objective: Objective, constraint: Constraint) -> str | None:
        if objective.properties.noisy:
            return "compares values, which must not be noisy"
        return None if constraint.down_closed else super().objection(objective, constraint)
