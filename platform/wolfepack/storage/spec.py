"""The spec: everything needed to repeat a run, and the id of a sweep's trial."""

from dataclasses import dataclass, fields
from datetime import UTC, datetime
from typing import Any

from wolfepack.problems.identity import Named, ProblemSpec, Section
from wolfepack.registry.digests import digest
from wolfepack.storage.environment import hardware, versions


@dataclass(frozen=True)
class RunSettings:
    """The part of a request that the coordinator follows."""

    seed: int = 0
    time_limit: float | None = None
    certify: bool = False
    rounding: bool = False
    call_limit: int | None = None


class LabelledSolver(Named):
    label: str
    content: str | None = None
    """A hash of a solver object's code and state, if its name and options leave any out."""
    unseeded: str | None = None
    """What that hash is with the seed 0, if the seed changes it."""


class SweepPlace(Section):
    name: str
    parameters: dict[str, Any]


class Spec(ProblemSpec):
    solver: LabelledSolver
    seed: int
    time_limit: float | None
    certify: bool
    rounding: bool
    call_limit: int | None = None
    iterations: int | None = None
    """Those that were asked for. The solver's options say what it took."""
    start: str | None = None
    """The hash of the starting point, which is stored beside the spec."""
    checkpoint: float | None = None
    """The seconds between checkpoints, if they were chosen."""
    shards: int
    threads: int
    sweep: SweepPlace | None
    folder: str
    """Where relative paths lead from."""
    started: str
    versions: dict[str, str]
    hardware: dict[str, Any]

    @property
    def settings(self) -> RunSettings:
        return RunSettings(**{each.name: getattr(self, each.name) for each in fields(RunSettings)})

    def trial_id(self) -> str:
        """The same for the same work in one sweep, however it is spelled and wherever it is."""
        solver = self.solver.model_dump(include={"name", "options", "content"})
        settings = vars(self.settings) | self.model_dump(include={"shards", "threads", "start"})
        return digest([self.sweep and self.sweep.name, self.instance, solver, settings], self.files)


def place_and_time() -> dict[str, Any]:
    """The fields of a spec that the process which runs it fills in."""
    started = datetime.now(UTC).isoformat(timespec="milliseconds")
    return {"started": started, "versions": versions(), "hardware": hardware()}
