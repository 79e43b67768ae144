"""SCIP: spatial branch and bound, which finds the global maximum of a small quadratic."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from wolfepack_solvers.algorithms.base import Solver, Step, Stop, unchanged_since
from wolfepack_solvers.algorithms.baselines.callbacks import (
    AbandonedError,
    Callbacks,
    missing_extra,
)
from wolfepack_solvers.algorithms.bound import ROUNDING, Bound
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.algorithms.linear_form import LinearForm, rows_objection
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.errors import require_count, require_non_negative
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.objectives.base import Coefficients, Objective
from wolfepack_solvers.objectives.structure import quadratic_form

_LARGEST = 20_000
"""The most variables and products. Beyond that, single stages of SCIP outlast a time limit."""
_EVENTS = 20
"""It reports each better point, and each of so many first events; then one in so many."""
_DUAL_TOLERANCE = 1e-7
"""SCIP's, by which each column of a linear program can lower its bound."""


class _Progress(NamedTuple):
    z: Vector | None
    """A point that is better than any before."""
    bound: float
    stop: Stop = None


class _Scaled(NamedTuple):
    """The objective is constant + scale × (zᵀ·products·z + linear·z), with entries within ±1."""

    products: sparse.coo_array
    linear: Vector
    scale: float
    constant: float

    @classmethod
    def of(cls, quadratic: Coefficients, form: LinearForm) -> "_Scaled":
        hessian = quadratic.multiple * quadratic.matrix.to_scipy()[form.free][:, form.free]
        hessian = hessian * form.units * form.units[:, None]
        products = sparse.coo_array(sparse.triu(hessian) + sparse.triu(hessian, 1)) / 2
        linear = np.asarray(quadratic.linear)[form.free] * form.units
        scale = float(np.abs(np.append(products.data, linear)).max(initial=0)) or 1.0
        return cls(products / scale, linear / scale, scale, quadratic.constant)

    def bound(self, dual: float) -> Bound | None:
        """SCIP's bound in the objective's units, raised to pay for its tolerances."""
        margin = _DUAL_TOLERANCE * (self.products.nnz + len(self.linear) + 10 * abs(dual))
        value = self.constant + self.scale * (dual + margin) + ROUNDING * abs(self.constant)
        return Bound(value, "branch and bound") if math.isfinite(value) else None


@dataclass(frozen=True)
class Scip(Solver):
    """The global solver SCIP, exact on small quadratics and cuts. It needs the extra `scip`.

    It reads the quadratic's coefficients, so its count of oracle calls says nothing of its work.
    Its bound becomes the run's certificate, even if the run is cut short.

    Args:
        nodes: The most nodes of the search tree to visit. By default, 100,000.
        tolerance: It stops once its bound is within this share of its best value, both less the
            value at 0. By default, 1e-6.

    Example:
        >>> f = wolfepack.Quadratic([[0, -9, -9], [-9, 0, 2], [-9, 2, 0]], linear=[4.1, 2, 2])
        >>> result = wolfepack.solve(f, wolfepack.Budget(1, 2, weights=[2, 1, 1]), "scip")
        >>> round(result.value, 4), result.guarantee.ratio
        (6.0, 1.0)
    """

    nodes: int = 100_000
    tolerance: float = 1e-6

    def __post_init__(self) -> None:
        require_count("nodes", self.nodes)
        require_non_negative("tolerance", self.tolerance)

    def steps(self, objective: Objective, constraint: Constraint) -> Iterator[Step]:
        x, form, known = constraint.start(), LinearForm.of(constraint), quadratic_form(objective)
        assert known
        value, scaled, start = objective.value(x), _Scaled.of(known.quadratic, form), form.scaled(x)
        yield Step(x, value)
        search = Callbacks[_Progress](lambda to: self._search(scaled, form, start, to))
        for z, dual, stop in search:
            if z is not None and (found := objective.value(member := form.member(z))) > value:
                x, value = member, found
            yield Step(x, value, stop=stop, bound=scaled.bound(dual), guaranteed=stop == "gap")

    def _search(
        self, scaled: _Scaled, form: LinearForm, start: Vector, to: Callbacks[_Progress]
    ) -> None:
        from pyscipopt import SCIP_EVENTTYPE as EVENT

        model, z = _model(scaled, form, start)
        model.setParams({"limits/totalnodes": int(self.nodes), "limits/gap": self.tolerance})
        events = count(1)

        def progress(improved: bool, stop: Stop = None) -> _Progress:
            best = model.getBestSol() if improved and model.getNSols() else None
            point = None if best is None else np.array([best[each] for each in z])
            dual = max(model.getDualbound(), model.getPrimalbound())
            return _Progress(point, math.inf if model.isInfinity(abs(dual)) else dual, stop)

        def notice(_: Any, event: Any) -> None:
            improved = event.getType() == EVENT.BESTSOLFOUND
            try:
                if improved or (number := next(events)) < _EVENTS or number % _EVENTS == 0:
                    to.emit(progress(improved))
            except AbandonedError:
                model.interruptSolve()

        work = [EVENT.PRESOLVEROUND, EVENT.NODESOLVED, EVENT.LPEVENT, EVENT.ROWADDEDLP]
        model.attachEventHandlerCallback(notice, [EVENT.BESTSOLFOUND, *work])
        try:
            model.optimizeNogil()
            solved = model.getStatus() in ("optimal", "gaplimit")
            last = progress(True, "gap" if solved else "iterations")
        finally:
            model.freeProb()
        to.emit(last)

    @property
    def takes_start(self) -> bool:
        return unchanged_since(self, "takes_start")

    def guarantee(self, objective: Objective, constraint: Constraint) -> Guarantee:
        return Guarantee(1.0, "f = OPT, within SCIP's tolerances (branch and bound)")

    def objection(self, objective: Objective, constraint: Constraint) -> str | None:
        known = quadratic_form(objective)
        if not known or np.any(known.rates):
            return "needs one of Wolfepack's quadratics, such as quadratic, max-cut or ising"
        if objective.dimension + len(known.quadratic.matrix.columns) // 2 > _LARGEST:
            return f"takes at most {_LARGEST:,} variables and products of two"
        return rows_objection(constraint) or missing_extra("pyscipopt", "scip")


def _model(scaled: _Scaled, form: LinearForm, start: Vector) -> tuple[Any, list[Any]]:
    """SCIP's objective must be linear, so it maximizes a variable that the quadratic bounds."""
    from pyscipopt import ExprCons, Model, quicksum

    model, products = Model(), scaled.products
    model.hideOutput()
    model.setParam("misc/catchctrlc", False)
    z, value = [model.addVar(ub=1) for _ in form.free], model.addVar(lb=None)
    terms = zip(products.data.tolist(), products.row, products.col, strict=True)
    quadratic = quicksum(entry * z[i] * z[j] for entry, i, j in terms)
    linear = quicksum(entry * each for entry, each in zip(scaled.linear.tolist(), z, strict=True))
    model.addCons(value <= quadratic + linear)
    for row, (low, high) in enumerate(zip(form.low, form.high, strict=True)):
        span = range(*form.rows.indptr[row : row + 2])
        spent = quicksum(float(form.rows.data[k]) * z[form.rows.indices[k]] for k in span)
        model.addCons(ExprCons(spent, lhs=low if low > -np.inf else None, rhs=high))
    model.setObjective(value, "maximize")
    first = model.createSol()
    worth = start @ (products.tocsr() @ start + scaled.linear)
    for variable, level in zip([*z, value], [*start, worth], strict=True):
        model.setSolVal(first, variable, level)
    model.addSol(first)
    return model, z
