"""Seeded problems of up to 10 variables, for every objective and constraint in the registries.

A `Variant` gives the same problem in other units or in another order, with the same random data.
"""

import zlib
from typing import NamedTuple

import numpy as np
from scipy import sparse

import wolfepack as wp
from wolfepack_solvers.constraints.lower import AtLeast

LEVELS = {2: 41, 3: 13, 4: 7, 5: 5, 6: 4, 7: 3, 8: 2, 9: 2, 10: 2}
"""How many levels of each variable the grid has, for each number of variables."""
MOST_WHOLE_POINTS = 2200


class Variant(NamedTuple):
    worth: float = 1.0
    """Multiplies the objective."""
    unit: float = 1.0
    """Multiplies one variable."""
    row: float = 1.0
    """Multiplies one row of the constraint, and its limit."""
    reordered: bool = False


VARIANTS = [
    Variant(),
    *(Variant(worth=worth) for worth in (1e25, 1e-25)),
    *(Variant(unit=unit) for unit in (1e10, 1e-10)),
    *(Variant(row=row) for row in (1e10, 1e-10)),
    Variant(reordered=True),
]


class Limits(NamedTuple):
    """lower ≤ x ≤ upper and rows × x ≤ limits, written without any of Wolfepack's code."""

    lower: np.ndarray
    upper: np.ndarray
    rows: np.ndarray
    limits: np.ndarray

    def hold(self, points, tolerance=1e-13):
        slack, room = tolerance * self.upper, tolerance * np.abs(self.rows) @ self.upper
        inside = (points >= self.lower - slack) & (points <= self.upper + slack)
        return inside.all(axis=-1) & (points @ self.rows.T <= self.limits + room).all(axis=-1)


class Instance(NamedTuple):
    objective: wp.Objective
    constraint: wp.Constraint
    exact: wp.Objective
    """The objective of the plain problem, without sampling where that can be done."""
    limits: Limits
    """Those of the plain problem."""
    order: np.ndarray
    units: np.ndarray

    def plain(self, x):
        """The point of the plain problem that x stands for."""
        return (np.asarray(x) / self.units)[np.argsort(self.order)]


class Data:
    """Random data for an objective, in some order of its variables."""

    def __init__(self, seed, order, worth=1.0):
        self.random, self.order, self.size = np.random.default_rng(seed), order, len(order)
        self._worth, self.unapplied = worth, worth

    def scaled(self, numbers):
        """Numbers to which the objective is proportional."""
        self.unapplied = 1.0
        return numbers * self._worth

    def pick(self, *options):
        return options[self.random.integers(len(options))]

    def each(self, low, high):
        return self.random.uniform(low, high, self.size)[self.order]

    def square(self, matrix):
        return matrix[np.ix_(self.order, self.order)]

    def table(self, columns=8):
        shape = self.size, columns
        matrix = self.random.exponential(1, shape) * (
            self.random.random(shape) < self.pick(0.3, 0.7)
        )
        matrix[0, 0] = 1.0
        return matrix[self.order]

    def levels(self):
        """Entries on the grid, so that it holds the optimum of a function that jumps at them."""
        steps = LEVELS[self.size] - 1
        return np.minimum(np.ceil(self.table() * steps / 2), steps) / steps

    def graph(self, scaled=True, signed=False):
        shape, directed = (self.size, self.size), self.pick(False, True)
        matrix = 1.0 * (self.random.random(shape) < self.pick(0.2, 0.5, 0.9))
        matrix[0, 1] = 1.0
        matrix *= self.pick(1.0, self.random.uniform(0.1, 5, shape))
        matrix *= self.random.choice([-1, 1], shape) if signed else 1
        np.fill_diagonal(matrix, 0)
        matrix = self.square(matrix if directed else np.triu(matrix) + np.triu(matrix).T)
        entries = sparse.csr_array(self.scaled(matrix) if scaled else matrix)
        return entries if signed else wp.load_graph(entries, directed=directed)

    def set_function(self):
        return OBJECTIVES[self.pick("set-cover", "max-cut", "facility-location", "flid")](self)


def _quadratic(data):
    entries = data.square(data.random.normal(size=(data.size,) * 2))
    hessian = data.pick(entries, -np.abs(entries), -entries @ entries.T)
    linear, constant = data.scaled(data.each(-1, 4)), data.scaled(data.pick(0, 0, 5))
    return wp.Quadratic(
        data.scaled(hessian), linear=linear, constant=constant, upper=data.pick(1, 3)
    )


def _random_quadratic(data):
    made = wp.RandomQuadratic(
        dimension=data.size, monotone=data.pick(False, True), seed=data.pick(*range(100))
    )
    return _permuted(made, data.order)


