"""Bounds on a quadratic, from a diagonal that outweighs the rest of its Hessian.

Let N be the Hessian without its diagonal, and diag(s) − N positive semidefinite. For any centre c,
(a − c)ᵀN(a − c) ≤ Σ sᵢ(aᵢ − cᵢ)², which leaves a sum of parabolas, one for each variable.
"""

import math
from typing import NamedTuple

import numpy as np

from wolfepack_solvers.algorithms.bound import ROUNDING, Bound
from wolfepack_solvers.bounds.prices import reach
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.group_structure import GroupStructure
from wolfepack_solvers.constraints.parabolas import Axes, respond
from wolfepack_solvers.numerics.blocks import is_long
from wolfepack_solvers.numerics.blockwise import sample
from wolfepack_solvers.numerics.vectors import Vector, dot
from wolfepack_solvers.objectives.base import QuadraticForm

_SAMPLE = 2048
"""About how many variables the centre is chosen on."""
_CENTRES = np.linspace(0.1, 0.6, 6)


class Parabolas(NamedTuple):
    """constant + Σ slopeᵢ aᵢ + ½ curveᵢ aᵢ²."""

    constant: float
    slopes: Vector
    curves: Vector

    def shifted(self, shift: Vector, centre: Vector, product: Vector) -> "Parabolas":
        """These, plus a bound on ½ aᵀNa. `product` is N × centre."""
        pull = product - shift * centre
        return Parabolas(
            self.constant - dot(centre, pull) / 2, self.slopes + pull, self.curves + shift
        )

    def ceiling(
        self, axes: Axes, budgets: GroupStructure, prices: Vector, tolerance: float
    ) -> float:
        """A bound on their sum within the budgets. `prices` are guesses, and are updated."""
        size = dot(np.abs(self.slopes) + np.abs(self.curves) * axes.tops, axes.tops)
        # Finding a peak squares the slopes, so they are taken in units of the whole.
        unit = math.ldexp(0.5, math.frexp(size)[1])
        own = self.slopes / unit, self.curves / unit
        response = respond(*own, axes, budgets, prices / unit, tolerance)
        prices[:] = unit * response.prices
        size += dot(prices, np.abs(budgets.limits))
        return self.constant + unit * response.ceiling + ROUNDING * (abs(self.constant) + size)


def with_constant(ceiling: float, form: QuadraticForm) -> float:
    constant = form.quadratic.constant
    return float(ceiling + constant + ROUNDING * abs(constant))


def dominance_bound(form: QuadraticForm, constraint: Constraint) -> Bound:
    """With sᵢ = Σⱼ |Nᵢⱼ| and one number for a centre. It reads no edge."""
    quadratic, budgets = form.quadratic, constraint.group_structure()
    axes = Axes.of(form.rates, reach(constraint))
    rows = quadratic.linear_like(axes.tops), *quadratic.rows(axes.tops)
    # If no entry of N is positive, leaving N out is a bound too, and the better on a small budget.
    centres: list[float | None] = (_CENTRES * axes.tops.max()).tolist()
    centres += [None] * quadratic.properties.submodular

    vectors, size = (budgets.weights, *axes, *rows), quadratic.dimension
    sampled = sample(vectors) if is_long(size) else vectors
    weights, *few = (each[:: len(each) // _SAMPLE + 1].copy() for each in sampled)
    pooled, trials = GroupStructure.single(weights, budgets.limits.sum() * len(weights) / size), []
    for centre in centres:
        price = np.zeros(1)
        ceiling = _dominating(centre, *few[3:]).ceiling(Axes(*few[:3]), pooled, price, 1e-2)
        trials.append((ceiling, price[0]))
    best = trials.index(min(trials))
    prices = np.full(len(budgets.limits), trials[best][1])
    ceiling = _dominating(centres[best], *rows).ceiling(axes, budgets, prices, 1e-2)
    return Bound(with_constant(ceiling, form), "degree shift")


def _dominating(
    centre: float | None, linear: Vector, diagonal: Vector, sums: Vector, radii: Vector
) -> Parabolas:
    own = Parabolas(0.0, linear, diagonal)
    return own if centre is None else own.shifted(radii, np.full_like(radii, centre), centre * sums)
