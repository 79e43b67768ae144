"""Worst-case guarantees, and the declarations they rest on."""

from dataclasses import dataclass, replace

from wolfepack_solvers.objectives.base import Objective

_ADJECTIVES = {"dr_submodular": "DR-submodular", "non_negative": "non-negative"}


@dataclass(frozen=True)
class Guarantee:
    """The answer is worth at least `ratio` of the optimum, less the error in `statement`.

    Args:
        ratio: The share of the optimum, from 0 to 1. None if no guarantee applies.
        statement: The inequality with its error term, or the reason that there is none.
        anytime: Whether it also holds for a run that a limit cuts short. By default, False.
        stochastic: Whether it holds, in the mean, for noisy gradients too. By default, False.
        discrete: Whether the optimum is that over whole units or a grid of levels, rather than
            over all points. By default, False.

    Example:
        >>> half = wolfepack.Guarantee(0.5, "f ≥ OPT/2")
        >>> print(half.given(wolfepack.Modular([1, -1]), "monotone"))
        none: the objective is not declared monotone
    """

    ratio: float | None
    statement: str
    anytime: bool = False
    stochastic: bool = False
    discrete: bool = False

    @classmethod
    def none(cls, reason: str) -> "Guarantee":
        """No guarantee.

        Args:
            reason: Why not, as a clause.
        """
        return cls(None, f"none: {reason}")

    def given(self, objective: Objective, *properties: str) -> "Guarantee":
        """This guarantee if the objective declares all the properties; otherwise none.

        Args:
            objective: The function to maximize.
            properties: Names of the fields of `Properties` that the proof needs.
        """
        missing = [
            _ADJECTIVES.get(name, name)
            for name in properties
            if not getattr(objective.properties, name)
        ]
        if missing:
            return Guarantee.none(f"the objective is not declared {' or '.join(missing)}")
        if objective.properties.noisy and not self.stochastic:
            return Guarantee.none("it needs exact gradients, where stochastic-fw does not")
        if objective.properties.sampled and not objective.properties.noisy:
            return replace(self, statement=f"{self}, on the sample")
        return self

    def __str__(self) -> str:
        return self.statement
