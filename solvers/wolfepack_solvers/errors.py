"""What can go wrong, and the checks that options share."""

import math
import sys
from decimal import Decimal
from numbers import Integral
from typing import Any

from wolfepack_machine.limits import memory_shortfall

LARGEST_COUNT = 2**63 - 1
"""Kernels, NumPy and the run table all keep a count as a signed 64-bit number."""
_LARGEST_FLOAT = sys.float_info.max


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and the cure.

    Args:
        message: The sentence to show.
        option: The name of the argument or option at fault, where one is.
    """

    def __init__(self, *message: object, option: str | None = None) -> None:
        super().__init__(*message)
        self.option = option


class RunError(RuntimeError):
    """A run that started on good input could not go on."""


class NumericalError(RunError):
    """A computation broke down at one point, as on a singular matrix. Other points may do."""


def sentence(error: BaseException) -> str:
    """Any error on one line. Ours speak for themselves; others need their type."""
    text = " ".join(str(error).split())
    return text if isinstance(error, RunError | InputError) else f"{type(error).__name__}: {text}"


def require_positive(name: str, number: float | None) -> None:
    """Refuse a number that is given but is not finite and above zero."""
    if number is not None and not (number > 0 and _is_finite(number)):
        raise InputError(
            f"{name} must be a positive, finite number, not {spell_number(number)}.", option=name
        )


def require_non_negative(name: str, number: float) -> None:
    """Refuse a number that is not finite, or is below zero."""
    if not (number >= 0 and _is_finite(number)):
        raise InputError(
            f"{name} must be a finite number, zero or more, not {spell_number(number)}.",
            option=name,
        )


def require_count(name: str, number: int | None, least: int = 1, most: int = LARGEST_COUNT) -> None:
    """Refuse a number that is given but is not a whole number from `least` to `most`."""
    if number is None:
        return
    _require_whole(name, number, least)
    if number > most:
        limit = "below 2⁶³" if most == LARGEST_COUNT else f"at most {most:,}"
        raise InputError(f"{name} must be {limit}, not {spell_number(number)}.", option=name)


def require_seed(seed: int | None) -> None:
    """Refuse a seed that is not a whole number, 0 or more. NumPy takes one of any size."""
    if seed is not None:
        _require_whole("seed", seed, least=0)


def require_memory(name: str, number: int, needed: float) -> None:
    """Refuse a size whose work cannot fit in this process's memory. Call it before that work.

    Args:
        name: The option that sets the size.
        number: Its value.
        needed: The bytes that the work would hold at its peak.
    """
    if shortfall := memory_shortfall(needed):
        raise InputError(f"{name}={number:,} needs {shortfall}; lower it.", option=name)


def require_probabilities(name: str, numbers: Any) -> None:
    """Refuse a number, or an array with a number, outside [0, 1]."""
    for number in (numbers.min(), numbers.max()) if getattr(numbers, "size", 0) else (numbers,):
        if not 0 <= number <= 1:
            raise InputError(
                f"{name} must be a probability, from 0 to 1, not {spell_number(number)}.",
                option=name,
            )


def spell_number(number: float) -> str:
    """A number in a few digits, even a whole one that is too large for a float."""
    if isinstance(number, int) and not _is_finite(number):
        return f"{Decimal(number):.0e}"
    return f"{number:g}"


def _is_finite(number: float) -> bool:
    """Whether a float can hold it. `math.isfinite` raises on a whole number that is too large."""
    return abs(number) <= _LARGEST_FLOAT if isinstance(number, int) else math.isfinite(number)


def _require_whole(name: str, number: object, least: int) -> None:
    if not (isinstance(number, Integral) and int(number) >= least):
        raise InputError(
            f"{name} must be a whole number, {least} or more, not {number}.", option=name
        )
