"""Giving a user's solver a problem that it cannot change for anyone else."""

import io
import pickle
from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np
from scipy import sparse

from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Composite, Estimate, Objective, Wrapper
from wolfepack_solvers.objectives.cursors import Cursor
from wolfepack_solvers.objectives.structure import bare, wrapped_like

Thing = TypeVar("Thing")

_COPIED = (Composite, Constraint, sparse.sparray, dict, list, tuple, set, str, bytes, int, float)
_LARGEST_COPY = 1 << 22
"""An array with more entries is shared as a read-only view."""


def isolated(thing: Thing) -> Thing:
    """A copy with its own attributes and arrays. Workloads, code and the like are shared."""
    shared: dict[int, Any] = {}
    alive = []

    class Pickler(pickle.Pickler):
        def persistent_id(self, item: Any) -> int | None:
            if isinstance(item, _COPIED):
                return None
            if id(item) not in shared:
                alive.append(item)
                shared[id(item)] = _private(item) if isinstance(item, np.ndarray) else item
            return id(item)

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, number: int) -> Any:
            return shared[number]

    Pickler(buffer := io.BytesIO()).dump(thing)
    return cast(Thing, Unpickler(io.BytesIO(buffer.getvalue())).load())


def _private(array: Any) -> Any:
    if array.size <= _LARGEST_COPY:
        return array.copy()
    view = array.view()
    view.flags.writeable = False
    return view


def shielded(objective: Objective) -> Objective:
    """The objective inside the same wrappers, with nothing of the original within reach."""
    return wrapped_like(objective, _Shield(bare(objective)))


class _Shield(Wrapper):
    """Evaluates the objective itself, but shows whoever looks inside it a copy."""

    def __init__(self, objective: Objective) -> None:
        self.__objective = objective
        self.dimension, self.upper = objective.dimension, isolated(objective.upper)
        self.properties, self.variable_names = objective.properties, objective.variable_names

    @cached_property
    def inner(self) -> Objective:  # type: ignore[override]
        return isolated(self.__objective)

    def around(self, inner: Objective) -> Any:
        return inner

    def constituents(self) -> Sequence[Objective]:  # type: ignore[override]
        return [self.__objective]

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        # An objective may hand out an array of its own as its gradient.
        value, gradient = self.__objective.evaluate(x)
        return value, np.array(gradient, np.float64)

    def value(self, x: Vector) -> float:
        return self.__objective.value(x)

    def estimate(self, x: Vector) -> Estimate:
        return self.__objective.estimate(x)

    def cursor(self, x: Vector) -> Cursor:
        return self.__objective.cursor(x)

    def charge(self, calls: int) -> None:
        self.__objective.charge(calls)
