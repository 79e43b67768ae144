"""Adding up a formula over terms that are spread over parts and threads.

They hold different terms but add to the same value and gradient. They add integers, so the order
of the terms cannot change the result. Values are exact sums. Slopes are in 64-bit fixed point.

On slices, a shard fetches only the entries of x that its terms hold, and sends its part of each
slope straight to the shard that owns it.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, cast

import numpy as np

from wolfepack_machine.threads import thread_count, thread_map
from wolfepack_solvers.numerics.blocks import Named, Uniform, read_only
from wolfepack_solvers.numerics.blockwise import space_of
from wolfepack_solvers.numerics.sliced import Sliced
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.sharding import terms_kernels as kernels
from wolfepack_solvers.sharding.ghosts import Ghosts
from wolfepack_solvers.sharding.shard import Collective, Exchange, Shard
from wolfepack_solvers.sharding.terms_kernels import DIGITS, Counts, Items
from wolfepack_solvers.sharding.workloads import Part, Workload, even_cuts

_THREAD_ENTRIES = 1 << 16
"""Fewer entries are not worth a thread."""

Units = Vector | float
"""How many steps of fixed point make a slope of 1: for all items, or for each."""


class Formula(NamedTuple):
    """What is added up: a kernel by its name, how many totals it gives, and whether slopes too."""

    kernel: str
    totals: int = 1
    has_slopes: bool = False
    setting: float = 0.0


EXPECTED_MAXIMUM = Formula("expected_maximum", has_slopes=True)
CAPPED_MASS = Formula("capped_mass", 2, has_slopes=True)
PRODUCTS = Formula("products", has_slopes=True)
COVERAGE_MOMENTS = Formula("coverage_moments", 2)
BEST_SERVICE = Formula("best_service")
LEVELS_REACHED = Formula("levels_reached")
_KERNELS: dict[str, Callable[..., None]] = {
    "expected_maximum": kernels.expected_maximum,
    "capped_mass": kernels.capped_mass,
    "products": kernels.products,
    "coverage_moments": kernels.coverage_moments,
    "best_service": kernels.best_service,
    "levels_reached": kernels.levels_reached,
}


def units_for(steepest: Any) -> Any:
    """The largest power of two at which a slope, and some rounding, fit in 64 bits."""
    return np.ldexp(1.0, np.minimum(62 - np.frexp(steepest)[1], 1000))


class Listed(NamedTuple):
    """Terms in memory. Term t counts `scales[t]` times, and lists its largest weight first.

    Without weights or scales, each is 1.
    """

    offsets: Counts
    items: Items
    weights: Vector | None = None
    scales: Vector | None = None

    def add_up(self, formula: Formula, x: Vector, units: Units) -> tuple[Counts, Counts]:
        """The digits of the totals, and the slopes in fixed point."""
        threads = min(thread_count(), len(self.items) // _THREAD_ENTRIES + 1)
        steps = (units, None) if isinstance(units, float) else (0.0, read_only(units))
        x = read_only(x)

        def add_span(span: tuple[int, int]) -> tuple[Counts, Counts]:
            offsets = self.offsets[span[0] : span[1] + 1]
            scales = None if self.scales is None else self.scales[span[0] : span[1]]
            totals = np.zeros((formula.totals, DIGITS), np.int64)
            slopes = np.zeros(len(x) * formula.has_slopes, np.int64)
            rest = (formula.setting, totals, slopes, *steps) if formula.has_slopes else (totals,)
            _KERNELS[formula.kernel](offsets, self.items, self.weights, scales, x, *rest)
            return totals, slopes

        if threads == 1:
            return add_span((0, len(self.offsets) - 1))
        return _added(thread_map(add_span, list(pairwise(even_cuts(self.offsets, threads)))))


class Packed(NamedTuple):
    """Terms whose item k is variable `touched[k]`; without `touched`, variable k."""

    terms: Listed
    units: Units
    touched: Items | None = None


@dataclass(frozen=True, eq=False)
class TermShare(Part):
    """Some of the terms, listed by the process that holds them."""

    units: Units
    alone: bool
    """Whether it holds them all, so that renumbering its items would save nothing."""

    @abstractmethod
    def make(self) -> Listed:
        """List its terms."""

    @cached_property
    def held(self) -> Packed:
        return self.pack(self.make())

    def terms_for(self, formula: Formula) -> Packed:
        """The terms that a formula is added up over."""
        return self.held

    def pack(self, terms: Listed) -> Packed:
        if self.alone:
            return Packed(terms, self.units)
        used = np.zeros(terms.items.max(initial=0) + 1, np.bool_)
        used[terms.items] = True
        touched, places = np.flatnonzero(used).astype(np.int32), np.cumsum(used, dtype=np.int32) - 1
        units = self.units if isinstance(self.units, float) else self.units[touched]
        return Packed(terms._replace(items=places[terms.items]), units, touched)

    def compute(self, message: tuple[Formula, Vector]) -> tuple[Counts, Counts]:
        formula, x = message
        terms, units, touched = self.terms_for(formula)
        totals, slopes = terms.add_up(formula, x if touched is None else x[touched], units)
        if touched is None or not formula.has_slopes:
            return totals, slopes
        whole = np.zeros(len(x), np.int64)
        whole[touched] = slopes
        return totals, whole

    def prepare(self) -> None:
        terms, units, _ = self.held
        terms._replace(offsets=terms.offsets[:1]).add_up(EXPECTED_MAXIMUM, np.zeros(1), units)


class TermSum(Workload):
    """Terms whose parts are `TermShare`s."""

    @property
    @abstractmethod
    def units(self) -> Units:
        """Of its slopes, fitted to the largest that they can be."""

    def sum_of(self, formula: Formula, x: Vector) -> tuple[list[float], Vector]:
        """The formula's totals over all terms, and its gradient if it has one, held as x is."""
        space, slopes = space_of(x), cast(Any, None)
        if space and self in space.workloads:
            handle, reference = space.handle(), cast(Sliced, x).reference
            replies = space.ask(_AddUp(space.workloads[self], formula, reference, handle.number))
            totals = np.sum(replies, axis=0)
            slopes = Sliced(space, np.int64, handle)
        else:
            totals, slopes = _added(self.ask((formula, x)))
        gradient = slopes / self.units if formula.has_slopes else np.empty(0)
        return [kernels.rounded(digits) for digits in totals], gradient


