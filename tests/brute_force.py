"""The best point of a small problem, found without any of Wolfepack's solvers or constraints."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, minimize

from registry_problems import LEVELS, MOST_WHOLE_POINTS


class Optima(NamedTuple):
    best: float
    """The value of a feasible point, so the true optimum is no lower."""
    whole: float | None
    """The optimum over whole numbers, if there are few enough to try, and any is feasible."""
    spread: float
    """The largest size of any value seen, against which rounding is judged."""


def optima(objective, limits, starts=6):
    """Try a grid and where its lines leave the set, then climb from the best and from others."""
    objective.prepare()
    grid = _product(np.linspace(0, top, LEVELS[len(limits.upper)]) for top in limits.upper)
    grid = np.unique(np.maximum(grid, limits.lower), axis=0)
    points = grid[limits.hold(grid)]
    points = np.unique(np.vstack([points, *_pushed(points, limits)]), axis=0)
    values = np.array([objective.value(x) for x in points])
    best, spread = values.max(), max(np.abs(values).max(), abs(objective.value(limits.upper / 2)))
    if objective.properties.smooth and starts:
        others = np.random.default_rng(0).uniform(
            limits.lower, limits.upper, (starts, grid.shape[1])
        )
        for x in [*points[np.argsort(-values)[:starts]], *others]:
            if limits.hold(top := _climb(objective, limits, x, spread or 1.0)):
                best = max(best, objective.value(top))
    whole = None
    if np.prod(np.floor(limits.upper) + 1) <= MOST_WHOLE_POINTS:
        lattice = _product(np.arange(np.floor(top) + 1) for top in limits.upper)
        whole = max(map(objective.value, lattice[limits.hold(lattice)]), default=None)
    return Optima(float(best if whole is None else max(best, whole)), whole, float(spread))


def _product(axes):
    return np.array(list(itertools.product(*axes)))


def _pushed(points, limits):
    """Points at which raising or lowering one variable meets a row before it meets the box."""
    room = limits.limits - points @ limits.rows.T
    for i, sign in itertools.product(range(points.shape[1]), (1, -1)):
        rates = sign * limits.rows[:, i]
        if np.any(rates > 0):
            moved = points.copy()
            moved[:, i] += sign * (room[:, rates > 0] / rates[rates > 0]).min(axis=1)
            moved = moved[(moved[:, i] > limits.lower[i]) & (moved[:, i] < limits.upper[i])]
            yield moved[limits.hold(moved)]


def _climb(objective, limits, x, spread):
    def loss(x):
        value, gradient = objective.evaluate(np.clip(x, limits.lower, limits.upper))
        return -value / spread, -gradient / spread

    rows = [LinearConstraint(limits.rows, ub=limits.limits)] if len(limits.rows) else []
    box, options = Bounds(limits.lower, limits.upper), {"ftol": 1e-10, "maxiter": 60}
    found = minimize(
        loss, x, jac=True, method="SLSQP", bounds=box, constraints=rows, options=options
    )
    return np.clip(found.x, limits.lower, limits.upper)
