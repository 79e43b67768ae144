"""Spending that activates people or sensors: an activation under a multilinear extension."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, Literal, cast

import numpy as np
from scipy import sparse
from scipy.special import expit

from wolfepack_solvers.errors import (
    InputError,
    require_count,
    require_positive,
    require_probabilities,
)
from wolfepack_solvers.named.index import listed
from wolfepack_solvers.named.labelled import names_in, values_for
from wolfepack_solvers.named.layouts import ByVariable, VariablesAsColumns
from wolfepack_solvers.numerics.blockwise import space_of
from wolfepack_solvers.numerics.vectors import Numbers, Vector, as_vector
from wolfepack_solvers.objectives.arc_chances import ArcProbability
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.objectives.cascades import Cascade
from wolfepack_solvers.objectives.composition import Compose
from wolfepack_solvers.objectives.coverage import FacilityLocation
from wolfepack_solvers.objectives.inputs import (
    Table,
    arcs_of,
    as_matrix,
    as_table,
    repeat_labels,
    require_copies,
)
from wolfepack_solvers.objectives.maps import CONCAVE, Activation, BipartiteActivation
from wolfepack_solvers.sharding.sparse import SparseMatrix

CASCADE_ACTIVATION = 0.1
GRAPH_CHANCE = 0.01
_FAINT = 1e-6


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

    Spending on a customer may activate them, and those who are active influence others.

    Args:
        matrix: Who (rows) influences whom (columns), and how strongly: a graph or a matrix.
        model: facility, in which each counts the strongest influence on them (9.1); ic, the
            independent cascade; or lt, the linear threshold model.
        p: The probability that a cascade crosses an arc: a number; wc, for the arc's share of
            the weight into its head; or weights, for the arc's own weight.
        activation: The probability that one unit of spending activates a customer: one number for
            all, or one each. By default 1/(1 + e^degree) under facility, and 0.1 in a cascade.
        actions: Such probabilities for each action (row) and customer (column), in place of
            `activation`. The spending is then on actions.
        samples: How many reverse-reachable sets a cascade is estimated on.
        seed: Of those sets.

    Example:
        >>> chain = [[0, 1, 0], [0, 0, 1], [0, 0, 0]]
        >>> spread = wolfepack.Influence(chain, model="ic", p=1.0, activation=1)
        >>> spread.value(np.array([1.0, 0.0, 0.0]))
        3.0
    """

    def __init__(
        self,
        matrix: Any,
        *,
        model: Literal["facility", "ic", "lt"] = "facility",
        p: ArcProbability = "wc",
        activation: Annotated[Numbers, ByVariable] = None,
        actions: Annotated[Numbers, VariablesAsColumns] = None,
        samples: int = 100_000,
        seed: int = 0,
    ) -> None:
        spreading: Objective
        if model == "facility":
            if p != "wc":
                raise InputError(
                    "p is the probability of a cascade's arcs; add model=ic or lt.", option="p"
                )
            matrix = as_table(matrix)
            spreading = FacilityLocation(matrix)
        elif model in ("ic", "lt"):
            spreading = Cascade(matrix, model == "lt", p, samples, seed)
        else:
            raise InputError(f"model must be facility, ic or lt, not {model!r}.", option="model")
        self._by_action = actions is not None
        if self._by_action:
            if activation is not None:
                raise InputError(
                    "actions holds the activation probabilities; leave out activation.",
                    option="activation",
                )
            super().__init__(spreading, _reach(actions, spreading))
        elif activation is None and model == "facility":
            by_degree = _ByDegree(matrix, spreading.dimension)
            super().__init__(spreading, by_degree)
            self.notices += by_degree.notices()
        else:
            chances = CASCADE_ACTIVATION if activation is None else activation
            names = spreading.variable_names
            names = names_in("activation", chances) if names is None else names
            chances = values_for("activation", chances, names, spreading.dimension)
            super().__init__(spreading, Activation(chances, spreading.dimension))
            self.variable_names = names

    def labels(self, names: list[str]) -> list[str] | None:
        if self._by_action:
            actions = self.variable_names or [f"action {row + 1}" for row in range(self.dimension)]
            return listed(actions)
        return super().labels(names)