@dataclass(frozen=True)
class _AddUp(Collective):
    """Each shard replies with its totals, and keeps the sum of all parts of its own slopes."""

    workload: int
    formula: Formula
    x: Named | Uniform
    into: int

    @property
    def operands(self) -> list[Named | Uniform]:
        return [self.x]

    def run(self, shard: Shard) -> Exchange[Counts]:
        part, x = shard.parts[self.workload], shard.value(self.x)
        terms, units, touched = packed = part.terms_for(self.formula)
        if touched is None:
            totals, shard.values[self.into] = terms.add_up(self.formula, x, units)
            return cast(Counts, totals)
        kept = packed is part.held
        ghosts = shard.agreed.get(part) if kept else None
        ghosts = ghosts or (yield from Ghosts.agree(shard, touched))
        if kept:
            shard.agreed[part] = ghosts
        (entries,) = yield from ghosts.fetch([x])
        totals, slopes = terms.add_up(self.formula, entries, units)
        if self.formula.has_slopes:
            received = yield [slopes[place] for place in ghosts.places]
            own = shard.values[self.into] = np.zeros(len(x), np.int64)
            for wanted, piece in zip(ghosts.wanted, received, strict=True):
                np.add.at(own, wanted, piece)
        return cast(Counts, totals)


def _added(replies: Any) -> tuple[Counts, Counts]:
    totals, slopes = zip(*replies, strict=True)
    return sum(totals[1:], totals[0]), sum(slopes[1:], slopes[0])
