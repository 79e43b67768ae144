"""A suite's file: its problems, their published values, and the budget of each run."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self, cast

from pydantic import (
    AliasChoices,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    ValidationError,
    model_validator,
)
from pydantic_core import PydanticCustomError

from wolfepack.observer import Observer
from wolfepack.problems.request import SETTINGS
from wolfepack.registry.choices import canonical, unknown
from wolfepack.sweeps.tree import Item, read_tree
from wolfepack_dashboards.published import Scoring
from wolfepack_solvers.errors import InputError

SHIPPED = Path(__file__).with_name("shipped")

_STRICT = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def _number(given: Any) -> Any:
    """So that a count may be written as 1e4."""
    try:
        return float(given) if isinstance(given, str) and "e" in given.lower() else given
    except ValueError:
        return given


def _amounts(given: Any) -> float | str | list[float] | dict[str, float]:
    """One number for all variables, a path, or numbers in order or by name."""
    try:
        if isinstance(given, Mapping):
            return {str(name): _finite(amount) for name, amount in given.items()}
        if isinstance(given, list | tuple):
            return [_finite(amount) for amount in given]
        return os.fspath(given) if isinstance(given, os.PathLike) else _finite(given)
    except (TypeError, ValueError):
        if isinstance(given, str):
            return given
        raise PydanticCustomError("amounts", "Give each variable one finite number") from None


def _start(given: Any) -> float | str | list[float] | dict[str, float]:
    """As `_amounts`, but text stays text, since a run's id may read as a number."""
    return given if isinstance(given, str) else _amounts(given)


def _finite(given: Any) -> float:
    if not math.isfinite(number := float(given)):
        raise ValueError
    return number


Count = Annotated[PositiveInt, BeforeValidator(_number)]
Amounts = Annotated[float | str | list[float] | dict[str, float], BeforeValidator(_amounts)]
Start = Annotated[float | str | list[float] | dict[str, float], BeforeValidator(_start)]


class SuiteProblem(BaseModel):
    """One problem of a suite.

    Attributes:
        label: Its name in tables.
        objective: As for `run`.
        dataset: As for `run`. A relative path starts at the suite's file.
        constraint: As for `run`.
        budget: As for `run`.
        upper: As for `run`: a number, a file, a list in the variables' order, or a dict by name.
        lower: As for `run`, and given in the same ways.
        start: Where the solvers that can use a start begin, given in the same ways.
        directed: As for `run`.
        optimum: Its proved optimum, in the terms of `scoring`.
        best_known: The best published value, if none is proved optimal.
        source: Where that value comes from.
        tolerance: The share of the objective's value by which a run must exceed the published
            one to beat it. Default: 1e-6.
        measure: What the published value counts, such as "cut". Default: "value".
        scoring: How it follows from the objective's value f: "value" is f, the default; "cost" is
            offset − f, where less is better; "reciprocal" is −1/f.
        offset: For a cost: a number, or "upper" for the objective's value with every variable at
            its upper bound. Default: 0.
    """

    model_config = _STRICT

    label: Annotated[str, Field(min_length=1)]
    objective: str
    dataset: str | None = None
    constraint: str | None = None
    budget: str | None = None
    upper: Amounts | None = None
    lower: Amounts | None = None
    start: Start | None = None
    directed: bool | None = None
    optimum: float | None = None
    best_known: float | None = None
    source: str | None = None
    tolerance: PositiveFloat = 1e-6
    measure: str = "value"
    scoring: Scoring = "value"
    offset: float | Literal["upper"] = 0.0

    @property
    def published(self) -> float | None:
        """The optimum or the best-known value, whichever it has."""
        return self.best_known if self.optimum is None else self.optimum

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.optimum is not None and self.best_known is not None:
            raise PydanticCustomError("conflict", "Give an optimum or a best_known, but not both")
        if self.scoring == "reciprocal" and self.published is not None and self.published <= 0:
            raise PydanticCustomError("conflict", "A reciprocal's value must be above zero")
        if isinstance(self.upper, float) and self.upper <= 0:
            raise PydanticCustomError("conflict", "One upper bound for all must be greater than 0")
        if self.offset and self.scoring != "cost":
            raise PydanticCustomError("conflict", "An offset goes with 'scoring: cost'")
        return self


