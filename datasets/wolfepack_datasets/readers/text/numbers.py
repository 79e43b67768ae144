"""Numbers as people write them: with decimal commas, marks for thousands, currencies, per cents."""

import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from wolfepack_datasets.errors import DatasetError, at_line
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.text.dialect import SHEET_ERROR

_CURRENCY = "[$€£¥₹₩₽]"
_GAP = "[ '’\u00a0\u2009\u202f]"
_NUMBER = r"^[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?$"
_EITHER_WAY = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_WRITTEN = re.compile(
    rf"[-+−]?(?:{_CURRENCY}\s?-?)?[\d.,]*\d(?:{_GAP}\d{{3}})*(?:[.,]\d*)?(?:[eE][+-]?\d+)?"
    rf"\s?(?:%|{_CURRENCY})?|{SHEET_ERROR}"
)
_NOT_NAMES = {"nan", "inf", "-inf", "infinity", "na", "n/a", "true", "false"}
_MARKS = {",": "comma", ".": "point"}
_OTHER = {",": ".", ".": ","}

Where = Callable[[int], tuple[int, str]]
"""The line of the number at a position, and what to call that number."""


def is_number(field: str) -> bool:
    """Missing and infinite values count, so that they are refused and not taken for names."""
    if field.isdecimal():
        return len(field) < 400
    return len(field) < 400 and (bool(_WRITTEN.fullmatch(field)) or field.lower() in _NOT_NAMES)


