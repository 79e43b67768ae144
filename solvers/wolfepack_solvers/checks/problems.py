"""Seeded problems of three variables, small enough to try every point of a grid."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.box import Box
from wolfepack_solvers.constraints.budget import Budget
from wolfepack_solvers.constraints.groups import GroupBudgets
from wolfepack_solvers.constraints.minimum import MinimumSpend
from wolfepack_solvers.constraints.polytope import Polytope
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.objectives.coverage import FacilityLocation
from wolfepack_solvers.objectives.quadratic import Quadratic

Random = np.random.Generator

_CORNERS = np.array(list(itertools.product([0.0, 1.0], repeat=3)))
_GRID = np.array(list(itertools.product(np.linspace(0, 1, 7), repeat=3)))


class SmallProblem(NamedTuple):
    name: str
    objective: Objective
    constraint: Constraint

    def feasible_grid(self, corners_only: bool) -> tuple[Vector, Vector]:
        """The feasible points of a grid, as rows, and their values."""
        points, (rows, limits) = _CORNERS if corners_only else _GRID, self.constraint.inequalities()
        points = points[np.all(rows @ points.T <= limits[:, None], axis=0)]
        return points, np.array([self.objective.value(x) for x in points])


def small_problem(seed: int, number: int) -> SmallProblem:
    """Each run of `KINDS` numbers has every objective under every constraint."""
    random = np.random.default_rng([seed, number])
    what, objective = list(_OBJECTIVES.items())[number % len(_OBJECTIVES)]
    where, constraint = list(_CONSTRAINTS.items())[number % len(_CONSTRAINTS)]
    return SmallProblem(f"{what} on {where}", objective(random), constraint(random))


def _repelling(random: Random) -> Vector:
    pull = random.random((3, 3))
    return -(pull + pull.T)


def _monotone(random: Random) -> Objective:
    hessian = _repelling(random)
    return Quadratic(hessian, linear=-hessian.sum(axis=1) * random.uniform(1.01, 1.5, 3))


def _non_negative(hessian: Vector, shares: Vector) -> Objective:
    """With the least constant by which `Quadratic` can tell that it is not negative."""
    pull = -np.minimum(hessian, 0).sum(axis=1)
    constant = 1.01 * np.maximum(pull * (0.5 - shares), 0).sum()
    return Quadratic(hessian, linear=shares * pull, constant=constant)


def _cut(random: Random) -> Objective:
    """Worth next to nothing at both ends of the box, and it has several local maxima."""
    return _non_negative(_repelling(random) * (1 - np.eye(3)), random.uniform(0.501, 0.6, 3))


def _submodular(random: Random) -> Objective:
    hessian = _repelling(random) + np.diag([2.5, 0, 0])
    return _non_negative(hessian, random.uniform(0.3, 0.6, 3))


def _concave(random: Random) -> Objective:
    root = random.normal(size=(3, 3))
    hessian = -root @ root.T - np.eye(3)
    return Quadratic(hessian, linear=-hessian @ random.uniform(0.2, 1.2, 3))


def _budget(random: Random) -> Constraint:
    weights = random.uniform(0.5, 2, 3) if random.random() < 0.5 else np.ones(3)
    return Budget(1, int(random.integers(1, 3)), weights=weights)


_OBJECTIVES: dict[str, Callable[[Random], Objective]] = {
    "a monotone DR-submodular quadratic": _monotone,
    "a cut": _cut,
    "a concave quadratic": _concave,
    "a DR-submodular quadratic": lambda r: _non_negative(_repelling(r), r.uniform(0.3, 0.7, 3)),
    "facility location": lambda random: FacilityLocation(random.random((3, 5)) ** 3),
    "a submodular quadratic": _submodular,
}
_CONSTRAINTS: dict[str, Callable[[Random], Constraint]] = {
    "a budget": _budget,
    "a box": lambda random: Box(1, dimension=3),
    "group budgets": lambda random: GroupBudgets(random.permutation([0, 0, 1]), 1),
    "a polytope": lambda random: Polytope(random.uniform(0.2, 1, (2, 3)), 1),
    "a minimum spend": lambda random: MinimumSpend(1, 2, random.uniform(0.2, 1), dimension=3),
}
KINDS = len(_OBJECTIVES) * len(_CONSTRAINTS)
"""The two counts have no common factor."""
