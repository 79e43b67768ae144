"""A solver of your own. Its fields are its options:

wolfepack run revenue --dataset karate-club --solver examples/momentum.py:Momentum:rate=0.5
"""

from collections.abc import Iterator
from dataclasses import dataclass

from wolfepack import Constraint, Objective, Solver, Step


@dataclass(frozen=True)
class Momentum(Solver):
    """Projected gradient ascent that keeps some of its last move."""

    iterations: int = 100
    rate: float = 1.0
    inertia: float = 0.5

    takes_start = True

    def steps(self, objective: Objective, constraint: Constraint) -> Iterator[Step]:
        x = last = constraint.start()
        for _ in range(self.iterations + 1):
            value, gradient = objective.evaluate(x)
            yield Step(x, value)
            x, last = constraint.project(x + self.rate * gradient + self.inertia * (x - last)), x
