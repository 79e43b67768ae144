"""A problem as a run's spec records it, with the hash that tells it from every other."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict

from wolfepack.problems.datasets import Dataset
from wolfepack.registry.choices import Choice
from wolfepack.registry.digests import digest
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.budget import Budget
from wolfepack_solvers.constraints.lower import AtLeast
from wolfepack_solvers.numerics.vectors import Vector


class Section(BaseModel):
    """A part of a spec. Its JSON has the fields that were given, and no others."""

    model_config = ConfigDict(frozen=True, extra="allow", defer_build=True)

    def to_tree(self) -> dict[str, Any]:
        return self.model_dump(exclude_unset=True)


class Named(Section):
    name: str
    options: dict[str, bool | int | float | str | None]

    @classmethod
    def of(cls, choice: Choice, **more: Any) -> Self:
        options = {
            key: value if isinstance(value, str | int | float | None) else str(value)
            for key, value in choice.options.items()
        }
        return cls(name=choice.name, options=options, **more)

    @property
    def choice(self) -> Choice:
        return Choice(self.name, self.options)


class ConstraintSpec(Named):
    upper: float | list[float]
    lower: float | list[float] | None = None
    amount: float | None = None
    """What a single budget comes to."""
    weights: float | list[float] | None = None

    @classmethod
    def of_constraint(cls, choice: Choice, constraint: Constraint) -> Self:
        """The constraint's choice, with its bounds and any single budget as numbers."""
        limits = {"upper": _compact(constraint.upper)}
        if isinstance(constraint, AtLeast):
            limits["lower"] = _compact(constraint.lower)
            constraint = constraint.constraint
        if type(constraint) is Budget:
            limits |= {"amount": constraint.budget, "weights": _compact(constraint.weights)}
        return cls.of(choice, **limits)


class DatasetSpec(Section):
    """A graph has nodes, edges and a direction; a matrix has rows and columns."""

    name: str
    source: str | None
    """What loads the same data again; None for an object in memory."""
    nodes: int | None = None
    edges: int | None = None
    directed: bool | None = None
    rows: int | None = None
    columns: int | None = None
    fingerprint: str

    @classmethod
    def of(cls, dataset: Dataset) -> Self:
        """What a spec records of a dataset that has been loaded."""
        facts = {"name": dataset.name, "source": dataset.source, **dataset.facts()}
        return cls.model_validate(facts)


class ProblemSpec(Section):
    """The part of the spec that all runs on a problem share."""

    problem: str
    by_name: bool
    """Whether the names and options say all about it, as they do not for a user's objects."""
    objective: Named
    dataset: DatasetSpec | None
    constraint: ConstraintSpec
    files: dict[str, str]
    """The SHA-256 of each file of data or code, by its path."""
    instance: str
    bounds: str | None = None
    """A hash of the upper and lower bounds, if any were given by variable."""


def instance_of(
    objective: Named,
    data: str | None,
    constraint: ConstraintSpec,
    files: Mapping[str, str],
    content: str,
) -> str:
    """The hash of a problem. Stored trial ids rest on it, so its recipe must not change.

    Args:
        objective: Its name and options.
        data: The hash of the dataset, if there is one.
        constraint: Its name, options and limits.
        files: The SHA-256 of each file that these name, by its path.
        content: A hash of whatever else it is made of, or empty.
    """
    limits = constraint.to_tree()
    if constraint.amount is not None:
        # 10% and the number it comes to are one budget.
        limits["options"]["budget"] = None
    parts = [objective.to_tree(), data, limits]
    return digest([*parts, content] if content else parts, dict(files))


def _compact(vector: Vector) -> object:
    """One number if all entries are the same."""
    return float(vector[0]) if vector.min() == vector.max() else vector.tolist()
