"""Which of an objective's declarations each bound rests on."""

from wolfepack_solvers.algorithms.bound import Bound
from wolfepack_solvers.objectives.base import Properties


def premises(bound: Bound, declared: Properties) -> tuple[str, ...]:
    """The declarations of which one must be false if a feasible point exceeds the bound.

    They are named as in `Properties`. There are none if the bound rests on the objective's formula.
    """
    # A method may be followed by a remark in brackets.
    match bound.method.partition(" (")[0]:
        case "concavity":
            return ("concave",)
        case "monotonicity":
            return ("monotone",)
        case "diminishing returns" if declared.monotone:
            return "dr_submodular", "monotone"
        case "diminishing returns" if not declared.non_negative:
            return ("dr_submodular",)
        case "diminishing returns" | "two stationary points":
            return "dr_submodular", "non_negative"
    return ()
