"""Objectives that have no gradient."""

from abc import abstractmethod
from dataclasses import replace

from wolfepack_solvers.errors import InputError
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Objective, Properties


class ValuesOnly(Objective):
    """An objective with values only: define `dimension` and `value`, and declare what is true.

    Whatever it declares, it counts as not `smooth`, so solvers that need a gradient refuse it and
    name one that does not.

    Example:
        >>> class Roots(wolfepack.ValuesOnly):
        ...     dimension, upper = 3, 4.0
        ...     properties = wolfepack.Properties(monotone=True, dr_submodular=True)
        ...
        ...     def value(self, x):
        ...         return float(np.sqrt(x).sum())
        >>> wolfepack.solve(Roots(), wolfepack.Box(4, dimension=3)).value
        6.0
    """

    properties = Properties(smooth=False)

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if isinstance(cls.properties, Properties):
            cls.properties = replace(cls.properties, smooth=False)

    def __setattr__(self, name: str, value: object) -> None:
        declares = name == "properties" and isinstance(value, Properties)
        super().__setattr__(name, replace(value, smooth=False) if declares else value)  # type: ignore[type-var]

    @abstractmethod
    def value(self, x: Vector) -> float:
        """The value at x.

        Args:
            x: A point of the box.
        """

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        raise InputError("This objective is not smooth and has no gradient; ask for its value.")
