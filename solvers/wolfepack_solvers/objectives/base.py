"""What an objective is."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import ClassVar, NamedTuple, Protocol, Self

from wolfepack_solvers import subclasses
from wolfepack_solvers.named.index import Names
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.cursors import Cursor, GradientCursor, ValueCursor
from wolfepack_solvers.objectives.sampling_error import standard_error
from wolfepack_solvers.sharding.sparse import SparseMatrix
from wolfepack_solvers.sharding.terms import Terms
from wolfepack_solvers.sharding.workloads import Workload

_NOISY_CALLS = 64
"""The calls that a noisy objective's value is averaged over, if it has no `estimate` of its own.
With so many, Student's 95% interval is within 2% of the normal one."""


@dataclass(frozen=True, kw_only=True)
class Properties:
    """What is true of an objective on its whole box. Guarantees follow from these alone.

    What a declaration implies is filled in: a DR-submodular function is submodular, and so on.
    All are False by default, except `smooth`.

    Args:
        monotone: Raising a variable never lowers the value.
        decreasing: Raising a variable never raises the value.
        submodular: Raising one variable never raises what another gains.
        dr_submodular: Diminishing returns: it is submodular, and concave in each variable too.
        supermodular: Raising one variable never lowers what another gains.
        ir_supermodular: Increasing returns: it is supermodular, and convex in each variable too.
        concave: It is concave in every direction.
        multilinear: It is linear in each variable.
        non_negative: Its value is never below zero.
        smooth: It has a gradient that solvers can follow.
        sampled: Its values are estimates.
        noisy: Each call draws new samples, so two calls at one point differ.

    Example:
        >>> wolfepack.Properties(submodular=True, multilinear=True).dr_submodular
        True
    """

    monotone: bool = False
    decreasing: bool = False
    submodular: bool = False
    dr_submodular: bool = False
    supermodular: bool = False
    ir_supermodular: bool = False
    concave: bool = False
    multilinear: bool = False
    non_negative: bool = False
    smooth: bool = True
    sampled: bool = False
    noisy: bool = False

    def __post_init__(self) -> None:
        implied = {
            "submodular": self.dr_submodular,
            "supermodular": self.ir_supermodular,
            "dr_submodular": self.submodular and self.multilinear,
            "ir_supermodular": self.supermodular and self.multilinear,
            "sampled": self.noisy,
        }
        for name, value in asdict(self).items():
            object.__setattr__(self, name, bool(value or implied.get(name)))


class Estimate(NamedTuple):
    """A value that may come from samples.

    Attributes:
        value: The estimate.
        standard_error: Its standard deviation over repeated samples, so that value ± 1.96 errors
            is a 95% interval. By default 0, for a value that is exact.
    """

    value: float
    standard_error: float = 0.0


class RowSummary(NamedTuple):
    """Of each row of a Hessian: its diagonal entry, and the sums of the rest and of their sizes."""

    diagonal: Vector
    sums: Vector
    radii: Vector


class Coefficients(Protocol):
    """Of ½ xᵀHx + linear·x + constant, where H is `multiple` times a symmetric `matrix`."""

    dimension: int
    properties: Properties
    matrix: SparseMatrix
    multiple: float
    constant: float

    @property
    def linear(self) -> Vector:
        """The linear term, as a whole array."""

    def linear_like(self, like: Vector) -> Vector:
        """`linear`, on shards if `like` is."""

    def rows(self, like: Vector | None = None) -> RowSummary:
        """The summary of H's rows, on shards if `like` is."""


class QuadraticForm(NamedTuple):
    """An objective that is a quadratic in a = 1 − exp(−rate × x), or in x if the rate is 0."""

    objective: "Objective"
    """The quadratic inside the original's wrappers, so that its calls are counted and sharded."""
    quadratic: Coefficients
    rates: Vector | float


@dataclass(frozen=True, kw_only=True)
class Structure:
    """What is known of an objective's formula. Tight bounds and special methods rest on it."""

    quadratic: QuadraticForm | None = None
    relaxation: "Callable[[float, bool], Objective | None] | None" = None
    """Makes a concave function above it, from the `softness` and `above` of a `CappedMass`."""
    covered_sets: tuple[int, int] | None = None
    """If it is a population times the share of some random sets that are covered, both counts."""
    exact_at_corners: bool = False
    """Whether it is sampled, but from one and the same set at each corner of the box."""
    closed_form: "Objective | None" = None
    """The same function without sampling."""
    kernel: Callable[[], Vector] | None = None
    """Gives L, if it is the softmax extension of log det L."""
    maxima: tuple[Terms, Vector | float] | None = None
    """The terms and the slopes c, if it is the sum of the terms' expected maxima plus c·x."""


class Composite:
    """Something made of workloads and of other composites: an objective or a map."""

    def constituents(self) -> "Sequence[Workload | Composite]":
        """What it is directly made of. For a user's class, that is found among its attributes."""
        return ()

    def workloads(self) -> list[Workload]:
        """All the work in it that can be sharded."""
        found: list[Workload] = []
        for member in self._members():
            found += [member] if isinstance(member, Workload) else member.workloads()
        return list(dict.fromkeys(found))

    def prepare(self) -> None:
        """Get ready for a run: do one-off work off the clock, and rewind any random stream."""
        for member in self._members():
            member.prepare()

    def random_state(self) -> list[int]:
        """Where its random streams have got to, for a checkpoint. Empty if it draws nothing."""
        return [number for part in self._composites() for number in part.random_state()]

    def restore(self, state: Sequence[int]) -> None:
        """Put its random streams back where they were.

        Args:
            state: What `random_state` returned.
        """
        for part in self._composites():
            count = len(part.random_state())
            part.restore(state[:count])
            state = state[count:]

    def _composites(self) -> "list[Composite]":
        return [member for member in self._members() if isinstance(member, Composite)]

    def _members(self) -> "Sequence[Workload | Composite]":
        if subclasses.is_shipped(self):
            return self.constituents()
        return subclasses.attributes(self, (Workload, Composite))


