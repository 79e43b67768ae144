"""What `auto`, rounding and the bounds get wrong on a small problem, judged by brute force."""

from typing import NamedTuple

import numpy as np

import wolfepack

NEAR = 0.01


class Outcome(NamedTuple):
    false: list[str]
    """Infeasible answers, bounds below the optimum, and failures."""
    missed: list[str]
    """Answers that are more than 1% below the optimum."""
    rounded: bool = False
    proved: float | None = None
    """The optimum over the bound."""


def judge(problem, optima, worth=1.0, solver=None):
    """The outcome of a run with `certify`, or None if the problem is refused as not fitting."""
    try:
        result = _solve(problem, solver, optima.whole is not None and np.all(problem.units == 1))
    except wolfepack.InputError as error:
        return None if not problem.objective.properties.smooth else Outcome([str(error)], [])
    except wolfepack.RunError as error:
        return Outcome([f"failed: {error}"], [])
    false, missed, best, noise = [], [], optima.best, 1e-12 * optima.spread
    answers = [("answer", result.x, optima.best)]
    answers += [("rounded", result.rounded.x, optima.whole)] if result.rounded else []
    for what, given, optimum in answers:
        x = problem.plain(given)
        # Stability is rounded to equal shares on a stable set.
        whole = not np.any(x % 1) or (
            type(problem.exact) is wolfepack.Stability and len({*x[x > 0]}) == 1
        )
        if not problem.limits.hold(x, 1e-9) or (what == "rounded" and not whole):
            false.append(f"the {what} {x.tolist()} is infeasible")
            continue
        value = problem.exact.value(np.clip(x, 0, problem.limits.upper))
        best = max(best, value)
        if value < optimum - NEAR * abs(optimum) - 1e6 * noise:
            missed.append(f"{what} {value:.6g} of {optimum:.6g}")
    bound = None if result.bound is None else result.bound.value / worth
    if bound is not None and bound < best - 1e-9 * abs(best) - noise:
        false.append(f"bound {bound:.12g} ({result.bound.method}) is below {best:.12g}")
    if bound is None and (bound := wolfepack.certify(problem.objective, problem.constraint)):
        false.append(f"the run lost its bound {bound.value / worth:.12g} ({bound.method})")
        bound = None
    return Outcome(
        false, missed, bool(result.rounded), best / bound if bound and best > 0 else None
    )


def _solve(problem, solver, rounding):
    try:
        return wolfepack.solve(*problem[:2], solver, certify=True, rounding=rounding, threads=1)
    except wolfepack.InputError:
        if not rounding:
            raise
        return _solve(problem, solver, rounding=False)
