"""Bounds on slices in this process, by the code that shards run. Tiny blocks cut small graphs."""

import numpy as np
import pytest
from scipy import sparse

import wolfepack
from problems import random_graph
from wolfepack_machine.threads import use_threads
from wolfepack_solvers.bounds import relaxation, semidefinite
from wolfepack_solvers.bounds.running import RunningBound
from wolfepack_solvers.bounds.tight import tight_bound
from wolfepack_solvers.numerics.blocks import use_block_size
from wolfepack_solvers.sharding.local import local_space

SIZE = 100
RANDOM = np.random.default_rng(0)
DIRECTED = random_graph(RANDOM, SIZE, directed=True, weighted=True)[0]
PLAIN = wolfepack.load_graph(f"powerlaw:nodes={SIZE},edges=150")
COSTS, GROUPS = RANDOM.integers(0, 4, SIZE), RANDOM.integers(0, 4, SIZE)
TABLE = RANDOM.random((SIZE, 60)) * (RANDOM.random((SIZE, 60)) < 0.1)
PROBLEMS = {
    "revenue": lambda: (wolfepack.Revenue(PLAIN, q=0.5), wolfepack.Budget([4] * SIZE, "20%")),
    "cut": lambda: (wolfepack.MaxCut(DIRECTED), wolfepack.GroupBudgets(GROUPS, "20%")),
    "ising": lambda: (wolfepack.Ising(PLAIN, field=COSTS), wolfepack.Box(1, dimension=SIZE)),
    "quadratic": lambda: (
        wolfepack.RandomQuadratic(dimension=SIZE, density=0.1),
        wolfepack.Budget(1 / (1 + GROUPS), "15%", weights=COSTS),
    ),
    "cover": lambda: (wolfepack.SetCover(TABLE > 0), wolfepack.Budget([1] * SIZE, 5)),
    "influence": lambda: (
        wolfepack.Influence(TABLE, activation=0.3),
        wolfepack.PartitionMatroid(np.arange(SIZE) // 10),
    ),
}


@pytest.fixture
def _short(monkeypatch):
    """A few steps of everything, which is enough to tell bits apart."""
    chebyshev = semidefinite.deficit_by_chebyshev
    monkeypatch.setattr(semidefinite, "DENSE", 0)
    monkeypatch.setattr(semidefinite, "_MOST_SWEEPS", 4)
    monkeypatch.setattr(semidefinite, "deficit_by_chebyshev", lambda *a: chebyshev(*a[:2], 20))
    monkeypatch.setattr(relaxation, "_STEPS", 1)
    with use_block_size(16):
        yield


def every_bound(objective, constraint):
    running, x = RunningBound(objective, constraint, None), constraint.upper / 7
    running.open()
    found = [running.bound]
    running.bound = None
    running.see(x, *objective.evaluate(x))
    running.close(x)
    if form := objective.known_structure().quadratic:
        return [*found, running.bound, semidefinite.semidefinite_bound(form, constraint)]
    return [running.bound, tight_bound(objective, constraint)]


@pytest.mark.usefixtures("_short")
@pytest.mark.parametrize("name", PROBLEMS)
def test_any_number_of_slices_gives_the_same_bounds_and_gathers_nothing(name):
    objective, constraint = PROBLEMS[name]()
    with use_threads(1):
        expected = every_bound(objective, constraint)
    assert expected[-1]
    # Nine shards are more than there are blocks, so some slices are empty.
    for shards in (1, 2, 9) if name in ("revenue", "quadratic") else (3,):
        space = local_space(objective.workloads(), SIZE, shards)
        with use_threads(3 if shards == 1 else 1):
            assert every_bound(objective, constraint.on_slices(space)) == expected
        assert space.gathers == 0


@pytest.mark.usefixtures("_short")
def test_a_shift_on_slices_sends_no_vector_and_leaves_nothing_behind():
    objective, budget = wolfepack.Revenue(PLAIN), wolfepack.Budget(10, 50, dimension=SIZE)
    space = local_space(objective.workloads(), SIZE, 3)
    sliced = budget.on_slices(space)
    tight_bound(objective, sliced)
    assert (sliced.upper + 1).any()
    assert (space.gathers, space.scatters) == (0, 0)
    assert all(len(shard.values) <= 2 for shard in space.transport.shards)


@pytest.mark.parametrize("step", [1, 16, 64])
def test_neighbours_that_move_in_one_phase_still_settle(step):
    """In an even ring every edge can be cut, so the semidefinite value is their number."""
    size = 8 * 16
    ring = sparse.csr_array(np.roll(np.eye(size), step, axis=1))
    cut = wolfepack.MaxCut(wolfepack.load_graph((ring + ring.T > 0) * 1.0, directed=False))
    form, edges = cut.known_structure().quadratic, size if step < 64 else size // 2
    with use_block_size(16), use_threads(1):
        bound = semidefinite.semidefinite_bound(form, wolfepack.Box(1, dimension=size))
    assert edges <= bound.value < 1.002 * edges
