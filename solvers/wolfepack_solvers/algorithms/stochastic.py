"""Solvers that are proved to work on noisy gradients."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wolfepack_solvers.algorithms.base import State, Step, prefer, unchanged_since
from wolfepack_solvers.algorithms.continuous_greedy import (
    Averaging,
    ContinuousGreedy,
    ShrunkenFrankWolfe,
    SubmodularFrankWolfe,
    Vertices,
)
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.algorithms.iterative import IterativeSolver
from wolfepack_solvers.algorithms.projected_gradient import crossing_size
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import require_positive, require_seed
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Objective


@dataclass(frozen=True)
class StochasticFrankWolfe(ContinuousGreedy):
    """Continuous greedy on a running mean of noisy gradients (Mokhtari, Hassani and Karbasi).

    In expectation it reaches 1 − 1/e of the optimum of a monotone DR-submodular objective. On any
    other it shrinks the constraint as Algorithm 6 does, and reaches 1/e.

    Args:
        iterations: K, the number of steps. By default, 100.
    """

    def vertices(self, objective: Objective, constraint: Constraint) -> Vertices:
        exact = SubmodularFrankWolfe() if objective.properties.monotone else ShrunkenFrankWolfe()
        vertices = exact.vertices(objective, constraint)
        zero = np.zeros_like(constraint.upper, dtype=np.float64)
        return Averaging(vertices, lambda k: 4 / (k + 9) ** (2 / 3), zero)

    def guarantee(self, objective: Objective, constraint: Constraint) -> Guarantee:
        monotone = objective.properties.monotone
        ratio, factor = (1 - 1 / math.e, "(1 − 1/e) OPT") if monotone else (1 / math.e, "OPT/e")
        promise = Guarantee(ratio, f"E f ≥ {factor} − O(1/∛K) (Mokhtari et al.)", stochastic=True)
        return promise.given(objective, "dr_submodular", "non_negative")


@dataclass(frozen=True)
class BoostedGradientAscent(IterativeSolver):
    """Projected ascent along the gradient at a random shrinking of x (Zhang et al., 2022).

    That is the gradient of a surrogate whose stationary points are worth 1 − 1/e of the optimum of
    a monotone DR-submodular objective. Step k has size scale/√(k + 1); it returns its best iterate.

    Args:
        iterations: K, the number of steps. By default, 100.
        scale: The first step's size. By default, one that about crosses the feasible set.
        seed: Seeds the shrinking. By default, 0.
    """

    scale: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("scale", self.scale)
        require_seed(self.seed)

    def _answers(self, steps: Iterator[Step], state: State | None) -> Iterator[Step]:
        return prefer(lambda step: step.value, steps, state)

    def _first(self, objective: Objective, constraint: Constraint) -> Step:
        x = constraint.start()
        return Step(x, objective.value(x), state={"k": 0, "x": x, "scale": self.scale})

    def _after(self, objective: Objective, constraint: Constraint, state: State) -> Iterator[Step]:
        x, scale, random = state["x"], state["scale"], uniforms_after(self.seed, state["k"])
        for k in range(state["k"] + 1, self.iterations + 1):
            gradient = self._direction(objective, state, random.random())
            scale = scale or crossing_size(x, gradient, constraint.maximize_linear(gradient))
            size = scale / math.sqrt(k)
            x = constraint.project(x + size * gradient)
            state = {**state, "k": k, "x": x, "scale": scale}
            worth = ((each, objective.value(each)) for each in self._candidates(state))
            best, value = max(worth, key=lambda pair: pair[1])
            yield Step(best, value, step_size=size, stop=self._stop(k), state=state)

    def _direction(self, objective: Objective, state: State, uniform: float) -> Vector:
        """An unbiased gradient of the surrogate at x, from a number drawn from [0, 1)."""
        shrinking = math.log1p(uniform * (math.e - 1))
        return (1 - 1 / math.e) * objective.evaluate(shrinking * state["x"])[1]

    def _candidates(self, state: State) -> list[Vector]:
        """The points of which this step reports the best."""
        return [state["x"]]

    @property
    def takes_start(self) -> bool:
        return unchanged_since(self, "takes_start")

    def guarantee(self, objective: Objective, constraint: Constraint) -> Guarantee:
        statement = "E f ≥ (1 − 1/e) OPT − O(1/√K) (Zhang et al.)"
        return Guarantee(1 - 1 / math.e, statement, stochastic=True).given(
            objective, "monotone", "dr_submodular", "non_negative"
        )


def uniforms_after(seed: int, drawn: int) -> np.random.Generator:
    """The seed's generator, as it is after so many calls of `random()`."""
    return np.random.Generator(np.random.PCG64(seed).advance(drawn))
