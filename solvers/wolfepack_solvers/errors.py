"""What can go wrong, and the checks that options share."""

import math
from numbers import Integral
from typing import Any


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
    if number is not None and not 0 < number < math.inf:
        raise InputError(f"{name} must be a positive, finite number, not {number:g}.", option=name)


def require_non_negative(name: str, number: float) -> None:
    if not 0 <= number < math.inf:
        raise InputError(
            f"{name} must be a finite number, zero or more, not {number:g}.", option=name
        )


def require_count(name: str, number: int | None, least: int = 1) -> None:
    """Refuse a number that is given but is not a whole number of at least `least`."""
    if number is not None and not (isinstance(number, Integral) and number >= least):
        raise InputError(
            f"{name} must be a whole number, {least} or more, not {number}.", option=name
        )


def require_probabilities(name: str, numbers: Any) -> None:
    """Refuse a number, or an array with a number, outside [0, 1]."""
    for number in (numbers.min(), numbers.max()) if getattr(numbers, "size", 0) else (numbers,):
        if not 0 <= number <= 1:
            raise InputError(
                f"{name} must be a probability, from 0 to 1, not {number:g}.", option=name
            )
