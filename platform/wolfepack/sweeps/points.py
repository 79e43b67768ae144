"""A point of a sweep: one value for each setting, as it was written and as a request takes it."""

import functools
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wolfepack.execution.solver_spec import label_of
from wolfepack.problems.datasets import dataset_beside
from wolfepack.problems.request import SETTINGS, Form, SettingError, TrialRequest
from wolfepack.registry.choices import Choice, canonical
from wolfepack.registry.fingerprints import fingerprint
from wolfepack.registry.objectives import OBJECTIVES
from wolfepack.registry.options import Option, options_of
from wolfepack.registry.paths import beside, locate
from wolfepack.registry.solvers import SOLVERS
from wolfepack.sweeps.tree import Item
from wolfepack_machine.text import encodable
from wolfepack_solvers.algorithms.base import Solver
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.objectives.base import Objective

KEYS = {name: setting.flag or name for name, setting in SETTINGS.items()}
"""The key that a sweep has for each setting of a request."""

_OBJECTS = {"objective": Objective, "constraint": Constraint, "solver": Solver}
_RUN_ID = re.compile(r"[0-9a-f]{6,}")
"""The short form of a run's id, which may read as a number, as 00123e45 does."""
_OPTIONS_BEGIN = re.compile(r":\s*[\w.]+\s*=")


class Given:
    """One value of one setting. Many points share it, so what it comes to is worked out once.

    Args:
        name: The setting's field in a request.
        items: The value under "name", and any options of it under theirs.

    Attributes:
        label: A solver's name in tables, if it was given one.
    """

    def __init__(self, name: str, items: Mapping[str, Item]) -> None:
        self.name = name
        self.item = items["name"]
        self.options = {key: item for key, item in items.items() if key != "name"}
        self.label: str | None = None
        self._form = SETTINGS[name].form
        written = self.item.value
        if name == "solver" and isinstance(written, type) and issubclass(written, Solver):
            with self.item.blamed():
                self.item = self.item._replace(value=_reference_to(written))
        if name == "solver" and "label" in self.options:
            self._take_label()
        self._check()

    @cached_property
    def value(self) -> Any:
        """The setting as a request takes it, with paths that lead from the current folder."""
        written = self.item.value
        if written is None:
            return None
        if self._form is Form.BY_VARIABLE:
            return self._amounts()
        if not isinstance(written, str):
            return written
        with self.item.blamed():
            if self._form is Form.SCALAR:
                return self._checked(scalar(KEYS[self.name], SETTINGS[self.name].kind, written))
            if self._form is Form.DATASET:
                return dataset_beside(self.item.folder, self._text())
            return self._choice().beside(self.item.folder)

    @cached_property
    def solver_label(self) -> str | None:
        """A solver's label, or else its text with its paths as they were written."""
        if self.label or not isinstance(self.item.value, str):
            return self.label
        with self.item.blamed():
            return label_of(self._choice())

    @cached_property
    def parameters(self) -> dict[str, Any]:
        """The value and its options as columns of a table, for a sweep that varies them."""
        key = KEYS[self.name]
        options = {f"{key}.{name}": _plain(item.value) for name, item in self.options.items()}
        return {key: self.label or self._shown(), **options}

    def _shown(self) -> Any:
        written = self.item.value
        if isinstance(written, Solver):
            return label_of(SOLVERS.describe(written))
        if isinstance(written, Objective):
            return f"{OBJECTIVES.describe(written).name} #{fingerprint(written)[:6]}"
        if isinstance(written, Constraint):
            return f"{type(written).__name__} #{fingerprint(written)[:6]}"
        if self._form is Form.DATASET:
            return written if isinstance(written, str) else repr(written)
        if self._form is Form.NAMED and written:
            return written if ":" in written else canonical(written)
        if isinstance(written, str | None):
            return _plain(written)
        return getattr(written, "run_id", None) or f"#{fingerprint(self.value)[:6]}"

    def _text(self) -> str:
        """The value with its options, as name:key=value."""
        name = self.item.value
        given = [f"{key}={item.value}" for key, item in self.options.items() if item.value]
        joint = "," if _OPTIONS_BEGIN.search(name) else ":"
        return f"{name}{joint}{','.join(given)}" if given else str(name)

    def _choice(self) -> Choice:
        return Choice.parse(self._text(), self.item.folder)

    def _amounts(self) -> Any:
        """A number, a path, a run's id, numbers in order or by name, or a Python object."""
        written = self.item.value
        if isinstance(written, dict):
            return {name: _number(item) for name, item in written.items()}
        if isinstance(written, list):
            return np.array([_number(item) for item in written])
        if not isinstance(written, str):
            return written
        if self._is_number(written):
            with self.item.blamed():
                return self._checked(scalar(KEYS[self.name], float, written))
        return beside(self.item.folder, written)

    def _is_number(self, text: str) -> bool:
        """Whether the text of a setting by variable is meant as one number for all."""
        if self.name == "start" and _RUN_ID.fullmatch(text):
            return False
        try:
            # One with a comma is refused with advice, which is better than "no such file".
            float(text.replace(",", ""))
        except ValueError:
            return False
        return True

    def _checked(self, value: Any) -> Any:
        if check := SETTINGS[self.name].check:
            check(KEYS[self.name], value)
        return value

    def _take_label(self) -> None:
        """Set the label apart from the options. A solver with an option `label` gets it as well."""
        self.label = label_text(self.options["label"])
        if isinstance(self.item.value, str):
            with self.item.blamed():
                name = Choice.parse(self.item.value, self.item.folder).beside(self.item.folder).name
                if "label" in options_of(SOLVERS.find(name)):
                    return
        del self.options["label"]

    def _check(self) -> None:
        """Refuse what is not of the setting's form."""
        written = self.item.value
        if written is None and self.name == "objective":
            raise self.item.error("an entry is empty; give it a name.")
        may_be_object = self._form in (Form.DATASET, Form.BY_VARIABLE) or isinstance(
            written, _OBJECTS.get(self.name, ())
        )
        texts = [self.item, *self.options.values()]
        if may_be_object and not isinstance(written, str | None):
            if self.options:
                raise self.item.error(
                    f"an object has its options already; leave out {min(self.options)}."
                )
            texts = []
        for item in texts:
            if not isinstance(item.value, str | None):
                raise item.error(f"give text or a number here, not a {type(item.value).__name__}.")
        if self._form in (Form.NAMED, Form.DATASET) and _is_stray_option(self.item):
            raise self.item.error(
                f"{written!r} is an option without a name; in brackets, a comma ends an entry, so "
                "put quotes round the whole of it."
            )


