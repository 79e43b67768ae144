"""Spending that activates people or sensors: an activation under a multilinear extension."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from scipy import sparse
from scipy.special import expit

from wolfepack_solvers.errors import (
    InputError,
    require_count,
    require_positive,
    require_probabilities,
)
from wolfepack_solvers.numerics.vectors import Numbers, Vector, as_vector, spread
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.objectives.cascades import ArcProbability, Cascade
from wolfepack_solvers.objectives.composition import Compose
from wolfepack_solvers.objectives.coverage import FacilityLocation
from wolfepack_solvers.objectives.inputs import Adjacency, as_matrix, as_square, repeat_labels
from wolfepack_solvers.objectives.maps import CONCAVE, Activation, BipartiteActivation

CASCADE_ACTIVATION = 0.1


class _Activated(Compose):
    """Coverage by items that spending activates.

    A set goes unmet with probability Π(1 − aᵢ), which is exp(−a linear function of x), so the
    objective is concave. A sure activation, aᵢ = xᵢ, is the exception.
    """

    def __init__(self, coverage: Objective, activation: Activation | BipartiteActivation) -> None:
        super().__init__(coverage, activation)
        self.properties = replace(self.properties, concave=bool(np.all(np.isinf(self.upper))))


class Influence(_Activated):
    """The expected influence of a marketing strategy (6.3).

    `model` is facility (9.1), or the independent cascade or linear threshold model on `samples`
    reverse-reachable sets. An arc's probability `p` is a number, its share of the weight into its
    head (wc), or its weight.

    A unit spent on a customer activates them with probability `activation`, by default σ(−degree)
    for facility and 0.1 for cascades. Given `actions`, a matrix of such probabilities for each
    action and customer, the spending is on actions instead.
    """

    def __init__(
        self,
        matrix: Any,
        *,
        model: Literal["facility", "ic", "lt"] = "facility",
        p: ArcProbability = "wc",
        activation: Numbers = None,
        actions: Numbers = None,
        samples: int = 100_000,
        seed: int = 0,
    ) -> None:
        spreading: Objective
        if model == "facility":
            if p != "wc":
                raise InputError("p is the probability of a cascade's arcs; add model=ic or lt.")
            spreading = FacilityLocation(matrix)
            usual = expit(-np.diff(as_matrix(matrix).indptr).astype(np.float64))
        elif model in ("ic", "lt"):
            arcs = as_square(matrix)
            if not arcs.nnz:
                raise InputError("The matrix has no arcs for a cascade to follow.")
            spreading, usual = Cascade(arcs, model == "lt", p, samples, seed), CASCADE_ACTIVATION
        else:
            raise InputError(f"model must be facility, ic or lt, not {model!r}.")
        self._by_action = actions is not None
        if not self._by_action:
            chances = usual if activation is None else activation
            super().__init__(spreading, Activation(chances, spreading.dimension))
            return
        if activation is not None:
            raise InputError("actions holds the activation probabilities; leave out activation.")
        reach = BipartiteActivation(actions)
        if reach.width != spreading.dimension:
            raise InputError(
                f"actions has {reach.width:,} columns; it needs one for each of the "
                f"{spreading.dimension:,} customers."
            )
        super().__init__(spreading, reach)

    def labels(self, names: list[str]) -> list[str] | None:
        if self._by_action:
            return [f"action {row + 1}" for row in range(self.dimension)]
        return super().labels(names)


class BudgetAllocation(Objective):
    """The customers (columns) that each advertiser's spending on channels (rows) reaches (6.4).

    A matrix holds the probability that one unit reaches a customer. With `p`, or for a graph,
    where it defaults to 0.01, an entry w stands for w chances of p each. `importance` weights the
    advertisers, whose variables come one after another.
    """

    properties = CONCAVE

    def __init__(
        self,
        matrix: Any,
        *,
        advertisers: int = 1,
        importance: Numbers = 1.0,
        p: float | None = None,
    ) -> None:
        require_count("advertisers", advertisers)
        chances = as_matrix(matrix)
        p = 0.01 if p is None and isinstance(matrix, Adjacency) else p
        if p is not None:
            require_probabilities("p", p)
            chances.data = np.minimum(1 - (1 - p) ** chances.data, np.nextafter(1, 0))
        self._reach = BipartiteActivation(chances)
        self._importance = spread("importance", importance, advertisers, least=0)
        self.dimension = advertisers * self._reach.dimension

    def constituents(self) -> list[BipartiteActivation]:
        return [self._reach]

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        plans = as_vector("x", x, self.dimension).reshape(len(self._importance), -1)
        value, gradients = 0.0, []
        for importance, plan in zip(self._importance, plans, strict=True):
            reached, pullback = self._reach.apply(plan)
            value += importance * reached.sum()
            gradients.append(pullback(np.full(len(reached), importance)))
        return float(value), np.concatenate(gradients)

    def labels(self, names: list[str]) -> list[str] | None:
        return super().labels(repeat_labels(names, "advertiser", len(self._importance)))


class Sensors(_Activated):
    """The mean time saved in detecting events (columns) by sensors (rows) (equation 54).

    The matrix holds detection times; in a sparse one or a graph, a missing entry means never. A
    unit of energy makes a sensor work with probability `p`. Time is saved against `horizon`, by
    default the longest time in the matrix.
    """

    def __init__(self, matrix: Any, *, p: float = 0.1, horizon: float | None = None) -> None:
        require_probabilities("p", p)
        require_positive("horizon", horizon)
        times = as_matrix(matrix)
        horizon = horizon or times.max()
        if sparse.issparse(matrix) or isinstance(matrix, Adjacency):
            saved = times.copy()
            saved.data = np.maximum(horizon - times.data, 0)
        else:
            saved = np.maximum(horizon - times.toarray(), 0)
        if not saved.sum():
            raise InputError(
                f"No sensor detects an event before {horizon:g}; give a later horizon."
            )
        super().__init__(FacilityLocation(saved / times.shape[1]), Activation(p, times.shape[0]))
