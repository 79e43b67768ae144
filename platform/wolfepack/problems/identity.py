"""A problem as a run's spec records it, with the hash that tells it from every other."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict

from wolfepack.problems.problem import Problem
from wolfepack.registry import plugins
from wolfepack.registry.choices import Choice
from wolfepack.registry.digests import digest, file_hashes
from wolfepack.registry.fingerprints import fingerprint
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


def describe_problem(problem: Problem) -> ProblemSpec:
    loaded, objective = problem.inputs.dataset, Named.of(problem.objective_choice)
    dataset = loaded and {"name": loaded.name, "source": loaded.source, **loaded.facts()}
    constraint = _constraint(problem)
    code = plugins.file_hashes(problem.objective_choice, problem.constraint_choice)
    files = file_hashes(problem.inputs.sources.files) | code
    parts = _parts(problem, constraint, loaded.identity if loaded else None)
    if problem.content:
        parts.append(problem.content)
    elif any(map(plugins.is_interactive, (problem.objective_choice, problem.constraint_choice))):
        parts.append(fingerprint(problem.objective, problem.constraint))
    return ProblemSpec(
        problem=problem.label,
        by_name=problem.by_name,
        objective=objective,
        dataset=DatasetSpec.model_validate(dataset) if dataset else None,
        constraint=constraint,
        files=files,
        instance=digest(parts, files),
    )


def is_instance(problem: Problem, instance: str, files: dict[str, str]) -> bool:
    """Whether it is the problem of a stored run, whose `files` are unchanged.

    Release 0.1 hashed neither a graph's sides nor the modules that a plug-in imports.
    """
    described, loaded = describe_problem(problem), problem.inputs.dataset
    earlier = _parts(problem, described.constraint, loaded.data.fingerprint if loaded else None)
    own = {path: content for path, content in described.files.items() if path in files}
    return instance in (described.instance, digest(earlier, own))


def _parts(problem: Problem, constraint: ConstraintSpec, data: str | None) -> list[Any]:
    limits = constraint.to_tree()
    if constraint.amount is not None:
        # 10% and the number it comes to are one budget.
        limits["options"]["budget"] = None
    return [Named.of(problem.objective_choice).to_tree(), data, limits]


def _constraint(problem: Problem) -> ConstraintSpec:
    constraint = problem.constraint
    limits = {"upper": _compact(constraint.upper)}
    if isinstance(constraint, AtLeast):
        limits["lower"], constraint = _compact(constraint.lower), constraint.constraint
    if type(constraint) is Budget:
        limits |= {"amount": constraint.budget, "weights": _compact(constraint.weights)}
    return ConstraintSpec.of(problem.constraint_choice, **limits)


def _compact(vector: Vector) -> object:
    """One number if all entries are the same."""
    return float(vector[0]) if vector.min() == vector.max() else vector.tolist()