class Suite(BaseModel):
    """A fixed set of problems to compare solvers on, as its file describes it.

    Attributes:
        name: By default, the file's.
        version: Raised whenever the problems or the budget change. Default: 1.
        summary: What it is, in a line.
        credit: Whom to cite.
        problems: Each with its published value, if it has one.
        call_limit: The oracle calls that a run may make. Default: no limit.
        time_limit: The seconds that a run may take. Default: no limit.
        iterations: For the solvers that have this option and are not given it.
        certify: Whether to prove a tight bound for each problem. Default: False.
        rounding: Whether to round each answer to whole units too. A file may call it `round`.
        shards: The shards of each run. Default: "auto", which in a sweep is none.
        threads: The cores of each shard, or of each run. Default: 1.
        deadline: The seconds of silence after which a shard is given up. Default: 900.
        seeds: Each solver runs once with each of them. Default: 0 alone.
        file: Where the suite was read from.
    """

    model_config = _STRICT

    name: Annotated[str, Field(min_length=1)]
    version: PositiveInt = 1
    summary: str = ""
    credit: str = ""
    problems: Annotated[tuple[SuiteProblem, ...], Field(min_length=1)]
    call_limit: Count | None = None
    time_limit: PositiveFloat | None = None
    iterations: Count | None = None
    certify: bool = False
    rounding: Annotated[bool, Field(validation_alias=AliasChoices("rounding", "round"))] = False
    shards: NonNegativeInt | Literal["auto"] = "auto"
    threads: PositiveInt = 1
    deadline: PositiveFloat | None = None
    seeds: Annotated[tuple[NonNegativeInt, ...], Field(min_length=1)] = (0,)
    file: Path

    @property
    def settings(self) -> dict[str, Any]:
        """What it asks of every run, by the names of the arguments of `run`; defaults left out."""
        return self.model_dump(include=set(SETTINGS), exclude_defaults=True)


def list_suites() -> list[Suite]:
    """The suites that come with Wolfepack, as `wolfepack suite list` shows them.

    Example:
        >>> {suite.name: len(suite.problems) for suite in wolfepack.list_suites()}["gset"]
        11
    """
    return [load_suite(path) for path in _shipped().values()]


def load_suite(source: str | os.PathLike[str]) -> Suite:
    """Read a suite's description. No dataset is loaded.

    Args:
        source: The name of a shipped suite, or the path of a suite's file.

    Raises:
        InputError: For a mistake in the file, with its line.

    Example:
        >>> wolfepack.load_suite("gset").problems[0].best_known
        11624.0
    """
    return read_suite(source, Observer())


def read_suite(source: str | os.PathLike[str], observer: Observer) -> Suite:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Give a suite by its name or its file, not as a {type(source).__name__}.")
    shipped, path = _shipped(), Path(source).expanduser()
    if isinstance(source, str) and canonical(source) in shipped:
        path = shipped[canonical(source)]
    elif not (path.suffix or os.path.isfile(path)):  # noqa: PTH113 (which raises for long names)
        raise unknown("suite or file", str(source), shipped)
    root = read_tree(path, observer.notice)
    if not isinstance(root.value, dict):
        raise root.error("a suite is lines of 'key: value', with a list under 'problems:'.")
    if "file" in root.value:
        raise root.value["file"].error("there is no key 'file'; a problem's file is its dataset.")
    given = {key: value for key, value in _plain(root).items() if value is not None}
    tree = {"name": path.stem, **given, "file": path.absolute()}
    defaults = tree.pop("defaults", {})
    if not isinstance(defaults, dict):
        raise root.value["defaults"].error("give lines of 'key: value' that all problems share.")
    if isinstance(listed := tree.get("problems"), list):
        tree["problems"] = [defaults | each if isinstance(each, dict) else each for each in listed]
    try:
        suite = Suite.model_validate(tree)
    except ValidationError as error:
        raise _explained(error, root) from None
    labels = [problem.label for problem in suite.problems]
    for place, label in enumerate(labels):
        if label in labels[:place]:
            raise root.value["problems"].value[place].error(f"{label!r} is used twice; rename one.")
    return suite


def _shipped() -> dict[str, Path]:
    return {path.stem: path for path in sorted(SHIPPED.glob("*.yaml"), key=lambda p: p.stem)}


def _plain(item: Item) -> Any:
    if isinstance(item.value, dict):
        return {key: _plain(each) for key, each in item.value.items()}
    return list(map(_plain, item.value)) if isinstance(item.value, list) else item.value


def _below(item: Item, step: int | str) -> Item | None:
    if isinstance(item.value, list) and isinstance(step, int):
        return cast(Item, item.value[step])
    return item.value.get(step) if isinstance(item.value, dict) else None


def _explained(error: ValidationError, root: Item) -> InputError:
    """The first mistake, at its line. A misspelt key comes before the key that it leaves out."""
    mistake = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    item, path = root, mistake["loc"]
    shared = _below(root, "defaults") if len(path) > 2 else None
    for step in path:
        item = _below(item, step) or (shared and _below(shared, step)) or item
    if mistake["type"] == "extra_forbidden" and mistake["input"] is None and len(path) > 1:
        return item.error(
            "in braces a comma ends a value; put quotes round text that has one, and write a "
            "number without."
        )
    if mistake["type"] == "extra_forbidden":
        keys = [*SuiteProblem.model_fields] if len(path) > 1 else [*Suite.model_fields, "defaults"]
        return item.error(str(unknown("key", str(path[-1]), [k for k in keys if k != "file"])))
    cures = {
        "missing": f"give it its {path[-1]}",
        "tuple_type": "write a list, such as [0, 1], or entries that each start with a dash",
        "model_type": "write a problem as {label: NAME, objective: NAME, dataset: NAME}",
        "too_short": "the list is empty",
        "string_type": "give it one piece of text, in quotes if it has a comma or a colon",
        "float_parsing": "write a number, with a decimal point and no separators",
    }
    return item.error(f"{cures.get(mistake['type'], mistake['msg'])}.")