class Numbers:
    """Reads one file's numbers, batch by batch, and holds them all to one decimal mark.

    1,500 could be 1.5 or 1500, so it passes only if another number shows what commas are. Where
    semicolons separate the fields, as in much of Europe, the same goes for 1.500.
    """

    def __init__(
        self,
        separator: str | None = None,
        cure: str = "write a finite number.",
        *,
        options: ReadOptions | None = None,
        unit: str = "line",
    ) -> None:
        self._cure, self.unit, self._takes_option = cure, unit, options is not None
        self._doubtful = ",." if separator == ";" else ","
        self._first: dict[str, tuple[int, str]] = {}
        """For each mark that was read as a decimal one, the line and words of its first number."""
        self._currency: str | None = None
        self.proven = {mark for mark in _MARKS if options and options.decimal == _MARKS[mark]}
        """The marks that were met where they can only be decimal."""
        self._thousands = next((_OTHER[mark] for mark in self.proven), None)
        self.notices: tuple[str, ...] = ()

    def read(self, written: pa.Array, where: Where, *, signed: bool = True) -> NDArray[np.float64]:
        def described(position: int) -> tuple[int, str]:
            line, what = where(position)
            return line, f"{what} is {written[position].as_py()[:40]!r}"

        bare, numbers = written, None if self._thousands == "." else _cast(written)
        if numbers is None:
            bare = self._ungrouped(self._without_units(written, described), written)
            sound = pc.match_substring_regex(bare, _NUMBER)
            pointed = pc.if_else(sound, pc.replace_substring(bare, ",", "."), "nan")
            scale = np.where(pc.ends_with(written, "%"), 100, 1)
            numbers = np.asarray(pointed.cast(pa.float64()).to_numpy() / scale)
        if (wrong := np.flatnonzero(~np.isfinite(numbers) | ((numbers < 0) & (not signed)))).size:
            raise self._refusal(described(int(wrong[0])), self._cure)
        for mark in _MARKS.keys() - self.proven:
            marked = pc.match_substring(bare, mark)
            if (position := pc.index(marked, True).as_py()) >= 0:
                self._first.setdefault(mark, described(position))
                sure = mark not in self._doubtful or not _all(bare.filter(marked), _EITHER_WAY)
                self.proven |= {mark} if sure and mark != self._thousands else set()
        return numbers

    def finish(self) -> None:
        """Refuse a mark that the whole file has not settled, or uses in two ways."""
        wrong = self._first.keys() - self.proven
        if len(self._first) > 1 and "," in self.proven and self._thousands is None:
            wrong = {"."}
        for mark in sorted(wrong):
            cure = "write all numbers with one decimal mark, and none for thousands."
            if self._takes_option and not self.proven:
                cure = (
                    f"if its {_MARKS[mark]} marks thousands, read "
                    f"FILE:decimal={_MARKS[_OTHER[mark]]}, and else FILE:decimal={_MARKS[mark]}."
                )
            raise self._refusal(self._first[mark], cure, "decimal")

    def _refusal(
        self, number: tuple[int, str], cure: str, option: str | None = None
    ) -> DatasetError:
        return at_line(number[0], f"{number[1]}; {cure}", option, self.unit)

    def _without_units(self, written: pa.Array, described: Where) -> pa.Array:
        bare = pc.replace_substring_regex(pc.replace_substring(written, "−", "-"), r"\pZ?%$", "")
        if _any(bare, _CURRENCY):
            signs = pc.extract_regex(bare, f"(?P<sign>{_CURRENCY})").flatten()[0]
            for sign in pc.unique(signs).drop_null().to_pylist():
                self._currency = self._currency or sign
                if sign != self._currency:
                    cure = f"others are in {self._currency}, so convert it."
                    raise self._refusal(described(pc.index(signs, sign).as_py()), cure)
            ends = rf"^([+-]?){_CURRENCY}\pZ?|\pZ?{_CURRENCY}$"
            bare = pc.replace_substring_regex(bare, ends, r"\1", max_replacements=1)
        if _any(bare, "(?i)^[tf]"):
            bare = pc.replace_substring_regex(bare, "(?i)^true$", "1")
            bare = pc.replace_substring_regex(bare, "(?i)^false$", "0")
        return bare

    def _ungrouped(self, bare: pa.Array, written: pa.Array) -> pa.Array:
        """The numbers without their marks for thousands, as far as those are known."""
        self._thousands = self._thousands or self._find_thousands(bare, written)
        for mark in filter(None, (_GAP, self._thousands and f"[{self._thousands}]")):
            if _any(bare, mark):
                grouped = pc.match_substring_regex(bare, f"{_groups(mark)}([.,][0-9]*)?$")
                grouped = pc.and_not(
                    grouped, pc.match_substring_regex(bare, f"{mark}[0-9]{{0,2}}$")
                )
                grouped = pc.and_not(grouped, pc.match_substring_regex(bare, f"{mark}[0-9]{{4}}"))
                bare = pc.if_else(grouped, pc.replace_substring_regex(bare, mark, ""), bare)
        return bare

    def _find_thousands(self, bare: pa.Array, written: pa.Array) -> str | None:
        for mark, other in _OTHER.items():
            if _any(bare, f"{_groups(f'[{mark}]')}([{mark}][0-9]{{3}}|[{other}][0-9]*)$"):
                return mark
        commas = pc.match_substring(bare, ",")
        if "." in self._doubtful or "," in self._first or not pc.any(commas).as_py():
            return None
        beside = "." in self.proven or _any(bare, "[.]") or self._currency in ("$", "£", "¥")
        if not (beside and _all(bare.filter(commas), _EITHER_WAY)):
            return None
        cure = "; if it is a decimal one, read FILE:decimal=comma" * self._takes_option
        example = written.filter(commas)[0].as_py()
        self.notices = (f"Took the comma in {example!r} for a mark of thousands{cure}.",)
        return ","


def whole_numbers(
    written: pa.Array, allowed: range, where: Callable[[int], int], problem: str
) -> NDArray[np.int32]:
    """Node numbers. `where` gives the line of each, and `problem` has a {} for a wrong one."""
    sound = pc.match_substring_regex(written, r"^[0-9]{1,18}$")
    numbers = pc.if_else(sound, written, "-1").cast(pa.int64()).to_numpy()
    if (wrong := np.flatnonzero((numbers < allowed.start) | (numbers >= allowed.stop))).size:
        raise at_line(where(int(wrong[0])), problem.format(repr(written[wrong[0]].as_py()[:40])))
    return np.asarray(numbers, np.int32)


def _groups(mark: str) -> str:
    """A pattern for the whole part of a number. In India the groups but the last hold two."""
    return f"^[+-]?[1-9][0-9]{{0,2}}({mark}[0-9]{{2,3}})*{mark}[0-9]{{3}}"


def _cast(written: pa.Array) -> NDArray[np.float64] | None:
    try:
        return np.asarray(written.cast(pa.float64()))
    except pa.ArrowInvalid:
        return None


def _any(texts: pa.Array, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(texts, pattern)).as_py())


def _all(texts: pa.Array, pattern: str) -> bool:
    return bool(pc.all(pc.match_substring_regex(texts, pattern)).as_py())
