"""Objectives of the same variables, brought into one order by their names."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from wolfepack_solvers.errors import InputError
from wolfepack_solvers.named.index import Index, Names, listed, moves_nothing, only_count
from wolfepack_solvers.numerics.vectors import Vector, as_vector
from wolfepack_solvers.objectives.base import Estimate, Objective, Structure
from wolfepack_solvers.objectives.cursors import Cursor
from wolfepack_solvers.objectives.structure import concave_above


def in_one_order(objectives: Sequence[Objective]) -> tuple[list[Objective], Names]:
    """The objectives, in the order of the first that has a graph's names, or else any names.

    Names that only count from 0 give way to any others, which are still matched to each other.
    """
    objectives = list(objectives) if isinstance(objectives, Iterable) else []
    if not objectives or not all(isinstance(each, Objective) for each in objectives):
        raise InputError(
            "Give a list of one or more objectives, as in [Modular(...), Revenue(...)]."
        )
    named = [each.variable_names for each in objectives if each.variable_names is not None]
    names = min(named, key=lambda names: isinstance(names, list), default=None)
    if any(each is not names for each in named) and only_count(names):
        numbers = set(listed(names))
        names = next((each for each in named if set(listed(each)) != numbers), names)
    matched = (reordered(each, names, f"Objective {k}") for k, each in enumerate(objectives, 1))
    return list(matched), names


def reordered(objective: Objective, names: Names, what: str) -> Objective:
    """The objective with its variables in the order of `names`, if both have names.

    Names that only count from 0 match the same numbers, and are otherwise positions.
    """
    own = objective.variable_names
    if own is None or names is None or Index(own).is_same(names):
        return objective
    index = Index(own, or_in_order=only_count(own) or only_count(names))
    order = index.positions_of(names, what)
    return objective if moves_nothing(order) else _Reordered(objective, order, names)


def notices_of(objectives: Sequence[Objective], names: Names) -> tuple[str, ...]:
    """Their notices, and one for each that has names but could not be matched to these."""
    notices = [notice for each in objectives for notice in each.notices]
    for k, own in enumerate((each.variable_names for each in objectives), 1):
        if own is not None and own is not names and only_count(own) and not only_count(names):
            notices.append(
                f"Objective {k} numbers its variables from 0, so they were matched to the others' "
                f"by position: its '0' is {listed(names[:1])[0]!r}. To match by name, relabel it."
            )
    return tuple(dict.fromkeys(notices))


class _Reordered(Objective):
    """Its variable i is the inner objective's variable `order[i]`."""

    def __init__(self, inner: Objective, order: NDArray[np.intp], names: Names) -> None:
        self._inner, self._order, self._back = inner, order, np.argsort(order)
        self.dimension, self.properties = inner.dimension, inner.properties
        self.upper = np.asarray(inner.upper)[order] if np.ndim(inner.upper) else inner.upper
        self.variable_names, self.notices = names, inner.notices

    def constituents(self) -> list[Objective]:
        return [self._inner]

    def known_structure(self) -> Structure:
        return Structure(relaxation=self._relaxed)

    def _relaxed(self, softness: float, above: bool) -> Objective | None:
        relaxed = concave_above(self._inner, softness, above)
        return relaxed and _Reordered(relaxed, self._order, self.variable_names)

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        value, gradient = self._inner.evaluate(self._inside(x))
        return value, np.asarray(gradient)[self._order]

    def value(self, x: Vector) -> float:
        return self._inner.value(self._inside(x))

    def estimate(self, x: Vector) -> Estimate:
        return self._inner.estimate(self._inside(x))

    def cursor(self, x: Vector) -> Cursor:
        return _ReorderedCursor(x, self._inner.cursor(self._inside(x)), self._order)

    def _inside(self, x: Vector) -> Vector:
        return np.asarray(as_vector("x", x, self.dimension))[self._back]


class _ReorderedCursor(Cursor):
    def __init__(self, x: Vector, inner: Cursor, order: NDArray[np.intp]) -> None:
        super().__init__(x)
        self._inner, self._order = inner, order

    def gains(self, index: int, levels: Vector) -> Vector:
        return self._inner.gains(self._order[index], levels)

    def move(self, index: int, level: float) -> None:
        super().move(index, level)
        self._inner.move(self._order[index], level)

    def breakpoints(self, index: int) -> Vector | None:
        return self._inner.breakpoints(self._order[index])
