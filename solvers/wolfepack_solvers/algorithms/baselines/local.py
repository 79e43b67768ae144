"""Quasi-Newton methods that find a local maximum: L-BFGS-B, SLSQP and Ipopt."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
import scipy  # Its optimize takes a third of a second to load, which waits for the first use.

from wolfepack_solvers.algorithms.base import Solver, Step, Stop, prefer, unchanged_since
from wolfepack_solvers.algorithms.baselines.callbacks import (
    AbandonedError,
    Callbacks,
    missing_extra,
)
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.algorithms.linear_form import LinearForm, box_objection, rows_objection
from wolfepack_solvers.algorithms.paths import Point
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import require_count, require_positive
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Objective

Loss = Callable[[Vector], tuple[float, Vector]]
"""What a library minimizes, with its gradient."""

_DENSE = 2_000
"""The most variables, and rows, for SLSQP. It keeps about ten dense squares of that side."""


@dataclass(frozen=True)
class LocalBaseline(Solver):
    """Runs a library's minimizer on the unit box, with the first slopes scaled to at most 1.

    Each iterate is a step, moved to the nearest feasible point if it breaks a limit. The answer is
    the best of them.
    """

    iterations: int = 1000
    tolerance: float = 1e-9

    def __post_init__(self) -> None:
        require_count("iterations", self.iterations)
        require_positive("tolerance", self.tolerance)

    @abstractmethod
    def _minimize(
        self, loss: Loss, z: Vector, form: LinearForm, report: Callable[[Vector], None]
    ) -> tuple[Vector, bool]:
        """Report each iterate from z on; return the last, and whether it has converged."""

    def steps(self, objective: Objective, constraint: Constraint) -> Iterator[Step]:
        return prefer(lambda step: step.value, self._iterates(objective, constraint))

    def _iterates(self, objective: Objective, constraint: Constraint) -> Iterator[Step]:
        form = LinearForm.of(constraint)
        first = latest = Point.at(constraint.start(), objective)
        yield Step(first.x, first.value, stop=None if len(form.free) else "gap")
        if not len(form.free):
            return
        scale = np.abs(first.gradient[form.free] * form.units).max() or abs(first.value) or 1.0

        def loss(z: Vector) -> tuple[float, Vector]:
            nonlocal latest
            if not np.array_equal(x := form.point(z), latest.x):
                latest = Point.at(x, objective)
            slopes = latest.gradient[form.free] * form.units
            return (first.value - latest.value) / scale, -slopes / scale

        def work(to: Callbacks[tuple[Vector, Stop]]) -> None:
            z, converged = self._minimize(
                lambda z: to.call(lambda: loss(z)),
                form.scaled(first.x),
                form,
                lambda z: to.emit((z, None)),
            )
            to.emit((z, "gap" if converged else "iterations"))

        for k, (z, stop) in enumerate(Callbacks(work), 1):
            x = form.member(z)
            value = latest.value if np.array_equal(x, latest.x) else objective.value(x)
            yield Step(x, value, stop=stop or ("iterations" if k == self.iterations else None))
            if k == self.iterations:
                return

    @property
    def _most_iterations(self) -> int:
        """The limit to give a library, which keeps it in 32 bits."""
        return min(int(self.iterations), int(np.iinfo(np.int32).max))

    @property
    def length(self) -> int:
        return self.iterations + 1

    @property
    def takes_start(self) -> bool:
        return unchanged_since(self, "takes_start")

    def guarantee(self, objective: Objective, constraint: Constraint) -> Guarantee:
        return Guarantee.none("it seeks a local maximum")

    def objection(self, objective: Objective, constraint: Constraint) -> str | None:
        if objective.properties.noisy:
            return "compares values, which must not be noisy"
        return super().objection(objective, constraint) or rows_objection(constraint)


@dataclass(frozen=True)
class Lbfgsb(LocalBaseline):
    """SciPy's L-BFGS-B, a limited-memory quasi-Newton method for a box alone.

    Args:
        iterations: The most steps to take. By default, 1,000.
        tolerance: It stops once the projected gradient, or a step's gain, is this small, as a
            share of the steepest slope at the start. By default, 1e-9.

    Example:
        >>> f = wolfepack.Quadratic(-2 * np.eye(2), linear=[1, 4])
        >>> wolfepack.solve(f, wolfepack.Box([1, 1]), "l-bfgs-b").x.round(3)
        array([0.5, 1. ])
    """

    def _minimize(
        self, loss: Loss, z: Vector, form: LinearForm, report: Callable[[Vector], None]
    ) -> tuple[Vector, bool]:
        options = {"ftol": self.tolerance, "gtol": self.tolerance, "maxfun": np.inf}
        return _scipy("L-BFGS-B", loss, z, report, {"maxiter": self._most_iterations, **options})

    def objection(self, objective: Objective, constraint: Constraint) -> str | None:
        return super().objection(objective, constraint) or box_objection(constraint)


@dataclass(frozen=True)
class Slsqp(LocalBaseline):
    """SciPy's SLSQP, sequential quadratic programming on dense matrices of up to 2,000 variables.

    Args:
        iterations: The most steps to take. By default, 1,000.
        tolerance: It stops once a step's gain is this small, as a share of the steepest slope at
            the start. By default, 1e-9.
    """

    def _minimize(
        self, loss: Loss, z: Vector, form: LinearForm, report: Callable[[Vector], None]
    ) -> tuple[Vector, bool]:
        rows, equal = form.rows.toarray(), form.low == form.high
        kinds = [kind for kind in (equal, ~equal) if kind.any()]
        limits = [
            scipy.optimize.LinearConstraint(rows[kind], form.low[kind], form.high[kind])
            for kind in kinds
        ]
        options = {"maxiter": self._most_iterations, "ftol": self.tolerance}
        return _scipy("SLSQP", loss, z, report, options, limits)

    def objection(self, objective: Objective, constraint: Constraint) -> str | None:
        if objection := super().objection(objective, constraint):
            return objection
        if constraint.dimension > _DENSE or len(constraint.inequalities()[1]) > _DENSE:
            return f"works on dense matrices, so it takes at most {_DENSE:,} variables and limits"
        return None


@dataclass(frozen=True)
class Ipopt(LocalBaseline):
    """The interior-point solver, with a limited-memory Hessian. It needs the extra `ipopt`.

    Args:
        iterations: The most steps to take. By default, 1,000.
        tolerance: Ipopt's `tol`: it stops once the conditions for a local maximum hold this
            closely, as a share of the steepest slope at the start. By default, 1e-9.
    """

    def _minimize(
        self, loss: Loss, z: Vector, form: LinearForm, report: Callable[[Vector], None]
    ) -> tuple[Vector, bool]:
        import cyipopt

        entries, accepted = form.rows.tocoo(), z

        def gradient(z: Vector) -> Vector:
            # Ipopt asks for gradients only at its iterates, which it does not pass on otherwise.
            nonlocal accepted
            accepted = z.copy()
            return loss(z)[1]

        callbacks = SimpleNamespace(
            objective=lambda z: loss(z)[0],
            gradient=gradient,
            constraints=lambda z: form.rows @ z,
            jacobian=lambda z: entries.data,
            jacobianstructure=lambda: (entries.row, entries.col),
            intermediate=lambda *progress: _goes_on(lambda: report(accepted)),
        )
        bounds = np.zeros(len(z)), np.ones(len(z)), form.low, form.high
        problem = cyipopt.Problem(len(z), len(form.high), callbacks, *bounds)
        for option in {**_IPOPT, "max_iter": self._most_iterations, "tol": self.tolerance}.items():
            problem.add_option(*option)
        z, outcome = problem.solve(z)
        return z, outcome["status"] in (0, 1)

    def objection(self, objective: Objective, constraint: Constraint) -> str | None:
        return super().objection(objective, constraint) or missing_extra("cyipopt", "ipopt")


_IPOPT = {
    "hessian_approximation": "limited-memory",
    "jac_c_constant": "yes",
    "jac_d_constant": "yes",
    # The objective may be undefined outside its box.
    "bound_relax_factor": 0.0,
    # Or a file ipopt.opt in the working folder would change the run without a trace.
    "option_file_name": "",
    "print_level": 0,
    "sb": "yes",
}


def _goes_on(report: Callable[[], None]) -> bool:
    try:
        report()
    except AbandonedError:
        return False
    return True


def _scipy(
    method: str,
    loss: Loss,
    z: Vector,
    report: Callable[[Vector], None],
    options: dict[str, Any],
    limits: Any = (),
) -> tuple[Vector, bool]:
    settings = {"bounds": scipy.optimize.Bounds(0, 1), "constraints": limits, "options": options}
    found = scipy.optimize.minimize(
        loss, z, method=method, jac=True, callback=lambda z: report(z), **settings
    )
    return found.x, bool(found.success)
