"""The default solver: a strong local method, together with the best guarantee that applies."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from wolfepack_solvers.algorithms.base import Solver, State, Step
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.algorithms.search.base import Task
from wolfepack_solvers.algorithms.search.guarantors import best_guarantee, guarantors
from wolfepack_solvers.algorithms.search.noisy import through_noise
from wolfepack_solvers.algorithms.search.plan import stages
from wolfepack_solvers.algorithms.search.schedule import Schedule
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import require_count, require_seed
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.subclasses import is_shipped


@dataclass(frozen=True)
class Auto(Solver):
    """Chooses its methods from the problem, and returns the best point that any of them finds.

    It climbs first, so a good answer comes soon. Then it searches further, by annealing where the
    objective's formula is known, and runs the algorithm with the best guarantee. Each step is the
    best so far. Under a limit on time or calls it goes on searching until that limit, or until its
    answer is proved optimal.

    Args:
        iterations: The effort. Its searches grow in proportion, and the algorithm with the
            guarantee takes this many steps. By default, 100.
        seed: Seeds its random choices. The same seed gives the same answer. By default, 0.

    Example:
        >>> cut, box = wolfepack.MaxCut("florentine-families"), wolfepack.Box(1, dimension=15)
        >>> wolfepack.solve(cut, box, wolfepack.Auto(iterations=200)).value
        17.0
    """

    iterations: int = 100
    seed: int = 0
    _endless: ClassVar[bool] = False

    def __post_init__(self) -> None:
        require_count("iterations", self.iterations)
        require_seed(self.seed)

    def steps(self, objective: Objective, constraint: Constraint) -> Iterator[Step]:
        return self._after(objective, constraint, None)

    def resume(self, objective: Objective, constraint: Constraint, state: State) -> Iterator[Step]:
        return self._after(objective, constraint, state)

    def _after(
        self, objective: Objective, constraint: Constraint, state: State | None
    ) -> Iterator[Step]:
        task, endless = self._task(objective, constraint), self._endless
        if objective.properties.noisy:
            return through_noise(task, state, endless=endless)
        return Schedule(stages(task, endless=endless), state, endless=endless).steps()

    def _task(self, objective: Objective, constraint: Constraint) -> Task:
        return Task(objective, constraint, self.iterations, self.seed)

    def guarantee(self, objective: Objective, constraint: Constraint) -> Guarantee:
        return best_guarantee(self._task(objective, constraint))

    def objection(self, objective: Objective, constraint: Constraint) -> str | None:
        if objective.properties.smooth or guarantors(self._task(objective, constraint)):
            return None
        return "needs a smooth objective, or else exact values and a down-closed constraint"

    def open_ended(self) -> Solver:
        return _OpenEndedAuto(self.iterations, self.seed) if type(self) is Auto else self

    @property
    def runs_on_slices(self) -> bool:
        return is_shipped(self)

    @property
    def stays_feasible(self) -> bool:
        return is_shipped(self)

    @property
    def takes_start(self) -> bool:
        return True


class _OpenEndedAuto(Auto):
    _endless = True
