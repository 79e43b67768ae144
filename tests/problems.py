"""Small objectives with known structure, and brute force to judge solvers by."""

import itertools
import pickle
from importlib.util import find_spec

import numpy as np
import pytest
from scipy import sparse

import wolfepack
from wolfepack import Objective, Properties
from wolfepack.problems.making import make_problem
from wolfepack.problems.request import TrialRequest
from wolfepack.registry.solvers import SOLVERS
from wolfepack_solvers.sharding.workloads import routed


class Quadratic(Objective):
    """½ xᵀHx + h·x + c on the unit box."""

    upper = 1.0

    def __init__(self, hessian, linear, constant=0.0, **properties):
        self.hessian, self.linear = np.asarray(hessian, float), np.asarray(linear, float)
        self.constant = constant
        self.dimension = len(self.linear)
        self.properties = Properties(**properties)
        self.lipschitz = np.linalg.norm(self.hessian, 2)

    def evaluate(self, x):
        return self.values(x[None])[0], self.hessian @ x + self.linear

    def values(self, points):
        curve = np.einsum("pi,ij,pj->p", points, self.hessian, points)
        return curve / 2 + points @ self.linear + self.constant


def dr_quadratic(random, *, monotone, dimension=3):
    hessian = -random.random((dimension, dimension))
    hessian += hessian.T
    slopes = -hessian.sum(axis=1)
    linear = slopes * (1 + random.random(dimension) if monotone else random.random(dimension))
    objective = Quadratic(hessian, linear, dr_submodular=True, non_negative=True, monotone=monotone)
    # It is concave along each axis, so its least value is at a corner.
    corners = np.array(list(itertools.product([0.0, 1.0], repeat=dimension)))
    objective.constant = -objective.values(corners).min()
    return objective


def concave_quadratic(random, dimension=3):
    root = random.normal(size=(dimension, dimension))
    return Quadratic(-root @ root.T, random.normal(1, 1, dimension), concave=True)


def random_budget(random, dimension=3):
    weights = random.uniform(0.2, 2, dimension)
    return wolfepack.Budget(1.0, random.uniform(0.1, 1.1) * weights.sum(), weights=weights)


def grid_optimum(objective, constraint, points=41):
    axes = np.meshgrid(*(np.linspace(0, upper, points) for upper in constraint.upper))
    grid = np.stack(axes, axis=-1).reshape(-1, constraint.dimension)
    return objective.values(grid[grid @ constraint.weights <= constraint.budget]).max()


def random_graph(random, nodes, *, directed, weighted, density=0.2):
    """A graph and its dense matrix, made independently of each other's layout."""
    matrix = (random.random((nodes, nodes)) < density) * 1.0
    matrix[0, 1] = 1.0
    if weighted:
        matrix *= random.uniform(0.1, 5, matrix.shape)
    np.fill_diagonal(matrix, 0)
    if not directed:
        matrix = np.triu(matrix) + np.triu(matrix).T
    return wolfepack.load_graph(sparse.csr_array(matrix), directed=directed), matrix


def karate():
    graph = wolfepack.load_graph("karate-club")
    return wolfepack.Revenue(graph, q=0.8), wolfepack.Budget(10, 60, dimension=graph.nodes)


NO_GRADIENT = ["double-greedy", "coordinate-greedy", "lazy-greedy", "bi-greedy", "black-box-greedy"]
"""The solvers that work from values alone."""

IPOPT = pytest.param(
    "ipopt", marks=pytest.mark.skipif(not find_spec("cyipopt"), reason="needs the extra 'ipopt'")
)
EVERY_SOLVER = [IPOPT if name == "ipopt" else name for name in SOLVERS.names()]
"""The solvers' names, as the parameters of a test that runs each."""


def fitting(solver, objective, constraint):
    """The problem; or, if the solver refuses it, the same on a box, or a cut on the unit box."""
    if solver.objection(objective, constraint):
        constraint = wolfepack.Box(constraint.upper)
    if solver.objection(objective, constraint):
        objective = wolfepack.MaxCut(wolfepack.load_graph("karate-club"))
        constraint = wolfepack.Box(1, dimension=34)
    return objective, constraint


def in_parts(objective, count):
    """Route the objective's work through `count` pickled parts, as shards do, but without Ray."""
    return routed(routes_to_parts(objective, count))


def routes_to_parts(objective, count):
    def route(workload):
        parts = [pickle.loads(pickle.dumps(part)) for part in workload.split(count)]
        assert len(parts) == count
        return lambda message: [part.compute(message) for part in parts]

    return {workload: route(workload) for workload in objective.workloads()}


def subsets(count):
    return map(np.array, itertools.product([False, True], repeat=count))


def extension(function, x):
    """The multilinear extension of a function of boolean masks, by enumeration."""
    return sum(np.where(mask, x, 1 - x).prod() * function(mask) for mask in subsets(len(x)))


def extension_gradient(function, x):
    ends = [[np.where(np.arange(len(x)) == i, end, x) for end in (1, 0)] for i in range(len(x))]
    return np.array([extension(function, high) - extension(function, low) for high, low in ends])


SMALL = "random-matrix:rows=9,columns=12,density=0.4"
SQUARE = "random-matrix:rows=9,density=0.4"
GRAPH = "florentine-families"
EXAMPLES = [
    ("revenue", GRAPH),
    ("trial-revenue:products=2,alpha=1:2", SQUARE),
    ("trial-revenue:gamma=0", GRAPH),
    ("influence", "davis-southern-women"),
    ("influence:model=ic,p=0.3,samples=3000", GRAPH),
    ("influence:model=lt,samples=3000,activation=1", SQUARE),
    ("multilinear:function=coverage", GRAPH),
    ("multilinear:function=cut,growth=0.5", SQUARE),
    ("multilinear:function=facility-location", SMALL),
    ("multilinear:function=ising,samples=16", GRAPH),
    ("quadratic:linear=-1", SQUARE),
    ("random-quadratic:dimension=8", None),
    ("random-quadratic:dimension=8,monotone=true,density=0.5", None),
    ("stability", GRAPH),
    ("max-cut", GRAPH),
    ("max-cut", SQUARE),
    ("ising", GRAPH),
    ("ising:field=3", GRAPH),
    ("gibbs:field=3", SMALL),
    ("gibbs:coefficients=1", SMALL),
    ("facility-location", SMALL),
    ("flid", SMALL),
    ("set-cover", GRAPH),
    ("budget-allocation:advertisers=2,importance=1:3", SMALL),
    ("budget-allocation", "davis-southern-women"),
    ("softmax", "random-kernel:items=8"),
    ("softmax:ridge=1", "random-kernel:items=8"),
    ("mean-field:function=flid", SMALL),
    ("mean-field:function=cut", GRAPH),
    ("summarization", SMALL),
    ("max-coverage", SMALL),
    ("sensors", SMALL),
    ("multi-resolution", SQUARE),
    ("scaled-facility", SMALL),
    ("deep:depth=3", SMALL),
]
"""Each registered objective on small data, with options that change what it declares."""


def example(text, dataset, constraint=None, budget=None):
    request = TrialRequest(objective=text, dataset=dataset, constraint=constraint, budget=budget)
    return make_problem(request, wolfepack.Observer())