class Relabelled(wp.Objective):
    """A user's class: variable i is `units[i]` times the other objective's variable `order[i]`."""

    def __init__(self, other, order, units):
        self.other, self._order, self._units = other, order, units
        self.dimension, self.properties = other.dimension, other.properties
        self.upper = np.broadcast_to(other.upper, len(order))[order] * units

    def _theirs(self, x):
        return np.minimum((x / self._units)[np.argsort(self._order)], self.other.upper)

    def evaluate(self, x):
        value, gradient = self.other.evaluate(self._theirs(x))
        return value, gradient[self._order] / self._units

    def value(self, x):
        return self.other.value(self._theirs(x))


def _permuted(objective, order):
    in_order = np.array_equal(order, np.arange(len(order)))
    return objective if in_order else Relabelled(objective, order, 1.0)


def _in_units(objective, units):
    """Quadratics stay what they are, so that their own bounds and declarations meet the units."""
    form = objective.known_structure().quadratic
    if not form or np.any(form.rates):
        return Relabelled(objective, np.arange(len(units)), units)
    given = form.quadratic
    hessian = given.multiple * given.matrix.to_scipy().toarray() / np.outer(units, units)
    upper = np.max(objective.upper * units)
    return wp.Quadratic(hessian, linear=given.linear / units, constant=given.constant, upper=upper)


def _softmax(data):
    root = data.random.normal(size=(data.size, data.size))
    return wp.Softmax(data.square(root @ root.T), ridge=data.pick(0.1, 1.01))


def _similarities(data):
    entries = data.square(data.random.random((data.size, data.size)))
    return wp.MultiResolution(data.scaled(entries + entries.T))


def _flid(data):
    matrix = data.table()
    utilities = matrix.sum(axis=1) * data.each(0.2, 1.2)
    return wp.Flid(data.scaled(matrix), utilities=data.scaled(utilities))


def _credits(data):
    return data.scaled(data.random.exponential(1, 8))


OBJECTIVES = {
    "revenue": lambda d: wp.Revenue(d.graph(), q=d.pick(0.1, 0.5, 0.9)),
    "trial-revenue": lambda d: wp.TrialRevenue(
        d.graph(False), alpha=d.scaled(1), beta=d.scaled(3), gamma=d.scaled(1), uptake=d.each(0, 1)
    ),
    "influence": lambda d: wp.Influence(
        d.scaled(d.table()), activation=d.pick(1, d.each(0.05, 0.9))
    ),
    "influence (cascade)": lambda d: _permuted(
        wp.Influence(
            Data(d.pick(*range(1000)), np.arange(d.size)).graph(False),
            model=d.pick("ic", "lt"),
            activation=d.pick(1, 0.3),
            samples=500,
        ),
        d.order,
    ),
    "multilinear": lambda d: wp.Multilinear(d.set_function()),
    "quadratic": _quadratic,
    "random-quadratic": _random_quadratic,
    "stability": lambda d: wp.Stability(d.graph(False)),
    "max-cut": lambda d: wp.MaxCut(d.graph()),
    "max-cut (signed)": lambda d: wp.MaxCut(d.graph(signed=True)),
    "ising": lambda d: wp.Ising(d.graph(), field=d.scaled(d.each(-0.5, 4))),
    "gibbs": lambda d: wp.Gibbs(d.table(), coefficients=-_credits(d), field=d.scaled(d.each(0, 2))),
    "facility-location": lambda d: wp.FacilityLocation(d.scaled(d.table())),
    "flid": _flid,
    "set-cover": lambda d: wp.SetCover(d.table(), credits=_credits(d)),
    "budget-allocation": lambda d: wp.BudgetAllocation(
        -np.expm1(-d.table() / 2), importance=d.scaled(1)
    ),
    "softmax": _softmax,
    "mean-field": lambda d: wp.MeanField(Data(d.pick(*range(1000)), d.order).set_function()),
    "summarization": lambda d: wp.Summarization(d.levels(), credits=_credits(d)),
    "max-coverage": lambda d: wp.MaxCoverage(d.levels(), credits=_credits(d)),
    "sensors": lambda d: wp.Sensors(d.scaled(d.table() + 0.1), p=d.pick(0.1, 0.6)),
    "multi-resolution": _similarities,
    "scaled-facility": lambda d: wp.ScaledFacility(
        d.scaled(d.table()), curve=d.pick("linear", "sqrt", "log")
    ),
    "deep": lambda d: wp.Deep(d.table(), curve=d.pick("log", "sqrt", "saturate"), width=4),
}
"""By their names in the registry, with a remark in brackets where one has two kinds."""
CONSTRAINTS = [
    *("box", "budget", "budget (costs)", "budget (lower bounds)", "minimum-spend", "groups"),
    *("partition", "simplex", "polytope", "polytope (signed)", "matching"),
]


