"""From a bound on a sample to one on the objective that was sampled."""

import math

from wolfepack_solvers.algorithms.bound import Bound
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.objectives.structure import structure_of

CONFIDENCE = 0.99


def beyond_sample(objective: Objective, bound: Bound | None) -> Bound | None:
    """The bound, raised by how much the sample may understate the optimum; None if unknown.

    The optimal point covers Λ of the sets, with mean μ. By Chernoff's inequality
    Λ ≥ μ − √(2μ ln(1/δ)) with probability 1 − δ. That is one event, whatever bounds Λ.
    """
    if bound is None or not objective.properties.sampled:
        return bound
    if not (counts := structure_of(objective).covered_sets):
        return None
    population, sets = counts
    worth, half = population / sets, -math.log1p(-CONFIDENCE) / 2
    mean = (math.sqrt(max(bound.value, 0) / worth + half) + math.sqrt(half)) ** 2
    return Bound(min(worth * mean, float(population)), bound.method, CONFIDENCE)
