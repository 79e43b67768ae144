"""Testing an objective's gradient and properties (Section 3) at random points.

A counterexample is a proof. Finding none is only evidence.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wolfepack_solvers.errors import (
    InputError,
    RunError,
    require_count,
    require_positive,
    require_seed,
)
from wolfepack_solvers.numerics.vectors import Vector, as_vector, dot
from wolfepack_solvers.objectives.base import Objective

UNBOUNDED = 10.0
"""How far out an objective with no upper bound is tested."""
_ROUNDING = 1e-9
_STANDARD_ERRORS = 5

MOST_TRIALS = 10**6
"""A check has no time limit and reports only at its end, and this many trials take hours."""


@dataclass(frozen=True, eq=False)
class Counterexample:
    """Points at which a property fails.

    Attributes:
        claim: What should hold, with the numbers that show it does not.
        points: Each point in the claim, by the name that it has there.
    """

    claim: str
    points: dict[str, Vector]

    def __str__(self) -> str:
        return "\n".join([self.claim, *(_show(self.points) if self.points else ())])


class Finding(NamedTuple):
    """What testing one property showed.

    Attributes:
        name: Of the property, such as "gradient", "monotone", "submodular" or "dr".
        declared: Whether the objective says that it has the property. Always true for a solver.
        counterexample: The first that was found, or None.
    """

    name: str
    declared: bool
    counterexample: Counterexample | None

    @property
    def holds(self) -> bool:
        """Whether no counterexample was found."""
        return self.counterexample is None


@dataclass(frozen=True)
class CheckReport:
    """True if no claim of the objective or solver was refuted. Index it by a property's name.

    Attributes:
        findings: One for each property that was tested.

    Example:
        >>> report = wolfepack.check(wolfepack.Modular([1, -1]))
        >>> bool(report), report["monotone"].holds
        (True, False)
    """

    findings: list[Finding]

    def __bool__(self) -> bool:
        return all(finding.holds for finding in self.findings if finding.declared)

    def __getitem__(self, name: str) -> Finding:
        return {finding.name: finding for finding in self.findings}[name]

    def __repr__(self) -> str:
        refuted = [each.name for each in self.findings if each.declared and not each.holds]
        return f"<CheckReport: refutes {', '.join(refuted) or 'no declaration'}>"

    def __str__(self) -> str:
        return "\n".join(
            f"{name}{' (declared)' * declared}: {example or 'no counterexample'}"
            for name, declared, example in self.findings
        )


def check(
    objective: Objective, *, upper: float | None = None, trials: int = 50, seed: int = 0
) -> CheckReport:
    """Look for counterexamples to the gradient, the main properties and whatever is declared.

    Args:
        objective: What to test.
        upper: How far out to test it. By default, to its own bound, or to 10 if it has none.
        trials: How many random points each property is tested at.
        seed: Of those points.
    """
    if not isinstance(objective, Objective):
        raise InputError(f"Expected a wolfepack.Objective object, not {objective!r}.")
    require_positive("upper", upper)
    require_count("trials", trials, most=MOST_TRIALS)
    require_seed(seed)
    probe, declared = _Probe(objective, upper, seed), objective.properties
    always = {
        "monotone": (declared.monotone, probe.monotone),
        "submodular": (declared.submodular, probe.submodular),
        "weak-dr": (declared.submodular, probe.weak_dr),
        "dr": (declared.dr_submodular, probe.dr),
        "non-negative": (declared.non_negative, probe.non_negative),
    }
    if_declared = {
        "decreasing": (declared.decreasing, lambda: probe.monotone().reversed()),
        "supermodular": (declared.supermodular, lambda: probe.submodular().reversed()),
        "ir": (declared.ir_supermodular, lambda: probe.dr().reversed()),
        "concave": (declared.concave, probe.concave),
        "multilinear": (declared.multilinear, probe.multilinear),
    }
    tests = always | {name: test for name, test in if_declared.items() if test[0]}
    findings = [
        Finding(name, claimed, probe.search(lambda make=make: probe.refute(make()), trials))  # type: ignore[misc]
        for name, (claimed, make) in tests.items()
    ]
    if declared.smooth and (declared.multilinear or not declared.noisy):
        findings.insert(0, Finding("gradient", True, probe.search(probe.gradient, trials)))
    return CheckReport(findings)


class _Inequality(NamedTuple):
    """The sum of f over the points named on the left is at least that over those on the right."""

    left: tuple[str, ...]
    right: tuple[str, ...]
    points: dict[str, Vector]
    pathwise: bool = True
    """Whether it holds sample by sample when all points share their random numbers."""

    def reversed(self) -> "_Inequality":
        return self._replace(left=self.right, right=self.left)


class _Probe:
    def __init__(self, objective: Objective, upper: float | None, seed: int) -> None:
        self._objective = objective
        limit = np.broadcast_to(objective.upper, objective.dimension)
        self._upper = np.minimum(limit, upper or np.where(np.isinf(limit), UNBOUNDED, limit))
        self._random = np.random.default_rng(seed)
        self._support, self._background = np.arange(0), 0.0
        objective.prepare()
        # Rounding is relative to the objective's usual size, even where its value is near 0.
        # Terms may cancel all along the diagonal, so one point lies off it.
        shares = 0.005, 0.05, 0.5, np.linspace(0, 0.5, objective.dimension)
        self._size = max(abs(self._value(share * self._upper)) for share in shares)

    def search(
        self, attempt: Callable[[], Counterexample | None], trials: int
    ) -> Counterexample | None:
        """Points that vary in few coordinates come first, as they are the easiest to read.

        The others are 0, or in every other trial near their bounds, where returns run out.
        """
        count = self._objective.dimension
        for trial in range(trials):
            size = math.ceil(min(count, 2 * count ** (2 * trial / trials)))
            self._support = self._random.choice(count, size, replace=False)
            self._background = 0.9 * (trial % 2)
            if example := attempt():
                return example
        return None

    def refute(self, claim: _Inequality) -> Counterexample | None:
        if claim.pathwise or not self._objective.properties.noisy:
            values = {name: (self._value(x), 0.0) for name, x in claim.points.items()}
        else:
            values = {name: self._objective.estimate(x) for name, x in claim.points.items()}
        left, right = (sum(values[name][0] for name in side) for side in (claim.left, claim.right))
        slack = _ROUNDING * (self._size + sum(abs(value) for value, _ in values.values()))
        slack += _STANDARD_ERRORS * sum(error for _, error in values.values())
        if left >= right - slack:
            return None
        sides = (" + ".join(f"f({name})" for name in side) or "0" for side in claim[:2])
        return Counterexample(
            f"{' ≥ '.join(sides)} fails: {left:.10g} < {right:.10g}", claim.points
        )

    def monotone(self) -> _Inequality:
        x, y = self._ordered()
        return _Inequality(("y",), ("x",), {"x": x, "y": y})

    def submodular(self) -> _Inequality:
        x, y = self._point(), self._point()
        points = {"x": x, "y": y, "x ∨ y": np.maximum(x, y), "x ∧ y": np.minimum(x, y)}
        return _Inequality(("x", "y"), ("x ∨ y", "x ∧ y"), points)

    def weak_dr(self) -> _Inequality:
        (x, y), i = self._ordered(), self._coordinate()
        y[i] = x[i]
        return self._returns(x, y, i)

    def dr(self) -> _Inequality:
        (x, y), i = self._ordered(), self._coordinate()
        if self._random.random() < 0.5:
            # Along one axis, where no other coordinate's diminishing returns can hide convexity.
            x = np.where(np.arange(len(x)) == i, x, y)
        return self._returns(x, y, i)._replace(pathwise=False)

    def non_negative(self) -> _Inequality:
        return _Inequality(("x",), (), {"x": self._point()})

    def concave(self) -> _Inequality:
        return self._midpoint(self._point(), self._point())

    def multilinear(self) -> _Inequality:
        x, y = self._ends(self._point(), self._coordinate())
        claim = self._midpoint(x, y)
        return claim.reversed() if self._random.random() < 0.5 else claim

    def gradient(self) -> Counterexample | None:
        if self._objective.properties.noisy:
            # At a corner nothing is random, and the slope is the difference of the two ends.
            x, i = self._upper * (self._point() > self._upper / 2), self._coordinate()
            (behind, ahead), step = self._ends(x, i), 0.5
            direction = ahead - behind
        else:
            x, step = self._upper * self._random.uniform(0.05, 0.95, len(self._upper)), 1e-5
            x *= self._random.choice([1, 0.1])
            direction = np.zeros(len(x))
            direction[self._support] = x[self._support] * self._random.normal(
                size=len(self._support)
            )
            behind, ahead = x - step * direction, x + step * direction
        gradient = as_vector("The gradient", self._objective.evaluate(x)[1], len(x))
        values = self._value(behind), self._value(ahead)
        claimed, measured = dot(gradient, direction), (values[1] - values[0]) / (2 * step)
        slack = 1e-5 * dot(np.abs(gradient), np.abs(direction))
        if abs(claimed - measured) <= slack + 1e-13 * (self._size + abs(values[0])) / step:
            return None
        claim = f"⟨∇f(x), d⟩ is {claimed:.10g}, but the difference quotient is {measured:.10g}"
        return Counterexample(claim, {"x": x, "d": direction})

    def _value(self, x: Vector) -> float:
        if self._objective.properties.noisy:
            # Rewinding gives every point the same random numbers.
            self._objective.prepare()
        if not math.isfinite(value := self._objective.value(x)):
            raise RunError(
                f"The objective is {value} at {' '.join(_show({'x': x}))}; it must be finite."
            )
        return value

    def _point(self) -> Vector:
        """Some coordinates are at a bound, where objectives jump and products vanish."""
        x = np.full(len(self._upper), self._background)
        x[self._support] = self._random.uniform(-0.3, 1.1, len(self._support)).clip(0, 1).round(2)
        return np.asarray(x * self._upper)

    def _ordered(self) -> tuple[Vector, Vector]:
        x, y = self._point(), self._point()
        return np.minimum(x, y), np.maximum(x, y)

    def _coordinate(self) -> int:
        return int(self._random.choice(self._support))

    def _ends(self, x: Vector, i: int) -> tuple[Vector, Vector]:
        low, high = x.copy(), x.copy()
        low[i], high[i] = 0, self._upper[i]
        return low, high

    def _returns(self, x: Vector, y: Vector, i: int) -> _Inequality:
        """The same raise of coordinate i gains at least as much at x as at y, which is above x."""
        raised = np.zeros(len(x))
        raised[i] = (self._upper[i] - y[i]) * round(self._random.uniform(0.1, 0.99), 2)
        points = {"x": x, "y": y, "x + d": x + raised, "y + d": y + raised}
        return _Inequality(("x + d", "y"), ("y + d", "x"), points)

    def _midpoint(self, x: Vector, y: Vector) -> _Inequality:
        return _Inequality(("m", "m"), ("x", "y"), {"x": x, "y": y, "m": (x + y) / 2}, False)


def _show(points: dict[str, Vector], most: int = 8) -> list[str]:
    """Long points are given at the same few coordinates: first those in which they differ."""
    table = np.array(list(points.values()))
    if table.shape[1] <= most + 4:
        return [f"{name} = ({', '.join(f'{e:.6g}' for e in x)})" for name, x in points.items()]
    differs = np.any(table != table[0], axis=0)
    usual = np.median(table[0, ~differs]) if not differs.all() else 0.0
    odd = np.append(np.flatnonzero(differs), np.flatnonzero(~differs & (table[0] != usual)))
    shown = np.sort(odd[:most])
    lines = [
        f"{name} = {', '.join(f'[{i}] {x[i]:.6g}' for i in shown)}" for name, x in points.items()
    ]
    if len(odd) > most:
        return [*lines, f"and {len(odd) - most:,} more coordinates, which --json gives"]
    return [*lines, f"and the rest {usual:.6g}"] if len(odd) else [f"every coordinate {usual:.6g}"]
