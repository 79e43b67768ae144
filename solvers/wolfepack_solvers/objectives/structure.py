"""What is known of an objective beyond its declarations, found through any wrappers around it."""

from wolfepack_solvers import subclasses
from wolfepack_solvers.objectives.base import Objective, QuadraticForm, Structure, Wrapper


def bare(objective: Objective) -> Objective:
    while isinstance(objective, Wrapper):
        objective = objective.inner
    return objective


def wrapped_like(objective: Objective, derived: Objective) -> Objective:
    """`derived`, which shares the objective's workloads, inside the same wrappers."""
    if isinstance(objective, Wrapper):
        return objective.around(wrapped_like(objective.inner, derived))
    return derived


def structure_of(objective: Objective) -> Structure:
    """A subclass that redefines `evaluate` is another function, so nothing is assumed of it."""
    core = bare(objective)
    if subclasses.redefines(core, "evaluate", "known_structure"):
        return Structure()
    return core.known_structure()


def quadratic_form(objective: Objective) -> QuadraticForm | None:
    form = structure_of(objective).quadratic
    return form and form._replace(objective=wrapped_like(objective, form.objective))


def concave_above(objective: Objective, softness: float, above: bool) -> Objective | None:
    """The objective if it is concave, or else its concave relaxation if it has one."""
    declared = objective.properties
    if declared.concave and declared.smooth and not declared.noisy:
        return objective
    relax = structure_of(objective).relaxation
    return relax(softness, above) if relax else None
