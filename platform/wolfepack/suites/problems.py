"""A suite's problems as entries of a sweep, as requests, as hashes, and as published values."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from wolfepack.execution.building import Trial
from wolfepack.execution.session import Session
from wolfepack.observer import Observer
from wolfepack.problems.datasets import dataset_path
from wolfepack.problems.problem import Problem
from wolfepack.problems.request import SETTINGS, Form, TrialRequest
from wolfepack.registry.choices import Choice
from wolfepack.registry.digests import digest
from wolfepack.registry.paths import locate, looks_like_path
from wolfepack.suites.definition import Suite, SuiteProblem
from wolfepack.sweeps.grid import Grid
from wolfepack.sweeps.tree import Item, tree_of
from wolfepack_dashboards.published import Published
from wolfepack_datasets.errors import DatasetError
from wolfepack_datasets.readers.folders import data_files
from wolfepack_datasets.store.snapshots import snapshot
from wolfepack_solvers.errors import InputError


class WithoutNotices(Observer):
    """For a problem that is loaded more than once: it passes on the progress of downloads alone."""

    def __init__(self, observer: Observer) -> None:
        self._observer = observer

    def downloading(self, name: str, done: int, total: int | None) -> None:
        self._observer.downloading(name, done, total)

    def notice(self, text: str) -> None:
        pass


def sweep_entry(suite: Suite, problem: SuiteProblem) -> Item:
    """The problem as an entry under a sweep's `problems`. Its paths start at the suite's file."""
    given = _settings(problem)
    # To a sweep, a list that is not inside another is an axis.
    single = {name: [value] if isinstance(value, list) else value for name, value in given.items()}
    place = f"{suite.file}, problem {problem.label}"
    return tree_of({"label": problem.label, **single}, "problems", place, suite.file.parent)


def request_for(suite: Suite, problem: SuiteProblem, seed: int) -> TrialRequest:
    """The request that the suite's sweep makes of the problem, but for its solver."""
    entry = sweep_entry(suite, problem)
    [point] = Grid.read({"problems": [entry], "seed": seed, **suite.settings}).points()
    return point.request()


def build(suite: Suite, problem: SuiteProblem, seed: int, observer: Observer) -> Problem:
    """The problem, loaded anew."""
    request = request_for(suite, problem, seed)
    with _naming(suite, problem):
        return Session(observer=observer).builder.problem(request)


def build_trial(
    suite: Suite, problem: SuiteProblem, seed: int, solver: str, session: Session
) -> Trial:
    """A solver's trial on the problem, as the suite's sweep would make it."""
    request = replace(request_for(suite, problem, seed), solver=solver)
    session.builder.solver(request)
    with _naming(suite, problem):
        return session.builder.trial(request)


def fingerprint(suite: Suite, problem: SuiteProblem) -> str:
    """A hash of its settings and files. A published value can be corrected without changing it."""
    return _hash(problem, [file for path in _paths(suite, problem) for file in _files(path)])


def has_fingerprint(suite: Suite, problem: SuiteProblem, stored: str | None) -> bool:
    """Whether a stored hash is of the problem as it is now."""
    if stored == fingerprint(suite, problem):
        return True
    # Release 0.2 hashed no folder of parts, and no file that is not beside the suite.
    inside = (path for path in _paths(suite, problem) if path.is_absolute() and path.is_file())
    return stored == _hash(problem, list(inside))


def published(suite: Suite, problem: SuiteProblem, made: Problem) -> Published:
    """The problem's published value. `made` is the problem as `build` gives it."""
    if problem.published is not None and is_drawn(made, problem):
        raise InputError(
            f"{suite.file}, problem {problem.label}: each seed draws another instance, so no one "
            "value is theirs; fix the instance with an option such as seed=1."
        )
    if problem.offset == "upper":
        made.objective.prepare()
        offset = made.objective.value(made.constraint.upper.copy())
    else:
        offset = problem.offset
    optimal = problem.optimum is not None
    return Published(
        problem.published, optimal, problem.measure, problem.scoring, offset, problem.tolerance
    )


def is_drawn(made: Problem, problem: SuiteProblem) -> bool:
    """Whether the instance follows a run's seed. A sampled objective only draws its samples so."""
    if made.inputs.dataset:
        return made.inputs.dataset.is_drawn
    seeded = "seed" in made.objective_choice.options and "seed=" not in problem.objective
    return seeded and not made.objective.properties.sampled


@contextmanager
def _naming(suite: Suite, problem: SuiteProblem) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{suite.file}, problem {problem.label}: {error}") from None


def _settings(problem: SuiteProblem) -> dict[str, Any]:
    given = {name: getattr(problem, name, None) for name in SETTINGS}
    return {name: value for name, value in given.items() if value is not None}


def _paths(suite: Suite, problem: SuiteProblem) -> list[Path]:
    """The files and folders that its settings name. Those beside the suite are absolute."""
    folder = suite.file.parent.absolute()
    texts: list[str] = []
    paths: list[Path | None] = []
    for name, value in _settings(problem).items():
        form = SETTINGS[name].form
        if form is Form.DATASET:
            paths.append(dataset_path(folder, value))
        elif form is Form.NAMED:
            choice = Choice.parse(value, folder)
            texts += filter(looks_like_path, map(str, (choice.name, *choice.options.values())))
        elif form is Form.BY_VARIABLE and isinstance(value, str):
            texts.append(value)
    paths += (found.path for text in texts if (found := locate(text, folder)))
    return [path for path in paths if path]


def _files(path: Path) -> list[Path]:
    """The file, or a folder's parts. The folder's reader says what is wrong with one."""
    with suppress(DatasetError):
        return data_files(path)
    return sorted(file for file in path.iterdir() if file.is_file())


def _hash(problem: SuiteProblem, paths: list[Path]) -> str:
    with snapshot() as files:
        for path in filter(Path.is_file, paths):
            files.read(path)
    return digest([_settings(problem), sorted(files.hashes().values())])
