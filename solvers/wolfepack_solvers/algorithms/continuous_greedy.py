"""Algorithms 4 and 6 of Bian, Buhmann and Krause: from 0, add up K vertices, 1/K of each."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from wolfepack_solvers.algorithms.base import State, Step
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.algorithms.iterative import IterativeSolver
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import InputError, require_non_negative, spell_number
from wolfepack_solvers.numerics.vectors import Vector, dot
from wolfepack_solvers.objectives.base import Objective

Vertices = Callable[[int, Vector, Vector], Vector]
"""For one run: the vertex to move towards, given the step's number, x and the gradient."""
Oracle = Callable[[int, Vector], tuple[float, Vector]]
"""For one run: the value and the gradient, given the step's number and x."""


@dataclass
class Averaging:
    """Vertices for a running mean of the gradients, in which step k has this `weight`."""

    vertices: Vertices
    weight: Callable[[int], float]
    mean: Vector

    def __call__(self, k: int, x: Vector, gradient: Vector) -> Vector:
        self.mean = self.mean + self.weight(k) * (gradient - self.mean)
        return self.vertices(k, x, self.mean)


@dataclass(frozen=True)
class ContinuousGreedy(IterativeSolver):
    """Only ever adds to x, so it moves where a DR-submodular objective is concave.

    It takes exactly `iterations` steps from 0, and returns the last iterate.
    """

    @abstractmethod
    def vertices(self, objective: Objective, constraint: Constraint) -> Vertices:
        """For one run, a function from the step's number, x and the gradient to a vertex.

        Args:
            objective: The function to maximize.
            constraint: The feasible set.
        """

    def _oracle(self, objective: Objective, constraint: Constraint) -> Oracle:
        return lambda k, x: objective.evaluate(x)

    def _first(self, objective: Objective, constraint: Constraint) -> Step:
        x = np.zeros_like(constraint.upper, dtype=np.float64)
        value, gradient = self._oracle(objective, constraint)(0, x)
        return Step(x, value, state={"k": 0, "x": x, "gradient": gradient})

    def _after(self, objective: Objective, constraint: Constraint, state: State) -> Iterator[Step]:
        x, gradient, size = state["x"], state["gradient"], 1 / self.iterations
        vertex, evaluate = self.vertices(objective, constraint), self._oracle(objective, constraint)
        if isinstance(vertex, Averaging):
            vertex.mean = state.get("mean", vertex.mean)
        for k in range(state["k"] + 1, self.iterations + 1):
            # The minimum undoes rounding: K times u/K can exceed u.
            x = np.minimum(x + size * vertex(k - 1, x, gradient), constraint.upper)
            stop = self._stop(k)
            value, gradient = (objective.value(x), None) if stop else evaluate(k, x)
            state = {"k": k, "x": x, "gradient": gradient}
            if isinstance(vertex, Averaging):
                state = {**state, "mean": vertex.mean}
            yield Step(x, value, step_size=size, stop=stop, state=state)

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

    Args:
        iterations: K, the number of steps. By default, 100.
        alpha: The share of the best vertex's worth that the oracle gives. By default, 1.
        delta: K times the oracle's additive error, in the objective's units. By default, 0.

    Example:
        >>> cover = wolfepack.SetCover([[1, 1, 0], [0, 0, 1], [0, 1, 0]])
        >>> result = wolfepack.solve(cover, wolfepack.Budget([1, 1, 1], 2), "submodular-fw")
        >>> round(result.value, 6), round(result.guarantee.ratio, 3)
        (3.0, 0.632)
    """

    alpha: float = 1.0
    delta: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.alpha <= 1:
            raise InputError(
                f"alpha must be above 0 and at most 1, not {spell_number(self.alpha)}.",
                option="alpha",
            )
        require_non_negative("delta", self.delta)

    def vertices(self, objective: Objective, constraint: Constraint) -> Vertices:
        return lambda k, x, gradient: self._spoil(constraint.maximize_linear(gradient), gradient)

    def _spoil(self, best: Vector, gradient: Vector) -> Vector:
        share = self.alpha
        if self.delta and (worth := dot(gradient, best)) > 0:
            share = max(share - self.delta / self.iterations / worth, 0.0)
        return best if share == 1 else share * best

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

    Args:
        iterations: K, the number of steps. By default, 100.

    Example:
        >>> cut = wolfepack.MaxCut(wolfepack.load_graph("karate-club"))
        >>> box = wolfepack.Box(1, dimension=34)
        >>> round(wolfepack.solve(cut, box, wolfepack.ShrunkenFrankWolfe(20)).guarantee.ratio, 3)
        0.368
    """

    def vertices(self, objective: Objective, constraint: Constraint) -> Vertices:
        return lambda k, x, gradient: constraint.capped(constraint.upper - x).maximize_linear(
            gradient
        )

    def guarantee(self, objective: Objective, constraint: Constraint) -> Guarantee:
        statement = "f ≥ OPT/e − LD²/2K − O(OPT/K²) (Corollary 36)"
        return Guarantee(1 / math.e, statement).given(objective, "dr_submodular", "non_negative")
