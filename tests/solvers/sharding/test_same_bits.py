"""Each solver, constraint and objective that runs on slices, on the code that shards run."""

import numpy as np
import pytest

import wolfepack
from problems import random_graph
from wolfepack.registry.choices import Choice
from wolfepack.registry.solvers import SOLVERS
from wolfepack_solvers.algorithms.search import facilities, guarantors, heavy_ball, quadratics
from wolfepack_solvers.constraints.groups import EqualRuns
from wolfepack_solvers.numerics.blocks import use_block_size
from wolfepack_solvers.sharding.local import local_space

SIZE, BLOCK = 66, 16
RANDOM = np.random.default_rng(0)
DIRECTED = random_graph(RANDOM, SIZE, directed=True, weighted=True)[0]
PLAIN = wolfepack.load_graph(f"powerlaw:nodes={SIZE},edges=200")
COSTS, GROUPS = RANDOM.integers(0, 4, SIZE), RANDOM.integers(0, 4, SIZE)
OBJECTIVES = {
    "revenue": lambda: wolfepack.Revenue(PLAIN, q=0.5),
    "directed revenue": lambda: wolfepack.Revenue(DIRECTED),
    "cut": lambda: wolfepack.MaxCut(DIRECTED),
    "ising": lambda: wolfepack.Ising(PLAIN, field=COSTS + 1.0),
    "quadratic": lambda: wolfepack.RandomQuadratic(dimension=SIZE, density=0.1),
    "coverage": lambda: wolfepack.SetCover(PLAIN),
    "facility": lambda: wolfepack.FacilityLocation(DIRECTED),
    "influence": lambda: wolfepack.Influence(PLAIN, model="ic", samples=500),
    "sampled": lambda: wolfepack.Multilinear(wolfepack.SetCover(PLAIN), samples=128),
}
CONSTRAINTS = {
    "box": lambda: wolfepack.Box(1, dimension=SIZE),
    "budget": lambda: wolfepack.Budget(1, 20.5, dimension=SIZE),
    "costs": lambda: wolfepack.Budget(1 / (1 + GROUPS), "15%", weights=COSTS),
    "groups": lambda: wolfepack.GroupBudgets(GROUPS, "20%"),
    "partition": lambda: wolfepack.PartitionMatroid(EqualRuns(SIZE, 20)),
}
CHOICES = [
    *("frank-wolfe:", "nonconvex-fw:", "submodular-fw:", "shrunken-fw:", "stochastic-fw:"),
    *("nonmonotone-fw:", "two-phase:", "boosted-pga:", "aided-fw:", "nonmonotone-pga:", "auto:"),
    *(f"frank-wolfe:step={rule}," for rule in ("curvature", "line-search")),
    *(
        f"pga:step={rule},"
        for rule in ("backtracking", "lipschitz", "oblivious", "sqrt", "constant")
    ),
]


def bits(solver, objective, constraint, space=None):
    objective.prepare()
    steps = list(solver.steps(objective, constraint.on_slices(space) if space else constraint))
    assert not (space and space.gathers)
    return [(np.asarray(step.x).tobytes(), step.value, step.gap) for step in steps]


@pytest.mark.parametrize("row", range(len(OBJECTIVES)), ids=list(OBJECTIVES))
@pytest.mark.parametrize("column", range(len(CHOICES)), ids=[each[:-1] for each in CHOICES])
def test_any_number_of_slices_gives_the_same_bits_and_gathers_nothing(row, column, monkeypatch):
    """Each solver meets each objective, and both meet each constraint.

    Seven shards are more than there are blocks, so some slices are empty.
    """
    # As on a large problem, where auto leaves out the searches that need whole vectors.
    monkeypatch.setattr(quadratics, "LARGEST", 0)
    monkeypatch.setattr(facilities, "LARGEST", 0)
    monkeypatch.setattr(guarantors, "_FEW_VARIABLES", 0)
    monkeypatch.setattr(guarantors, "_FEW_ROWS", 0)
    monkeypatch.setattr(heavy_ball, "_LONGEST", 12)
    solver = SOLVERS.build(Choice.parse(f"{CHOICES[column]}iterations=3")).product
    with use_block_size(BLOCK):
        objective = [*OBJECTIVES.values()][row]()
        constraint = [*CONSTRAINTS.values()][(row + column) % len(CONSTRAINTS)]()
        assert solver.runs_on_slices
        assert objective.runs_on_slices
        assert constraint.runs_on_slices
        expected = bits(solver, objective, constraint)
        for shards in (1, 2, 3, 5, 7):
            space = local_space(objective.workloads(), SIZE, shards)
            assert bits(solver, objective, constraint, space) == expected
