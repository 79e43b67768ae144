"""The tightest bound that we can find for a problem, with no run to go on."""

import numpy as np

from wolfepack_solvers.algorithms.bound import Bound
from wolfepack_solvers.bounds import determinant
from wolfepack_solvers.bounds.relaxation import relaxation_bound
from wolfepack_solvers.bounds.running import RunningBound
from wolfepack_solvers.bounds.semidefinite import semidefinite_bound
from wolfepack_solvers.bounds.stable_sets import stability_bound
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.objectives.shifted import unshifted
from wolfepack_solvers.objectives.structure import quadratic_form, structure_of

_POINTS = 20


def tight_bound(objective: Objective, constraint: Constraint) -> Bound | None:
    """The least of the cheap bounds and of the tight one that suits the objective."""
    if exact := structure_of(objective).closed_form:
        objective = exact
        objective.prepare()
    bounds = RunningBound(objective, constraint, None)
    bounds.open()
    _survey(objective, constraint, bounds)

    original, shift = unshifted(objective)
    kernel, form, too_large = structure_of(original).kernel, quadratic_form(objective), False
    if form:
        bounds.offer(stability_bound(objective, constraint, tight=True))
        bounds.offer(semidefinite_bound(form, constraint))
    elif kernel and not (too_large := objective.dimension > determinant.LARGEST):
        bounds.offer(determinant.determinant_bound(kernel(), constraint, shift))
    bounds.offer(relaxation_bound(objective, constraint))
    if too_large and bounds.bound:
        return bounds.bound._replace(method=f"{bounds.bound.method} (fallback: problem too large)")
    return bounds.bound


def _survey(objective: Objective, constraint: Constraint, bounds: RunningBound) -> None:
    """Take the cheap bounds at 0, and along the way from there to a good point."""
    x = np.zeros_like(constraint.upper, dtype=np.float64)
    if objective.properties.smooth and bounds.wants(0):
        for _ in range(_POINTS):
            value, gradient = objective.evaluate(x)
            bounds.see(x, value, gradient)
            x = np.minimum(x + constraint.maximize_linear(gradient) / _POINTS, constraint.upper)
    bounds.close(x)