@dataclass(frozen=True)
class Point:
    """One combination of a sweep's values.

    Attributes:
        settings: The value of each setting that the sweep gives, by its field in a request.
        parameters: Those that the sweep varies, as columns of a table.
        problem_label: The problem's name in tables, if it was given one.
    """

    settings: dict[str, Given]
    parameters: dict[str, Any]
    problem_label: str | None = None

    @property
    def is_labelled(self) -> bool:
        """Whether the user chose the name of its problem or of its solver."""
        solver = self.settings.get("solver")
        return bool(self.problem_label or (solver and solver.label))

    def shown(self, name: str) -> str | None:
        """One of its settings as text for a table, if it has that setting."""
        given = self.settings.get(name)
        value = given.parameters[KEYS[name]] if given else None
        return None if value is None else encodable(str(value))

    def request(self) -> TrialRequest:
        """What it asks for. Trials run side by side, so each has one core unless it says more."""
        values = {name: given.value for name, given in self.settings.items()}
        values = {"threads": 1} | {
            name: value for name, value in values.items() if value is not None
        }
        if values.get("shards", "auto") == "auto":
            values["shards"] = 0
        solver = self.settings.get("solver")
        return TrialRequest(
            **values,
            problem_label=self.problem_label,
            solver_label=solver.solver_label if solver else None,
        )

    @contextmanager
    def blaming(self) -> Iterator[None]:
        """Put an error that has been traced to a setting down to the line that gives it."""
        try:
            yield
        except SettingError as error:
            name = next(name for name in (*error.settings, "objective") if name in self.settings)
            given = self.settings[name]
            raise given.options.get(error.option or "", given.item).error(str(error)) from None


@functools.lru_cache(4096)
def scalar(key: str, kind: Any, text: str) -> Any:
    """The text of a key as one value of this type. A whole number may be written as 1e3 or 2.0."""
    if "," in text:
        raise InputError(f"Write a list as [1, 2] and a decimal with a point, not {text!r}.")
    return Option(key, kind, None).convert(text)


def label_text(item: Item) -> str:
    """The label that an item holds."""
    if not (isinstance(item.value, str) and item.value.strip()):
        raise item.error("a label is one piece of text.")
    return item.value


def _reference_to(kind: type[Solver]) -> str:
    """The text that names a solver's class."""
    if "." in kind.__qualname__:
        raise InputError("This class is not at the top of its module; give an object of it.")
    names = (name for name, factory in SOLVERS.built_in.items() if factory is kind)
    return next(names, f"{kind.__module__}:{kind.__qualname__}")


def _number(item: Item) -> float:
    number = _plain(item.value) if isinstance(item.value, str) else None
    if not isinstance(number, int | float):
        raise item.error("give each variable one number.")
    return float(number)


def _is_stray_option(item: Item) -> bool:
    """Whether it is like scale=10, and not the path of a file in a folder such as day=1."""
    text = item.value
    is_option = isinstance(text, str) and re.fullmatch(r"\w+=[^:]*", text)
    return bool(is_option and not locate(text, item.folder))


@functools.lru_cache(4096)
def _plain(text: str | None) -> Any:
    """A number if the text is one."""
    if text is None or text.endswith("%"):
        return text and text.replace(" ", "")
    if re.fullmatch(r"-?\d{1,18}", text):
        return int(text)
    try:
        return number if math.isfinite(number := float(text)) else text
    except ValueError:
        return text
