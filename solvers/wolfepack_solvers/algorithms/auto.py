"""The default solver: a strong local method, together with the best guarantee that applies."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wolfepack_solvers.algorithms.annealing import Annealer
from wolfepack_solvers.algorithms.ascent import ascend
from wolfepack_solvers.algorithms.base import Solver, Step
from wolfepack_solvers.algorithms.continuous_greedy import ShrunkenFrankWolfe, SubmodularFrankWolfe
from wolfepack_solvers.algorithms.coordinate import CoordinateGreedy, DoubleGreedy
from wolfepack_solvers.algorithms.frank_wolfe import NonconvexFrankWolfe
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.algorithms.lazy_greedy import LazyGreedy
from wolfepack_solvers.algorithms.non_monotone import NonMonotoneFrankWolfe
from wolfepack_solvers.algorithms.projected_gradient import ProjectedGradientAscent, crossing_size
from wolfepack_solvers.algorithms.stochastic import BoostedGradientAscent, StochasticFrankWolfe
from wolfepack_solvers.algorithms.two_phase import TwoPhase
from wolfepack_solvers.constraints.activated import ActivatedBudgets
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.parabolas import Axes
from wolfepack_solvers.errors import require_count
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.objectives.structure import quadratic_form

_KICKS = 8
_COMPARISONS = 8
"""Noisy values to average when two points are compared."""
_FEW_VARIABLES, _FEW_ROWS = 100, 100_000
"""Double greedy moves in the coordinator: it is run on this many variables, or matrix entries."""


class _Guarantor(NamedTuple):
    """A solver, on the problem in the variables where its guarantee holds."""

    solver: Solver
    objective: Objective
    constraint: Constraint
    axes: Axes | None

    def guarantee(self) -> Guarantee:
        found = self.solver.guarantee(self.objective, self.constraint)
        if self.axes and found.ratio is not None:
            return replace(found, statement=f"{found}, in the activation probabilities")
        return found

    def steps(self) -> Iterator[Step]:
        for step in self.solver.steps(self.objective, self.constraint):
            answer = step.answer
            yield Step(self.axes.spending(answer.x), answer.value) if self.axes else answer


class _Leader:
    """Turns stages into steps. Each is the best point so far, with its stage as its phase."""

    best: Step
    last: Step

    def __init__(self) -> None:
        self.phase, self._value = 0, -math.inf

    def follow(self, stage: Iterable[Step]) -> Iterator[Step]:
        self.phase += 1
        for self.last in stage:
            # A tie but for rounding goes to the later point, which has the smaller gap.
            if self.last.value >= self._value - 1e-14 * abs(self.last.value):
                self.best = Step(self.last.x, self.last.value, self.last.gap)
                self._value = max(self._value, self.last.value)
            yield replace(self.best, phase=self.phase, bound=self.last.bound)


@dataclass(frozen=True)
class Auto(Solver):
    """Chooses its methods from the problem, and returns the best point that any of them finds.

    It climbs first, so a time limit leaves a good answer. Then it runs the algorithm with the best
    guarantee, for `iterations` steps, and climbs from other starts. Each step is the best so far.
    """

    iterations: int = 100
    seed: int = 0

    def __post_init__(self) -> None:
        require_count("iterations", self.iterations)
        require_count("seed", self.seed, least=0)

    def steps(self, objective: Objective, constraint: Constraint) -> Iterator[Step]:
        if objective.properties.noisy:
            yield from self._through_noise(objective, constraint)
            return
        leader = _Leader()
        for stage in self._stages(objective, constraint, leader):
            yield from leader.follow(stage)
        yield replace(leader.best, phase=leader.phase, stop="iterations")

    def _stages(
        self, objective: Objective, constraint: Constraint, leader: _Leader
    ) -> Iterator[Iterable[Step]]:
        """A stage is chosen once those before it have run."""

        def climb(x: Vector, steps: int = self.iterations) -> Iterator[Step]:
            return ascend(objective, constraint, x, steps)

        declared = objective.properties
        if not declared.smooth:
            yield from (each.steps() for each in self._guarantors(objective, constraint)[:2])
        elif declared.concave:
            yield climb(constraint.start(), 10 * self.iterations)
        elif constraint.is_grouped and (form := quadratic_form(objective)):
            annealer = Annealer(form, constraint)
            yield annealer.climb()
            yield annealer.anneal(self.seed)
            yield self._guarantors(objective, constraint)[0].steps()
            yield climb(leader.best.x, self.iterations // 2)
        else:
            yield climb(constraint.start())
            yield self._guarantors(objective, constraint)[0].steps()
            yield climb(leader.last.x)
            for rival in self._rivals(constraint):
                yield rival.steps(objective, constraint)
                yield climb(leader.last.answer.x)
            random = np.random.default_rng(self.seed)
            for share in np.linspace(0.9, 0.5, _KICKS):
                vertex = constraint.maximize_linear(random.random(objective.dimension) - 0.2)
                kicked = np.minimum((1 - share) * leader.best.x + share * vertex, constraint.upper)
                yield climb(kicked, self.iterations // 4)
            yield climb(leader.best.x)

    def _rivals(self, constraint: Constraint) -> Iterator[Solver]:
        """Local methods that take other paths, and so often end at other local maxima."""
        inner = NonconvexFrankWolfe(self.iterations)
        yield TwoPhase(inner) if constraint.down_closed else inner
        if constraint.projects_cheaply:
            yield ProjectedGradientAscent(self.iterations)

    def _through_noise(self, objective: Objective, constraint: Constraint) -> Iterator[Step]:
        """The guarantor, then projected ascent from its answer, kept only if it averages higher."""
        for first in self._guarantors(objective, constraint)[0].steps():
            yield replace(first, stop=None)
        x, scale = first.x, 0.0
        for k in range(self.iterations):
            value, gradient = objective.evaluate(x)
            yield Step(x, value, phase=2, preferred=replace(first, stop=None))
            scale = scale or crossing_size(x, gradient, constraint.maximize_linear(gradient))
            x = constraint.project(x + scale / math.sqrt(k + 1) * gradient)
        points = (first.x, x)
        means = [np.mean([objective.value(y) for _ in range(_COMPARISONS)]) for y in points]
        yield Step(points[int(np.argmax(means))], float(max(means)), phase=2, stop="iterations")

    def _guarantors(self, objective: Objective, constraint: Constraint) -> list[_Guarantor]:
        """The solvers that can run on the problem, with the best guarantee first."""
        declared, steps, axes = objective.properties, self.iterations, None
        form = quadratic_form(objective)
        if form and np.all(form.rates) and constraint.is_grouped and not declared.noisy:
            # In a = 1 − exp(−rate × x), revenue is DR-submodular, and its budgets are still convex.
            axes = Axes.of(form.rates, constraint.upper)
            objective, constraint = (
                form.objective,
                ActivatedBudgets(axes, constraint.group_structure()),
            )
        solvers: list[Solver]
        if declared.noisy:
            solvers = [StochasticFrankWolfe(steps), BoostedGradientAscent(steps, seed=self.seed)]
        elif declared.smooth:
            solvers = [ShrunkenFrankWolfe(steps), SubmodularFrankWolfe(steps)]
            solvers += [NonMonotoneFrankWolfe(steps), NonconvexFrankWolfe(steps)]
            entries = len(form.quadratic.matrix.columns) + objective.dimension if form else math.inf
            if objective.dimension <= _FEW_VARIABLES or entries <= _FEW_ROWS:
                solvers.append(DoubleGreedy())
        else:
            solvers = [DoubleGreedy(), CoordinateGreedy(), LazyGreedy()]
        fitting = (
            _Guarantor(solver, objective, constraint, axes)
            for solver in solvers
            if not solver.objection(objective, constraint)
        )
        return sorted(fitting, key=lambda each: -(each.guarantee().ratio or 0))

    def guarantee(self, objective: Objective, constraint: Constraint) -> Guarantee:
        declared = objective.properties
        if declared.concave and declared.smooth and not declared.noisy:
            return NonconvexFrankWolfe().guarantee(objective, constraint)
        return replace(self._guarantors(objective, constraint)[0].guarantee(), anytime=False)

    def objection(self, objective: Objective, constraint: Constraint) -> str | None:
        if objective.properties.smooth or self._guarantors(objective, constraint):
            return None
        return "needs a smooth objective, or else exact values and a box, a budget or groups"
