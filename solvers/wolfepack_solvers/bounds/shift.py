"""Bounds on a quadratic, from a diagonal that outweighs the rest of its Hessian.

Let N be the Hessian without its diagonal, and diag(s) − N positive semidefinite. For any centre c,
(a − c)ᵀN(a − c) ≤ Σ sᵢ(aᵢ − cᵢ)², which leaves a sum of parabolas, one for each variable.
"""

from typing import NamedTuple

import numpy as np

from wolfepack_solvers.algorithms.bound import ROUNDING, Bound
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.group_structure import GroupStructure
from wolfepack_solvers.constraints.parabolas import Axes, respond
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
        response = respond(self.slopes, self.curves, axes, budgets, prices, tolerance)
        prices[:] = response.prices
        size = dot(np.abs(self.slopes) + np.abs(self.curves) * axes.tops, axes.tops)
        size += dot(prices, np.abs(budgets.limits))
        return self.constant + response.ceiling + ROUNDING * (abs(self.constant) + size)


def with_constant(ceiling: float, form: QuadraticForm) -> float:
    constant = form.quadratic.constant
    return float(ceiling + constant + ROUNDING * abs(constant))


def dominance_bound(form: QuadraticForm, constraint: Constraint) -> Bound:
    """With sᵢ = Σⱼ |Nᵢⱼ| and one number for a centre. It reads no edge."""
    quadratic, budgets = form.quadratic, constraint.group_structure()
    axes = Axes.of(form.rates, constraint.upper)
    diagonal, sums, radii = quadratic.rows()
    top = float(axes.tops.max())

    def parabolas(share: float | None, pick: slice) -> Parabolas:
        own = Parabolas(0.0, *(np.ascontiguousarray(v[pick]) for v in (quadratic.linear, diagonal)))
        if share is None:
            return own
        centre = np.full(len(own.slopes), share * top)
        return own.shifted(radii[pick], centre, share * top * sums[pick])

    # If no entry of N is positive, leaving N out is a bound too, and the better on a small budget.
    shares = [*_CENTRES.tolist(), *([None] if quadratic.properties.submodular else [])]
    pick = slice(None, None, len(sums) // _SAMPLE + 1)
    few = Axes(*(vector[pick].copy() for vector in axes))
    pooled = GroupStructure.single(budgets.weights[pick].copy(), budgets.limits.sum() / pick.step)
    trials = []
    for share in shares:
        price = np.zeros(1)
        trials.append((parabolas(share, pick).ceiling(few, pooled, price, 1e-2), price[0]))
    best = trials.index(min(trials))
    prices = np.full(len(budgets.limits), trials[best][1])
    ceiling = parabolas(shares[best], slice(None)).ceiling(axes, budgets, prices, 1e-2)
    return Bound(with_constant(ceiling, form), "degree shift")
