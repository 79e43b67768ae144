"""A suite's problems as settings for a sweep, as objects, and as their published values."""

import re
from typing import Any

from wolfepack.observer import Observer
from wolfepack.problems.problem import Problem, Request, make_problem
from wolfepack.registry.digests import digest, file_hashes
from wolfepack.registry.paths import beside
from wolfepack.suites.definition import Suite, SuiteProblem
from wolfepack_dashboards.published import Published
from wolfepack_solvers.errors import InputError

_NAMED = ("objective", "dataset", "constraint")
_SETTINGS = {*_NAMED, "budget", "upper", "directed"}


class WithoutNotices(Observer):
    """For a problem that is loaded more than once: it passes on the progress of downloads alone."""

    def __init__(self, observer: Observer) -> None:
        self._observer = observer

    def downloading(self, name: str, done: int, total: int | None) -> None:
        self._observer.downloading(name, done, total)

    def notice(self, text: str) -> None:
        pass


def settings(suite: Suite, problem: SuiteProblem) -> dict[str, Any]:
    """The problem as an entry of a sweep, with paths that lead to its files from here."""
    given = problem.model_dump(include={"label", *_SETTINGS}, exclude_none=True)
    return given | {key: beside(suite.file.parent, given[key]) for key in _NAMED if key in given}


def build(suite: Suite, problem: SuiteProblem, seed: int, observer: Observer) -> Problem:
    given = settings(suite, problem)
    request = Request(
        given["objective"], given.get("dataset"), problem.directed, problem.upper, seed
    )
    try:
        return make_problem(request, given.get("constraint"), problem.budget, observer)
    except InputError as error:
        raise InputError(f"{suite.file}, problem {problem.label}: {error}") from None


def fingerprint(suite: Suite, problem: SuiteProblem) -> str:
    """A hash of its settings and files. A published value can be corrected without changing it."""
    given = problem.model_dump(include=_SETTINGS, exclude_none=True)
    pieces = (piece for key in _NAMED for piece in re.split("[:=,]", given.get(key, "")))
    paths = (suite.file.parent / piece.strip() for piece in pieces if re.search("[./]", piece))
    return digest([given, sorted(file_hashes(paths).values())])


def published(suite: Suite, problem: SuiteProblem, observer: Observer) -> Published:
    """Its published value. The problem is built, so that a mistake in it is found by its label."""
    made = build(suite, problem, suite.seeds[0], observer)
    optimal, value = problem.optimum is not None, problem.published
    if value is not None and is_drawn(made, problem):
        raise InputError(
            f"{suite.file}, problem {problem.label}: each seed draws another instance, so no one "
            "value is theirs; fix the instance with an option such as seed=1."
        )
    if problem.offset == "upper":
        made.objective.prepare()
        offset = made.objective.value(made.constraint.upper.copy())
    else:
        offset = problem.offset
    return Published(value, optimal, problem.measure, problem.scoring, offset, problem.tolerance)


def is_drawn(made: Problem, problem: SuiteProblem) -> bool:
    """Whether the instance follows a run's seed. A sampled objective only draws its samples so."""
    source = made.inputs.dataset and made.inputs.dataset.source
    if "seed=" in (source or "") and "seed=" not in (problem.dataset or ""):
        return True
    seeded = "seed" in made.objective_choice.options and "seed=" not in problem.objective
    return seeded and not made.objective.properties.sampled and not problem.dataset
