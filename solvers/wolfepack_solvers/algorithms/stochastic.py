"""Solvers that are proved to work on noisy gradients."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wolfepack_solvers.algorithms.base import Solver, Step, prefer
from wolfepack_solvers.algorithms.continuous_greedy import ContinuousGreedy, Vertices
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.algorithms.projected_gradient import crossing_size
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import require_count, require_positive
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.subclasses import is_shipped


@dataclass(frozen=True)
class StochasticFrankWolfe(ContinuousGreedy):
    """Continuous greedy on a running mean of noisy gradients (Mokhtari, Hassani and Karbasi).

    In expectation it reaches 1 − 1/e of the optimum of a monotone DR-submodular objective. On any
    other it shrinks the constraint as Algorithm 6 does, and reaches 1/e.
    """

    def vertices(self, objective: Objective, constraint: Constraint) -> Vertices:
        mean = np.zeros(objective.dimension)

        def vertex(k: int, x: Vector, gradient: Vector) -> Vector:
            mean[:] += 4 / (k + 9) ** (2 / 3) * (gradient - mean)
            if objective.properties.monotone:
                return constraint.maximize_linear(mean)
            return constraint.capped(constraint.upper - x).maximize_linear(mean)

        return vertex

    def guarantee(self, objective: Objective, constraint: Constraint) -> Guarantee:
        monotone = objective.properties.monotone
        ratio, factor = (1 - 1 / math.e, "(1 − 1/e) OPT") if monotone else (1 / math.e, "OPT/e")
        promise = Guarantee(ratio, f"E f ≥ {factor} − O(1/∛K) (Mokhtari et al.)", stochastic=True)
        return promise.given(objective, "dr_submodular", "non_negative")


@dataclass(frozen=True)
class BoostedGradientAscent(Solver):
    """Projected ascent along the gradient at a random shrinking of x (Zhang et al., 2022).

    That is the gradient of a surrogate whose stationary points are worth 1 − 1/e of the optimum of
    a monotone DR-submodular objective. Step k has size scale/√(k + 1); it returns its best iterate.
    """

    iterations: int = 100
    scale: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        require_count("iterations", self.iterations)
        require_positive("scale", self.scale)
        require_count("seed", self.seed, least=0)

    def steps(self, objective: Objective, constraint: Constraint) -> Iterator[Step]:
        return prefer(lambda step: step.value, self._climb(objective, constraint))

    def _climb(self, objective: Objective, constraint: Constraint) -> Iterator[Step]:
        random = np.random.default_rng(self.seed)
        x, scale, size = constraint.start(), self.scale, None
        for k in range(self.iterations):
            yield Step(x, objective.value(x), step_size=size)
            z = math.log1p(random.random() * (math.e - 1))
            gradient = (1 - 1 / math.e) * objective.evaluate(z * x)[1]
            scale = scale or crossing_size(x, gradient, constraint.maximize_linear(gradient))
            size = scale / math.sqrt(k + 1)
            x = constraint.project(x + size * gradient)
        yield Step(x, objective.value(x), step_size=size, stop="iterations")

    @property
    def length(self) -> int:
        return self.iterations + 1

    @property
    def stays_feasible(self) -> bool:
        return is_shipped(self)

    def guarantee(self, objective: Objective, constraint: Constraint) -> Guarantee:
        statement = "E f ≥ (1 − 1/e) OPT − O(1/√K) (Zhang et al.)"
        return Guarantee(1 - 1 / math.e, statement, stochastic=True).given(
            objective, "monotone", "dr_submodular", "non_negative"
        )
