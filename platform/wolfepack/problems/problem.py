"""A `Problem`: an objective and a constraint that go together, and how a spec records them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import pyarrow as pa

from wolfepack.problems.identity import (
    ConstraintSpec,
    DatasetSpec,
    Named,
    ProblemSpec,
    instance_of,
)
from wolfepack.problems.inputs import Inputs
from wolfepack.problems.request import TrialRequest
from wolfepack.registry import plugins
from wolfepack.registry.choices import Choice
from wolfepack.registry.digests import digest
from wolfepack.registry.fingerprints import fingerprint
from wolfepack_solvers.constraints.base import Constraint, without_start
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Objective


@dataclass(frozen=True, kw_only=True)
class Problem:
    """What is to be maximized. Hashes are worked out on first use, since `solve` needs none.

    Attributes:
        request: What it was made from.
        objective: The function.
        objective_choice: Its name, with every option filled in.
        constraint: The feasible set, in the objective's order and with no start.
        constraint_choice: Its name, with every option filled in.
        inputs: The dataset, and the variables' names.
        files: The SHA-256 of each file of data or code, as it was read.
        words: Its settings in words, the same for every seed.
        notices: What was assumed in making it.
        start: The start that a constraint object came with. It is no part of the problem's hash.
    """

    request: TrialRequest
    objective: Objective
    objective_choice: Choice
    constraint: Constraint
    constraint_choice: Choice
    inputs: Inputs
    files: Mapping[str, str]
    words: str
    notices: tuple[str, ...]
    start: Vector | None

    @property
    def label(self) -> str:
        """Its name in tables. One that was given as objects ends in the start of their hash."""
        if self.request.problem_label:
            return self.request.problem_label
        return f"{self.words} #{self._content[:6]}" if self._objects else self.words

    @property
    def follows_seed(self) -> bool:
        """Whether another seed may give another dataset, objective or constraint."""
        dataset = self.inputs.dataset
        choices = self.objective_choice, self.constraint_choice
        return bool(dataset and dataset.is_drawn) or any("seed" in c.options for c in choices)

    def labels(self, start: int = 0, stop: int | None = None) -> pa.Array:
        """The names of the variables from `start` up to `stop`."""
        return self.inputs.labels(start, stop)

    @cached_property
    def spec(self) -> ProblemSpec:
        """The part of a spec that all runs on it share."""
        loaded = self.inputs.dataset
        objective = Named.of(self.objective_choice)
        constraint = ConstraintSpec.of_constraint(self.constraint_choice, self.constraint)
        data = loaded.identity if loaded else None
        spec = ProblemSpec(
            problem=self.label,
            by_name=not self._objects,
            objective=objective,
            dataset=DatasetSpec.of(loaded) if loaded else None,
            constraint=constraint,
            files=dict(self.files),
            instance=instance_of(objective, data, constraint, self.files, self._content),
        )
        given = {"upper": self.request.upper, "lower": self.request.lower}
        by_variable = {
            name for name, bounds in given.items() if not isinstance(bounds, Real | None)
        }
        if not by_variable:
            return spec
        return spec.model_copy(
            update={"bounds": digest(constraint.model_dump(include=by_variable))}
        )

    def was_problem_of(self, stored: ProblemSpec, start_files: Mapping[str, str]) -> bool:
        """Whether a stored run was on this problem, whichever release hashed it.

        Args:
            stored: The run's spec.
            start_files: The hashes of the files of its start, which release 0.2 counted.
        """
        objective, constraint = self.spec.objective, self.spec.constraint
        if stored.instance == self.spec.instance:
            return True
        loaded = self.inputs.dataset
        # Release 0.2 also counted a start that a constraint object came with.
        content = self._content if self.start is None else fingerprint(*self._objects)
        data = loaded.identity if loaded else None
        as_in_0_2 = instance_of(objective, data, constraint, {**self.files, **start_files}, content)
        # Release 0.1 counted neither a graph's sides nor the modules that a plug-in imports.
        files = {path: self.files[path] for path in self.files.keys() & stored.files.keys()}
        edges = loaded.data.fingerprint if loaded else None
        as_in_0_1 = instance_of(objective, edges, constraint, files, "")
        return stored.instance in (as_in_0_2, as_in_0_1)

    @property
    def _objects(self) -> list[Objective | Constraint]:
        """The parts that were given as objects, which the choices do not describe."""
        given = self.request.objective, self.request.constraint
        return [each for each in given if isinstance(each, Objective | Constraint)]

    @cached_property
    def _content(self) -> str:
        """A hash of the code and state that the choices and files leave out; empty if none."""
        if objects := self._objects:
            return fingerprint(
                *(without_start(each) if isinstance(each, Constraint) else each for each in objects)
            )
        if any(map(plugins.is_interactive, (self.objective_choice, self.constraint_choice))):
            return fingerprint(self.objective, self.constraint)
        return ""
