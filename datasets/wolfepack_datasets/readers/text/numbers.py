"""Numbers as people write them: with a decimal point or comma, an exponent, or a per cent sign."""

import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from wolfepack_datasets.errors import DatasetError, at_line
from wolfepack_datasets.readers.text.dialect import SHEET_ERROR

_NUMBER = r"^[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?$"
_THOUSANDS = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}(\pZ?%)?$"
_NOT_NAMES = {"nan", "inf", "-inf", "infinity", "na", "n/a"}
_CURE = "write a finite number, with no marks for thousands."


def is_number(field: str) -> bool:
    """Missing and infinite values count, so that they are refused and not taken for names."""
    written = re.fullmatch(r"[-+−]?[\d.,]*\d[.,]?([eE][+-]?\d+)?\s?%?", field)
    return bool(written or re.fullmatch(SHEET_ERROR, field)) or field.lower() in _NOT_NAMES


class Numbers:
    """Reads one file's numbers, batch by batch, and holds them all to one decimal mark.

    1,500 could as well be 1500, so it passes only if another number shows that commas are decimal.
    Where semicolons separate the fields, as in much of Europe, the same goes for 1.500.
    """

    def __init__(self, separator: str | None = None, cure: str = _CURE) -> None:
        self._cure = cure
        self._doubtful = ",." if separator == ";" else ","
        self._first: dict[str, DatasetError] = {}
        """For each mark that was met, the refusal of the first number to have it."""
        self.proven: set[str] = set()
        """The marks that were met where they can only be decimal."""

    def read(
        self, written: pa.Array, where: Callable[[int], tuple[int, str]], *, signed: bool = True
    ) -> NDArray[np.float64]:
        """`where` gives the line of the number at a position, and what to call that number."""

        def refusal(position: int) -> DatasetError:
            line, what = where(position)
            return at_line(line, f"{what} is {written[position].as_py()[:40]!r}; {self._cure}")

        numbers = _parsed(written)
        if (wrong := np.flatnonzero(~np.isfinite(numbers) | ((numbers < 0) & (not signed)))).size:
            raise refusal(int(wrong[0]))
        for mark in {",", "."} - self.proven:
            marked = pc.match_substring(written, mark)
            if (position := pc.index(marked, True).as_py()) >= 0:
                self._first.setdefault(mark, refusal(position))
                thousands = pc.match_substring_regex(written.filter(marked), _THOUSANDS)
                if mark not in self._doubtful or not pc.all(thousands).as_py():
                    self.proven.add(mark)
        return numbers

    def finish(self) -> None:
        if len(self._first) > 1 and "," in self.proven:
            raise self._first["."]
        for mark in sorted(self._first.keys() - self.proven):
            raise self._first[mark]


def _parsed(written: pa.Array) -> NDArray[np.float64]:
    """The numbers, with NaN for any field that is not one."""
    try:
        return np.asarray(written.cast(pa.float64()))
    except pa.ArrowInvalid:
        bare = pc.replace_substring_regex(pc.replace_substring(written, "−", "-"), r"\pZ?%$", "")
        sound = pc.match_substring_regex(bare, _NUMBER)
        pointed = pc.if_else(sound, pc.replace_substring(bare, ",", "."), "nan")
        scale = np.where(pc.ends_with(written, "%"), 100, 1)
        return np.asarray(pointed.cast(pa.float64()).to_numpy() / scale)


def whole_numbers(
    written: pa.Array, allowed: range, where: Callable[[int], int], problem: str
) -> NDArray[np.int32]:
    """Node numbers. `where` gives the line of each, and `problem` has a {} for a wrong one."""
    sound = pc.match_substring_regex(written, r"^[0-9]{1,18}$")
    numbers = pc.if_else(sound, written, "-1").cast(pa.int64()).to_numpy()
    if (wrong := np.flatnonzero((numbers < allowed.start) | (numbers >= allowed.stop))).size:
        raise at_line(where(int(wrong[0])), problem.format(repr(written[wrong[0]].as_py()[:40])))
    return np.asarray(numbers, np.int32)


def weights_reader(separator: str | None = None) -> Numbers:
    return Numbers(separator, _CURE)
