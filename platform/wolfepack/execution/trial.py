"""One solver's run on a problem that is ready: driven, stored and tracked, however it ends."""

from dataclasses import dataclass

from wolfepack.execution.coordinator import Coordinator
from wolfepack.execution.interrupts import Interrupts
from wolfepack.execution.solver_spec import SolverSpec
from wolfepack.observer import Observer
from wolfepack.problems.problem import Problem
from wolfepack.results.outcome import Outcome
from wolfepack.results.run import Run, Spec
from wolfepack.storage.spec import RunSettings, resolve
from wolfepack.storage.workspace import new_id
from wolfepack.tracking.tracker import Tracker
from wolfepack_cluster.nodes.placement import Layout
from wolfepack_solvers.algorithms.bound import Bound
from wolfepack_solvers.objectives.base import Objective


@dataclass(frozen=True)
class Bench:
    """What the solvers of one command share."""

    problem: Problem
    described: Spec
    oracle: Objective
    bound: Bound | None
    layout: Layout
    rules: RunSettings
    tracker: Tracker
    observer: Observer

    def run(self, entrant: SolverSpec, interrupts: Interrupts) -> Run:
        rules, tracker = self.rules, self.tracker
        coordinator = Coordinator(
            *(self.oracle, self.problem.constraint, entrant.solver, rules.time_limit),
            bound=self.bound,
            rounding=rules.rounding,
            seed=rules.seed,
        )
        self.observer.started(entrant.label, entrant.solver.length)
        with interrupts.held():
            folder = tracker.begin(new_id(), resolve(self.described, entrant, self.layout, rules))
            live = tracker.live(folder)
            failure: BaseException | None = None
            try:
                for record in coordinator.records(interrupts.allowed):
                    live.log(record._asdict())
                    self.observer.stepped(record)
            except BaseException as error:
                failure = error
            outcome = Outcome.of(coordinator, failure)
            run = tracker.workspace.store(folder, outcome, self.problem.inputs.labels())
            run = tracker.finish(run, live)
            self.observer.finished(run)
            if failure and run.status == "interrupted":
                raise failure
        return run