def _reach(actions: Any, spreading: Objective) -> BipartiteActivation:
    reach = BipartiteActivation(actions)
    named = reach.output_names is not None and spreading.variable_names is not None
    if reach.width != spreading.dimension and not named:
        raise InputError(
            f"actions has {reach.width:,} columns; it needs one for each of the "
            f"{spreading.dimension:,} customers.",
            option="actions",
        )
    return reach


class _ByDegree(Activation):
    """The paper's activations, 1/(1 + e^degree). Shards work them out from their own rows."""

    def __init__(self, table: Table, customers: int) -> None:
        arcs = arcs_of(table.graph) if table.graph else SparseMatrix.of(as_matrix(table))
        self._arcs = replace(arcs, offsets=arcs.offsets[: customers + 1], weights=None)
        self.dimension = self.width = customers

    @cached_property
    def rates(self) -> Vector:  # type: ignore[override]
        return self._make_rates(None)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "rates"}

    def notices(self) -> tuple[str, ...]:
        most = expit(-min(degrees.min() for _, degrees, _ in self._arcs.runs()))
        notice = (
            f"The default activation, 1/(1 + e^degree), is at most {most:.1g} here, so spending "
            "does almost nothing; give one, as in activation=0.1."
        )
        return (notice,) if most < _FAINT else ()

    def _rates_like(self, like: Vector) -> Vector:
        space: Any = space_of(like)
        if space is None:
            return self.rates
        return cast(Vector, space.remember(self, "rates", lambda: self._make_rates(like)))

    def _make_rates(self, like: Vector | None) -> Vector:
        return np.log1p(np.exp(-self._arcs.row_sums(like)))


class BudgetAllocation(Objective):
    """The customers (columns) that each advertiser's spending on channels (rows) reaches (6.4).

    Args:
        matrix: The probability that one unit spent on a channel reaches a customer, from 0 to
            below 1. With `p`, or in a graph, an entry w stands for w chances of p each.
        advertisers: How many there are. Their variables come one advertiser after another.
        importance: The weight of each advertiser's customers: one number for all, or one each.
        p: The probability of one chance. For a graph it defaults to 0.01.

    Example:
        >>> wolfepack.BudgetAllocation([[0.5]]).value(np.array([2.0]))
        0.75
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
        table = as_table(matrix)
        chances = as_matrix(table)
        require_copies("advertisers", advertisers, chances.shape[0])
        if p is None and table.graph:
            p = GRAPH_CHANCE
            if chances.max() < 1:
                self.notices = (
                    "The weights look like probabilities, but in a graph a weight w stands for w "
                    f"chances of p={p} each; to take them as they are, give them as a matrix.",
                )
        if p is not None:
            require_probabilities("p", p)
            rate = math.log1p(-p) if p < 1 else -math.inf
            chances.data = np.minimum(-np.expm1(rate * chances.data), np.nextafter(1, 0))
        self.variable_names = table.rows
        if table.rows is not None and advertisers > 1:
            self.variable_names = repeat_labels(listed(table.rows), "advertiser", advertisers)
        self._reach = BipartiteActivation(chances)
        self._importance = values_for("importance", importance, None, advertisers, least=0)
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

    Args:
        matrix: When each sensor would detect each event. In a sparse matrix or a graph, a missing
            entry means never.
        p: The probability that one unit of energy makes a sensor work.
        horizon: The time against which savings are counted. By default, the latest in the matrix.
    """

    def __init__(self, matrix: Any, *, p: float = 0.1, horizon: float | None = None) -> None:
        require_probabilities("p", p)
        require_positive("horizon", horizon)
        table = as_table(matrix)
        times = as_matrix(table)
        horizon = horizon or times.max()
        if sparse.issparse(table.data) or table.graph:
            saved = times.copy()
            saved.data = np.maximum(horizon - times.data, 0)
        else:
            saved = np.maximum(horizon - times.toarray(), 0)
        if not saved.sum():
            raise InputError(
                f"No sensor detects an event before {horizon:g}; give a later horizon.",
                option="horizon",
            )
        savings = FacilityLocation(table._replace(data=saved / times.shape[1]))
        super().__init__(savings, Activation(p, savings.dimension))
