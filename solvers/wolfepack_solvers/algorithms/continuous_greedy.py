"""Algorithms 4 and 6 of Bian, Buhmann and Krause: from 0, add up K vertices, 1/K of each."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from wolfepack_solvers.algorithms.base import Solver, Step
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import InputError, require_count, require_non_negative
from wolfepack_solvers.numerics.vectors import Vector, dot
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.subclasses import is_shipped

Vertices = Callable[[int, Vector, Vector], Vector]
"""For one run: the vertex to move towards, given the step's number, x and the gradient."""


@dataclass(frozen=True)
class ContinuousGreedy(Solver):
    """Only ever adds to x, so it moves where a DR-submodular objective is concave.

    It takes exactly `iterations` steps and returns the last iterate.
    """

    iterations: int = 100

    def __post_init__(self) -> None:
        require_count("iterations", self.iterations)

    @abstractmethod
    def vertices(self, objective: Objective, constraint: Constraint) -> Vertices: ...

    def steps(self, objective: Objective, constraint: Constraint) -> Iterator[Step]:
        x, size = np.zeros(objective.dimension), 1 / self.iterations
        vertex = self.vertices(objective, constraint)
        for k in range(self.iterations):
            value, gradient = objective.evaluate(x)
            yield Step(x, value, step_size=size if k else None)
            # The minimum undoes rounding: K times u/K can exceed u.
            x = np.minimum(x + size * vertex(k, x, gradient), constraint.upper)
        yield Step(x, objective.value(x), step_size=size, stop="iterations")

    @property
    def length(self) -> int:
        return self.iterations + 1

    @property
    def stays_feasible(self) -> bool:
        return is_shipped(self)

    def objection(self, objective: Objective, constraint: Constraint) -> str | None:
        if not constraint.down_closed:
            return "grows x from 0, so it needs a down-closed constraint"
        return super().objection(objective, constraint)


@dataclass(frozen=True)
class SubmodularFrankWolfe(ContinuousGreedy):
    """Continuous greedy, for monotone DR-submodular objectives (Algorithm 4).

    It reaches 1 − 1/e of the optimum. `alpha` and `delta` make the oracle inexact: it gives the
    worst answer allowed, one worth alpha × the best − delta/K. (The paper's additive error
    δγLD²/2 is delta/K, so L need not be known.)
    """

    alpha: float = 1.0
    delta: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.alpha <= 1:
            raise InputError(f"alpha must be above 0 and at most 1, not {self.alpha:g}.")
        require_non_negative("delta", self.delta)

    def vertices(self, objective: Objective, constraint: Constraint) -> Vertices:
        return lambda k, x, gradient: self._spoil(constraint.maximize_linear(gradient), gradient)

    def _spoil(self, best: Vector, gradient: Vector) -> Vector:
        share = self.alpha
        if self.delta and (worth := dot(gradient, best)) > 0:
            share = max(share - self.delta / self.iterations / worth, 0.0)
        return share * best

    def guarantee(self, objective: Objective, constraint: Constraint) -> Guarantee:
        factor = "1 − 1/e" if self.alpha == 1 else f"1 − e^−{self.alpha:g}"
        error = f"(LD²/2 + {self.delta:g})/K" if self.delta else "LD²/2K"
        statement = f"f ≥ ({factor}) OPT − {error} (Corollary 32)"
        return Guarantee(-math.expm1(-self.alpha), statement).given(
            objective, "monotone", "dr_submodular", "non_negative"
        )


@dataclass(frozen=True)
class ShrunkenFrankWolfe(ContinuousGreedy):
    """Continuous greedy that slows each coordinate as it nears its bound (Algorithm 6).

    It reaches 1/e of the optimum of a non-negative DR-submodular objective, monotone or not.
    """

    def vertices(self, objective: Objective, constraint: Constraint) -> Vertices:
        return lambda k, x, gradient: constraint.capped(constraint.upper - x).maximize_linear(
            gradient
        )

    def guarantee(self, objective: Objective, constraint: Constraint) -> Guarantee:
        statement = "f ≥ OPT/e − LD²/2K − O(OPT/K²) (Corollary 36)"
        return Guarantee(1 / math.e, statement).given(objective, "dr_submodular", "non_negative")
