"""`TrialRequest`: all that a user can say about one solver's work on one problem.

Every front end turns what it is given into these, and nothing after it asks which one it was. A
sweep's keys, a suite's keys and the flags of `run` are the fields that are marked as settings.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum, auto
from numbers import Integral, Real
from typing import Annotated, Any, Literal, NamedTuple, get_origin, get_type_hints

from wolfepack.registry.choices import Choice
from wolfepack_solvers.algorithms.base import Solver
from wolfepack_solvers.constraints.amounts import budget_amount
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import LARGEST_COUNT, InputError, require_count, require_positive
from wolfepack_solvers.objectives.base import Objective

MOST_THREADS = 4096
"""More than a machine has cores, and fewer than a system refuses to start."""
MOST_SHARDS = 10_000
"""Each is a process that talks to all the others at every step, so more could only lose."""


class Form(Enum):
    """How a setting is written."""

    NAMED = auto()
    """As name:key=value, or as an object."""
    DATASET = auto()
    """As a name or a path, with options, or as data in memory."""
    BY_VARIABLE = auto()
    """As one number for all variables, a file, an array, or numbers by name."""
    SCALAR = auto()
    """As one number or word."""


class Setting(NamedTuple):
    """What the front ends know of one field of a request.

    Attributes:
        form: How it is written.
        of_problem: Whether it says what the problem is, and not how it is solved.
        kind: The type of a scalar.
        check: Raises `InputError` for a bad value. It gets the name to call it by, and the value.
        title: What an error calls it, if not by its field's name.
        flag: Its name on the command line and in files, if not its field's.
    """

    form: Form
    of_problem: bool = False
    kind: Any = None
    check: Callable[[str, Any], None] | None = None
    title: str | None = None
    flag: str | None = None


class SettingError(InputError):
    """Bad input that has been traced to a setting, so that a file's line can be named.

    Args:
        message: The sentence to show.
        option: The option of that setting which is at fault, where one is.
        settings: The fields of the request that may be at fault, the likeliest first.
    """

    def __init__(
        self, *message: object, option: str | None = None, settings: tuple[str, ...] = ()
    ) -> None:
        super().__init__(*message, option=option)
        self.settings = settings


@contextmanager
def concerning(*settings: str) -> Iterator[None]:
    """Trace bad input in the block to these settings, unless an inner block has traced it."""
    try:
        yield
    except SettingError:
        raise
    except InputError as error:
        traced = SettingError(str(error), option=error.option, settings=settings)
        raise traced.with_traceback(error.__traceback__) from error.__cause__


def _check_seed(name: str, seed: int) -> None:
    require_count(name, seed, least=0)


def check_call_limit(name: str, calls: int) -> None:
    """Refuse all but a positive whole number. One too large to count to is only no limit."""
    require_positive(name, calls)
    require_count(name, min(calls, LARGEST_COUNT))


def _check_threads(name: str, threads: int) -> None:
    require_count(name, threads, most=MOST_THREADS)


def _check_upper(name: str, upper: object) -> None:
    if isinstance(upper, Real):
        require_positive(name, upper if isinstance(upper, int) else float(upper))


def _check_budget(name: str, budget: float | str) -> None:
    budget_amount(budget, 0)


def _check_shards(name: str, shards: object) -> None:
    if shards == "auto":
        return
    if not (isinstance(shards, Integral) and int(shards) >= 0):
        raise InputError(f"{name} must be auto or a whole number, 0 or more, not {shards}.")
    require_count(name, int(shards), least=0, most=MOST_SHARDS)


_Shards = int | Literal["auto"]


@dataclass(frozen=True, kw_only=True, eq=False)
class TrialRequest:
    """One trial as the user asked for it. The arguments of `wolfepack.run` explain each setting.

    A sweep varies the first setting slowest, so that it loads each dataset once.

    Attributes:
        problem_label: The problem's name in tables. By default it is made from the settings.
        solver_label: The solver's name in tables. By default, the solver as it was written.
    """

    dataset: Annotated[Any, Setting(Form.DATASET, of_problem=True)] = None
    directed: Annotated[bool | None, Setting(Form.SCALAR, of_problem=True, kind=bool)] = None
    seed: Annotated[int, Setting(Form.SCALAR, kind=int, check=_check_seed)] = 0
    objective: Annotated[str | Choice | Objective | None, Setting(Form.NAMED, of_problem=True)] = (
        None
    )
    upper: Annotated[Any, Setting(Form.BY_VARIABLE, of_problem=True, check=_check_upper)] = None
    lower: Annotated[Any, Setting(Form.BY_VARIABLE, of_problem=True)] = None
    constraint: Annotated[
        str | Choice | Constraint | None, Setting(Form.NAMED, of_problem=True)
    ] = None
    budget: Annotated[
        float | str | None, Setting(Form.SCALAR, of_problem=True, kind=str, check=_check_budget)
    ] = None
    start: Annotated[Any, Setting(Form.BY_VARIABLE)] = None
    solver: Annotated[str | Choice | Solver | None, Setting(Form.NAMED)] = None
    iterations: Annotated[int | None, Setting(Form.SCALAR, kind=int, check=require_count)] = None
    time_limit: Annotated[
        float | None,
        Setting(Form.SCALAR, kind=float, check=require_positive, title="The time limit"),
    ] = None
    call_limit: Annotated[
        int | None, Setting(Form.SCALAR, kind=int, check=check_call_limit, title="The call limit")
    ] = None
    certify: Annotated[bool, Setting(Form.SCALAR, kind=bool)] = False
    rounding: Annotated[bool, Setting(Form.SCALAR, kind=bool, flag="round")] = False
    shards: Annotated[_Shards, Setting(Form.SCALAR, kind=_Shards, check=_check_shards)] = "auto"
    threads: Annotated[int | None, Setting(Form.SCALAR, kind=int, check=_check_threads)] = None
    deadline: Annotated[
        float | None, Setting(Form.SCALAR, kind=float, check=require_positive, title="The deadline")
    ] = None
    problem_label: str | None = None
    solver_label: str | None = None

    def __post_init__(self) -> None:
        for name, setting in SETTINGS.items():
            if setting.check and (value := getattr(self, name)) is not None:
                try:
                    setting.check(setting.title or name, value)
                except InputError as error:
                    error.option = name
                    raise

    def key(self, *names: str) -> Hashable:
        """The same for requests that give these fields alike. An object counts by its identity."""
        return tuple(_hashable(getattr(self, name)) for name in names)


SETTINGS: dict[str, Setting] = {
    name: hint.__metadata__[0]
    for name, hint in get_type_hints(TrialRequest, include_extras=True).items()
    if get_origin(hint) is Annotated
}
"""Each setting of a request, by the name of its field."""

PROBLEM_SETTINGS = tuple(name for name, setting in SETTINGS.items() if setting.of_problem)
"""The settings that say what the problem is. A start is not among them."""


def _hashable(value: Any) -> Hashable:
    if isinstance(value, Choice):
        return value.name, *value.options.items()
    if isinstance(value, str | int | float | None):
        return value
    return "object", id(value)
