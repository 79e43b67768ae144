"""Solvers on slices in this process, by the code that shards run. Tiny blocks cut small graphs."""

import numpy as np
import pytest

import wolfepack
from problems import random_graph
from wolfepack.registry.choices import Choice
from wolfepack.registry.solvers import SOLVERS
from wolfepack_solvers.constraints.parabolas import Axes, respond
from wolfepack_solvers.numerics.blocks import use_block_size
from wolfepack_solvers.sharding.local import LocalShards, local_space

SIZE = 100
RANDOM = np.random.default_rng(0)
DIRECTED = random_graph(RANDOM, SIZE, directed=True, weighted=True)[0]
PLAIN = wolfepack.load_graph(f"powerlaw:nodes={SIZE},edges=300")
COSTS, GROUPS = RANDOM.integers(0, 4, SIZE), RANDOM.integers(0, 4, SIZE)
OBJECTIVES = {
    "revenue": lambda: wolfepack.Revenue(PLAIN, q=0.5),
    "directed revenue": lambda: wolfepack.Revenue(DIRECTED),
    "cut": lambda: wolfepack.MaxCut(DIRECTED),
    "ising": lambda: wolfepack.Ising(PLAIN, field=COSTS + 1.0),
    "quadratic": lambda: wolfepack.RandomQuadratic(dimension=SIZE, density=0.1),
}
CONSTRAINTS = {
    "box": lambda: wolfepack.Box(1, dimension=SIZE),
    "budget": lambda: wolfepack.Budget(1, 20.5, dimension=SIZE),
    "costs": lambda: wolfepack.Budget(1 / (1 + GROUPS), "15%", weights=COSTS),
    "groups": lambda: wolfepack.GroupBudgets(GROUPS, "20%"),
    "partition": lambda: wolfepack.PartitionMatroid(np.arange(SIZE) // 3),
}


@pytest.fixture(autouse=True)
def small_blocks():
    with use_block_size(16):
        yield


@pytest.mark.parametrize(("name", "rounds"), [("shrunken-fw", 2), ("frank-wolfe", 3)])
def test_a_step_takes_a_few_rounds_and_leaves_nothing_behind(name, rounds):
    objective = OBJECTIVES["revenue"]()
    space = local_space(objective.workloads(), SIZE, 3)
    solver = SOLVERS.build(Choice.parse(f"{name}:iterations=20")).product
    counts, held = [], []
    for _ in solver.steps(objective, CONSTRAINTS["budget"]().on_slices(space)):
        counts.append(space.rounds)
        held.append(len(space.transport.shards[0].values))
    assert np.median(np.diff(counts)) == rounds
    assert max(held) <= 8
    assert space.scatters == 0


def test_only_changed_entries_of_touched_columns_pass_between_shards(monkeypatch):
    sent, deliver = [], LocalShards.deliver

    def record(self, outboxes):
        sent[:] = [len(message[1]) for box in outboxes for message in box if type(message) is tuple]
        return deliver(self, outboxes)

    monkeypatch.setattr(LocalShards, "deliver", record)
    ring = np.roll(np.eye(SIZE), 1, axis=1)
    quadratic = wolfepack.Quadratic(ring + ring.T)
    zeros = (
        wolfepack.Box(0, dimension=SIZE).on_slices(local_space([quadratic.matrix], SIZE, 2)).upper
    )
    x = 1.0 + np.arange(SIZE)
    for change, count in ((0, 4), (1, 1), (0, 0)):
        x[[0, 20]] += change
        product = np.asarray(quadratic.matrix.times(zeros + x))
        assert product.tolist() == (np.roll(x, 1) + np.roll(x, -1)).tolist()
        assert sum(sent) == count


@pytest.mark.parametrize("name", CONSTRAINTS)
def test_parabolas_have_the_same_peak_on_slices(name):
    slopes, curves = np.random.default_rng(1).normal([[1], [-2]], 0.5, (2, SIZE))

    def peak(constraint):
        budgets, axes = constraint.group_structure(), Axes.of(0.7, constraint.upper)
        return respond(slopes, curves, axes, budgets, np.zeros(len(budgets.limits)), 1e-9)

    constraint = CONSTRAINTS[name]()
    expected = peak(constraint)
    for shards in (1, 3, 9):
        space = local_space([], SIZE, shards)
        found = peak(constraint.on_slices(space))
        assert space.gathers == 0
        assert [np.asarray(v).tobytes() for v in found] == [
            np.asarray(v).tobytes() for v in expected
        ]


def test_cuts_even_out_entries_and_variables():
    with use_block_size(64):
        matrix = wolfepack.MaxCut(wolfepack.load_graph("powerlaw:nodes=4000,edges=40000")).matrix
        shards = local_space([matrix], 4000, 4).transport.shards
    assert all(shard.span.start % 64 == 0 for shard in shards)
    work = [len(shard.parts[0].columns) + 12 * len(shard.span) for shard in shards]
    assert max(work) < 1.1 * np.mean(work)


def test_subclasses_and_other_constraints_do_not_claim_to_run_on_slices():
    class Mine(wolfepack.Budget):
        pass

    class Taxed(wolfepack.Revenue):
        pass

    assert all(make().runs_on_slices for make in (OBJECTIVES | CONSTRAINTS).values())
    others = Mine(1, 1, dimension=2), Taxed(PLAIN), wolfepack.Simplex(2)
    assert not any(each.runs_on_slices for each in others)