class Objective(Composite, ABC):
    """A function to maximize, defined on the box 0 ≤ x ≤ `upper` in `dimension` variables.

    To add your own, subclass it, set `dimension` and `properties`, and define `evaluate`.

    Attributes:
        dimension: The number of variables.
        upper: How far it is defined: one number, or one for each variable. By default, no limit.
        properties: What it declares of itself. By default, only that it is smooth.
        defaults: The upper, budget or constraint to use when the user gives none.
        variable_names: The variables' names, as a sequence or an Arrow array, if its data had any.
        notices: What building it had to change or assume. `solve` and `run` show them.

    Example:
        >>> class Saturating(wolfepack.Objective):
        ...     dimension = 2
        ...     properties = wolfepack.Properties(monotone=True, dr_submodular=True)
        ...
        ...     def evaluate(self, x):
        ...         return float(np.log1p(x).sum()), 1 / (1 + x)
        >>> Saturating().value(np.zeros(2))
        0.0
    """

    dimension: int
    upper: float | Vector = math.inf
    properties: Properties = Properties()
    defaults: ClassVar[Mapping[str, float | str]] = {}
    variable_names: Names = None
    notices: tuple[str, ...] = ()

    def __repr__(self) -> str:
        try:
            size, declared = f"{self.dimension:,} variables", self.properties
        except AttributeError:
            return super().__repr__()
        words = [
            "monotone" * declared.monotone,
            "DR-submodular" if declared.dr_submodular else "submodular" * declared.submodular,
            "concave" * declared.concave,
            "sampled" * declared.sampled,
            "values only" * (not declared.smooth),
        ]
        return f"<{type(self).__name__}: {', '.join([size, *filter(None, words)])}>"

    @property
    def runs_on_slices(self) -> bool:
        """Whether it can work on vectors that shards hold. If not, it is given whole arrays."""
        return False

    @abstractmethod
    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        """The value and the gradient at x.

        Args:
            x: A point of the box, with an entry for each variable.
        """

    def value(self, x: Vector) -> float:
        """The value alone. Override it where that is cheaper.

        Args:
            x: A point of the box, with an entry for each variable.
        """
        return self.evaluate(x)[0]

    def estimate(self, x: Vector) -> Estimate:
        """The value; for a sampled objective, on samples that no solver has seen.

        By default a noisy objective is called 64 times. One with a fixed sample must override this,
        and so must one whose value rests on an event too rare to show in so few calls.

        Args:
            x: A point of the box, with an entry for each variable.
        """
        if not self.properties.noisy:
            return Estimate(self.value(x))
        values = [float(self.value(x)) for _ in range(_NOISY_CALLS)]
        mean = sum(values) / _NOISY_CALLS
        deviations = [abs(value - mean) for value in values]
        observed = math.hypot(*deviations) / math.sqrt(_NOISY_CALLS * (_NOISY_CALLS - 1))
        # Nothing is known of its range but what these calls show.
        return Estimate(mean, standard_error(observed, max(deviations), _NOISY_CALLS))

    def cursor(self, x: Vector) -> Cursor:
        """The point x, for moving one coordinate at a time. Override it to make moves cheap.

        Args:
            x: A point of the box, with an entry for each variable.
        """
        if self.properties.multilinear:
            return GradientCursor(x, self.evaluate)
        return ValueCursor(x, self.value)

    def labels(self, names: list[str]) -> list[str] | None:
        """The variables' names, from those of the dataset's nodes or rows if they correspond.

        Args:
            names: The names of the nodes or rows, in order.
        """
        return names if len(names) == self.dimension else None

    def charge(self, calls: int) -> None:
        """Count work that a solver did without calling the objective. A run adds it to its total.

        Args:
            calls: How many evaluations the work stands for.
        """

    def known_structure(self) -> Structure:
        """What is known of its formula. It is ignored in a subclass that redefines `evaluate`."""
        return Structure()


class Wrapper(Objective):
    """An objective that stands in for another, and declares what that one declares."""

    def __init__(self, inner: Objective) -> None:
        self.inner = inner
        self.dimension = inner.dimension
        self.upper = inner.upper
        self.properties = inner.properties
        self.variable_names, self.notices = inner.variable_names, inner.notices

    def __repr__(self) -> str:
        return repr(self.inner)

    @property
    def runs_on_slices(self) -> bool:
        return subclasses.is_shipped(self) and self.inner.runs_on_slices

    def constituents(self) -> list[Objective]:
        return [self.inner]

    def charge(self, calls: int) -> None:
        self.inner.charge(calls)

    def around(self, inner: Objective) -> Self:
        """This wrapper, sharing its state, around another objective of the same workloads."""
        other = copy.copy(self)
        Wrapper.__init__(other, inner)
        return other