def _limits(kind, random, upper):
    """Limits that some point of the grid keeps to, and each variable's group or ends."""
    size, steps = len(upper), LEVELS[len(upper)] - 1
    point = upper * random.integers(steps + 1, size=size) / steps
    point[random.integers(size)] = upper[0]
    groups = np.unique(random.integers(3, size=size), return_inverse=True)[1]
    members, ones, lower = np.eye(groups.max() + 1)[groups].T, np.ones((1, size)), 0 * upper
    match kind:
        case "box":
            rows, limits = ones[:0], np.empty(0)
        case "budget" | "budget (lower bounds)":
            lower = np.floor(point * (random.random(size) < 0.3)) if "lower" in kind else lower
            spare = random.uniform(0.1, 0.7) * (upper - lower).sum()
            rows, limits = ones, [lower.sum() + random.choice([spare, np.ceil(spare)])]
        case "budget (costs)":
            rows = random.choice([0, 0.3, 1, 1, 2.5, 7], (1, size))
            limits = rows @ upper * random.uniform(0.1, 0.7)
        case "groups":
            rows, limits = members, members @ upper * random.uniform(0.1, 0.8, len(members))
        case "partition":
            upper = np.minimum(upper, 1)
            rows, limits = members, random.integers(1, 3, len(members))
        case "minimum-spend":
            point = np.where(random.random(size) < random.choice([0, 0.6]), upper, point)
            least = members @ point * random.choice([0.5, 1])
            rows = np.vstack([ones, -members])
            limits = [point.sum() * random.choice([1, 1.3]), *-least]
        case "simplex":
            rows, limits = np.vstack([ones, -ones]), [point.sum(), -point.sum()]
        case "polytope":
            rows = random.random((3, size)) * (random.random((3, size)) < 0.7)
            limits = rows @ upper * random.uniform(0.1, 0.6, 3)
        case "polytope (signed)":
            rows = random.normal(size=(3, size))
            limits = rows @ point + upper[0] * random.random(3)
        case "matching":
            groups = np.array([random.choice(5, 2, replace=False) for _ in range(size)])
            upper, rows = np.minimum(upper, 1), np.eye(5)[groups].sum(axis=1).T
            limits = np.ones(5)
    return Limits(lower, upper, rows, np.array(limits, float)), groups


def _constraint(kind, given, groups, in_other_units):
    lower, upper, rows, limits = given
    if kind == "box":
        return wp.Box(upper)
    if kind.startswith("budget"):
        budget = wp.Budget(upper, limits[0], weights=rows[0])
        return AtLeast(budget, lower) if "lower" in kind else budget
    if in_other_units or kind.startswith("polytope"):
        return wp.Polytope(rows, limits, upper)
    return {
        "groups": lambda: wp.GroupBudgets(groups, limits, upper),
        "partition": lambda: wp.PartitionMatroid(groups, limits),
        "minimum-spend": lambda: wp.MinimumSpend(upper, limits[0], -limits[1:], groups=groups),
        "simplex": lambda: wp.Simplex(len(upper), limits[0], upper),
        "matching": lambda: wp.Matching(groups),
    }[kind]()


def instance(name, kind, seed, variant=None):
    """The problem with this objective, this kind of constraint and this seed."""
    worth, unit, row, reordered = variant or Variant()
    seed = zlib.crc32(f"{name}, {kind}, {seed}".encode())
    random = np.random.default_rng([seed, 1])
    size = int(random.choice(list(LEVELS)))
    shuffled, units = random.permutation(size), np.append(unit, np.ones(size - 1))
    order = shuffled if reordered else np.arange(size)

    exact = OBJECTIVES[name](Data(seed, np.arange(size)))
    objective = OBJECTIVES[name](data := Data(seed, order, worth))
    if data.unapplied != 1:
        objective = wp.Sum([objective], data.unapplied)
    if unit != 1:
        objective = _in_units(objective, units)

    tops = [top for top in (1, 2, 3, 10) if (top + 1) ** size <= MOST_WHOLE_POINTS]
    top = random.choice([1, 10] if kind == "minimum-spend" else tops)
    top = 1 if name in ("max-coverage", "summarization") else min(top, np.min(exact.upper))
    plain, groups = _limits(kind, random, np.full(size, float(top)))
    factors = np.append(row, np.ones(len(plain.limits)))[:-1]
    given = Limits(
        *(plain.lower[order] * units, plain.upper[order] * units),
        *(plain.rows[:, order] * factors[:, None] / units, plain.limits * factors),
    )
    constraint = _constraint(kind, given, groups[order], unit != 1 or row != 1)
    exact = exact.known_structure().closed_form or exact
    return Instance(objective, constraint, exact, plain, order, units)
