"""Which stages `auto` runs. The choice rests on the problem alone, never on shards or threads."""

import sys
from collections.abc import Iterator

from wolfepack_solvers.algorithms.base import Solver
from wolfepack_solvers.algorithms.frank_wolfe import NonconvexFrankWolfe
from wolfepack_solvers.algorithms.projected_gradient import ProjectedGradientAscent
from wolfepack_solvers.algorithms.search import facilities, quadratics
from wolfepack_solvers.algorithms.search.base import Stage, Task
from wolfepack_solvers.algorithms.search.climbs import FEW, Climb, Kicks, Point, Rival
from wolfepack_solvers.algorithms.search.exchanges import SHORTLIST, Exchanges
from wolfepack_solvers.algorithms.search.guarantors import guarantors
from wolfepack_solvers.algorithms.search.heavy_ball import AnnealedHeavyBall, HeavyBall
from wolfepack_solvers.algorithms.search.stable_sets import StableSetSearch, stable_set_graph
from wolfepack_solvers.algorithms.step_rules import LineSearch
from wolfepack_solvers.algorithms.two_phase import TwoPhase
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import QuadraticForm
from wolfepack_solvers.objectives.structure import quadratic_form, structure_of


def stages(task: Task, *, endless: bool, also_from: Vector | None = None) -> Iterator[Stage]:
    """The stages for exact values. The answer is no worse than the start, or than `also_from`."""
    declared, constraint = task.objective.properties, task.constraint
    if also_from is not None:
        yield Point(task, also_from)
    if constraint.has_start:
        yield Point(task, constraint.start())
    if not declared.smooth:
        yield from guarantors(task)[:2]
        yield Exchanges(task)
    elif declared.concave:
        yield Climb(
            task, "start", sys.maxsize if endless and not task.is_uneven else 10 * task.iterations
        )
        if task.is_uneven:
            # These two do not depend on the variables' units.
            yield Rival(task, NonconvexFrankWolfe(task.iterations, step=LineSearch()))
            yield from [Exchanges(task)] * (constraint.dimension <= SHORTLIST)
    elif constraint.is_grouped and (form := quadratic_form(task.objective)):
        yield from _for_quadratic(task, form)
    elif (graph := stable_set_graph(task.objective, constraint)) is not None:
        yield Climb(task, "start", task.iterations)
        yield StableSetSearch(task, graph)
        yield from _guarantee(task)
        yield Climb(task, "best", task.iterations)
    else:
        yield from _for_any_smooth(task)


def _for_quadratic(task: Task, form: QuadraticForm) -> Iterator[Stage]:
    if task.constraint.has_start:
        yield Climb(task, "start", task.iterations)
    yield HeavyBall(task, form)
    fits = len(form.quadratic.matrix.columns) + task.objective.dimension <= quadratics.LARGEST
    if not (fits and task.constraint.contains(task.constraint.upper)):
        yield AnnealedHeavyBall(task, form)
    if fits:
        yield quadratics.QuadraticAnnealing(task, form)
    yield from _guarantee(task)
    yield Climb(task, "best", task.iterations // 2)


def _for_any_smooth(task: Task) -> Iterator[Stage]:
    constraint, steps = task.constraint, task.iterations
    yield Climb(task, "start", steps)
    maxima = structure_of(task.objective).maxima
    if maxima and constraint.is_grouped and task.size <= facilities.LARGEST:
        yield facilities.Interchange(task, *maxima)
    # On a few variables kicks pay soonest; on many, the other solvers' paths do.
    few = constraint.dimension <= FEW
    yield from [Kicks(task)] * few
    yield guarantors(task)[0]
    yield Climb(task, "last", steps)
    inner = NonconvexFrankWolfe(steps)
    rivals: list[Solver] = [TwoPhase(inner) if constraint.down_closed else inner]
    rivals += [ProjectedGradientAscent(steps)] * constraint.projects_cheaply
    for rival in rivals:
        yield Rival(task, rival)
        yield Climb(task, "last", steps)
    yield from [Kicks(task)] * (not few)
    if constraint.dimension <= SHORTLIST:
        yield Exchanges(task)
    yield Climb(task, "best", steps)


def _guarantee(task: Task) -> list[Stage]:
    """After a search made for the problem, a solver is worth running only for its guarantee."""
    return [each for each in guarantors(task)[:1] if each.guarantee.ratio is not None]
