"""Constraints as the command line spells them. Each takes the problem's variables, then options."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from scipy import sparse

from wolfepack.problems.constraint_files import LIMITS, MINIMUMS, read_ends, read_groups
from wolfepack.problems.inputs import Inputs
from wolfepack.registry.base import Registry
from wolfepack_solvers.constraints.amounts import budget_amount, full_cost
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.box import Box
from wolfepack_solvers.constraints.budget import Budget
from wolfepack_solvers.constraints.groups import EqualRuns, GroupBudgets, PartitionMatroid, Simplex
from wolfepack_solvers.constraints.minimum import MinimumSpend
from wolfepack_solvers.constraints.polytope import Matching, Polytope
from wolfepack_solvers.errors import InputError, require_count
from wolfepack_solvers.named.layouts import AsWritten, AugmentedMatrix, ByVariable, ConstraintMatrix
from wolfepack_solvers.numerics.vectors import Numbers, Vector, spread, uniform_vector

DEFAULT_BUDGET = "20%"


class Variables(NamedTuple):
    upper: Vector
    inputs: Inputs


def box(variables: Variables) -> Constraint:
    """The upper bounds alone."""
    return Box(variables.upper)


def budget(
    variables: Variables,
    *,
    budget: str = DEFAULT_BUDGET,
    costs: Annotated[Numbers, ByVariable] = 1.0,
) -> Constraint:
    """One budget for all variables, a unit of each costing its entry in `costs`."""
    weights = spread("costs", costs, len(variables.upper), least=0)
    return Budget(variables.upper, str(budget), weights=weights)


def groups(
    variables: Variables,
    *,
    file: str | None = None,
    count: int | None = None,
    budget: str = DEFAULT_BUDGET,
) -> Constraint:
    """A budget for each group: those in a file of node,group[,budget], or `count` equal runs."""
    if runs := _equal_runs(variables, file, count):
        return GroupBudgets(runs, str(budget), variables.upper)
    names, limits = _grouping(variables, file, count)
    return GroupBudgets(names, _amounts(variables, names, limits, budget), variables.upper)


def minimum_spend(
    variables: Variables,
    *,
    minimum: str = "0",
    file: str | None = None,
    count: int | None = None,
    budget: str = DEFAULT_BUDGET,
) -> Constraint:
    """One budget, with at least `minimum` spent in all, or on each group, given as for groups."""
    budget_amount(minimum, 0, "minimum")
    whole = file is None and count is None
    names, limits = _grouping(variables, file, 1 if whole else count, MINIMUMS)
    floors = _amounts(variables, names, limits, minimum)
    amount = budget_amount(
        budget, full_cost(variables.upper, uniform_vector(1, len(variables.upper)))
    )
    return MinimumSpend(variables.upper, amount, floors, groups=names)


def partition(
    variables: Variables, *, file: str | None = None, count: int | None = None, capacity: int = 1
) -> Constraint:
    """A partition matroid: at most `capacity` items from each group, given as for groups."""
    require_count("capacity", capacity, least=0)
    if runs := _equal_runs(variables, file, count):
        return PartitionMatroid(runs, capacity).capped(variables.upper)
    names, limits = _grouping(variables, file, count)
    capacities = {name: budget_amount(limits.get(name, capacity), math.nan) for name in set(names)}
    return PartitionMatroid(names, capacities).capped(variables.upper)


def simplex(variables: Variables, *, total: float = 1.0) -> Constraint:
    """The variables add up to exactly `total`."""
    return Simplex(len(variables.upper), total, variables.upper)


def polytope(
    variables: Variables,
    *,
    file: Annotated[Numbers, AugmentedMatrix] = None,
    a: Annotated[Numbers, ConstraintMatrix] = None,
    b: Annotated[Numbers, AsWritten] = None,
) -> Constraint:
    """Ax ≤ b, from a matrix `a` and limits `b`, or from one file whose last column is b."""
    if (file is None) != (a is not None and b is not None) or (a is None) != (b is None):
        raise InputError(
            "Write polytope:file=FILE, with b as its last column, or polytope:a=FILE,b=B."
        )
    if file is not None:
        both = sparse.csr_array(np.atleast_2d(file) if np.ndim(file) < 2 else file)
        a, b = both[:, :-1], both[:, [-1]].toarray()
    a = np.atleast_2d(a) if np.ndim(a) < 2 else a
    if a.shape[1] != len(variables.upper):
        raise InputError(
            f"A has {a.shape[1]:,} columns; it needs one for each of the "
            f"{len(variables.upper):,} variables."
        )
    return Polytope(a, b, variables.upper)


def matching(
    variables: Variables,
    *,
    file: str | None = None,
    left: int | None = None,
    bipartite: bool = False,
) -> Constraint:
    """The variables are edges: the rows of a file, or all pairs from `left` nodes to the rest."""
    count = len(variables.upper)
    require_count("left", left)
    if (file is None) == (left is None):
        raise InputError("Write matching:file=FILE, with two ends a row, or matching:left=N.")
    if file is not None:
        ends = np.array(read_ends(variables.inputs, file, count))
    elif left and count % left == 0:
        ends, bipartite = np.column_stack(np.divmod(np.arange(count), count // left)), True
    else:
        raise InputError(f"left must divide the number of variables, {count:,}.", option="left")
    if len(ends) != count:
        raise InputError(
            f"{file} has {len(ends):,} edges; it needs one for each of {count:,} variables."
        )
    return Matching(ends, bipartite=bipartite).capped(variables.upper)


def _amounts(variables: Variables, names: Any, limits: dict[str, str], usual: str) -> list[float]:
    """Each group's own limit or else the usual one, in the order of the groups' names."""
    distinct, numbers = np.unique(names, return_inverse=True)
    totals = np.bincount(numbers, variables.upper)
    pairs = zip(distinct, totals, strict=True)
    return [budget_amount(limits.get(name, usual), total) for name, total in pairs]


def _equal_runs(variables: Variables, file: str | None, count: int | None) -> EqualRuns | None:
    require_count("count", count)
    return EqualRuns(len(variables.upper), count) if count and file is None else None


def _grouping(
    variables: Variables, file: str | None, count: int | None, headings: set[str] = LIMITS
) -> tuple[Any, dict[str, str]]:
    """Each variable's group, and the limits that the file gives to groups."""
    size = len(variables.upper)
    require_count("count", count)
    if (file is None) == (count is None):
        raise InputError("Give the groups either as file=FILE, of node,group, or as count=N.")
    if file is None:
        return np.arange(size) * min(count or 1, size) // size, {}
    return read_groups(variables.inputs, file, size, headings)


CONSTRAINTS: Registry[Constraint] = Registry(
    "constraint",
    Constraint,
    {
        "budget": budget,
        "box": box,
        "minimum-spend": minimum_spend,
        "groups": groups,
        "partition": partition,
        "simplex": simplex,
        "polytope": polytope,
        "matching": matching,
    },
)
