"""Coverage, influence and sampled extensions on slices, in this process."""

import numpy as np
import pytest

import wolfepack
from problems import random_graph
from wolfepack_solvers.numerics.blocks import use_block_size
from wolfepack_solvers.objectives.structure import concave_above
from wolfepack_solvers.sharding.local import LocalShards, local_space

SIZE = 100
RANDOM = np.random.default_rng(0)
DIRECTED = random_graph(RANDOM, SIZE, directed=True, weighted=True, density=0.03)[0]
PLAIN = wolfepack.load_graph(f"powerlaw:nodes={SIZE},edges=300")
UNEVEN = RANDOM.random((SIZE, 3)) * 10.0 ** RANDOM.integers(-9, 9, (SIZE, 1))
CHANCES = RANDOM.choice([0.1, 0.5, 1], SIZE)
OBJECTIVES = {
    "cover": lambda: wolfepack.SetCover(PLAIN),
    "credits": lambda: wolfepack.SetCover(DIRECTED, credits=CHANCES),
    "facility": lambda: wolfepack.FacilityLocation(DIRECTED),
    "few uneven terms": lambda: wolfepack.FacilityLocation(UNEVEN),
    "flid": lambda: wolfepack.Flid(DIRECTED, utilities=9),
    "gibbs": lambda: wolfepack.Gibbs(PLAIN, field=CHANCES),
    "influence": lambda: wolfepack.Influence(PLAIN),
    "cascade": lambda: wolfepack.Influence(PLAIN, model="ic", p=0.1, samples=300),
    "threshold": lambda: wolfepack.Influence(DIRECTED, model="lt", activation=CHANCES, samples=7),
    "sampled cover": lambda: wolfepack.Multilinear(wolfepack.SetCover(PLAIN), growth=0.5),
    "sampled cut": lambda: wolfepack.Multilinear(wolfepack.MaxCut(DIRECTED)),
    "mean field": lambda: wolfepack.MeanField(wolfepack.FacilityLocation(DIRECTED)),
    "multi-resolution": lambda: wolfepack.MultiResolution(DIRECTED),
    "relaxation": lambda: concave_above(wolfepack.Influence(PLAIN, activation=1), 0.1, False),
}


@pytest.fixture(autouse=True)
def small_blocks():
    with use_block_size(16):
        yield


@pytest.mark.parametrize("name", OBJECTIVES)
def test_any_number_of_slices_gives_the_same_bits_and_gathers_nothing(name):
    objective, budget = OBJECTIVES[name](), wolfepack.Budget(1, 9.5, dimension=SIZE)
    assert objective.runs_on_slices

    def solved(constraint):
        objective.prepare()
        *_, last = wolfepack.ShrunkenFrankWolfe(iterations=3).steps(objective, constraint)
        return last.x, (last.value, objective.estimate(last.x))

    x, values = solved(budget)
    # Nine shards are more than there are blocks, so some slices are empty.
    for shards in (1, 2, 3, 5, 9):
        space = local_space(objective.workloads(), SIZE, shards)
        found, found_values = solved(budget.on_slices(space))
        scatters = space.scatters
        objective.evaluate(found)
        assert (space.gathers, space.scatters) == (0, scatters)
        assert (np.asarray(found).tobytes(), found_values) == (x.tobytes(), values)


def test_shards_exchange_only_what_their_terms_hold(monkeypatch):
    sent, deliver = [], LocalShards.deliver

    def record(self, outboxes):
        sent.append(np.size(outboxes[0][1]) + np.size(outboxes[1][0]))
        return deliver(self, outboxes)

    monkeypatch.setattr(LocalShards, "deliver", record)
    cover = wolfepack.SetCover(np.eye(96) + np.roll(np.eye(96), 1, axis=1))
    space = local_space(cover.workloads(), 96, 2)
    x = wolfepack.Box(0.5, dimension=96).on_slices(space).upper
    assert np.asarray(cover.evaluate(x)[1]).tolist() == [1] * 96
    # Each half of the ring reaches one item of the other: its number, its x and its slope.
    assert sent == [2, 2, 2]


@pytest.mark.parametrize("model", ["facility", "ic", "lt"])
def test_building_it_copies_none_of_the_graph(model):
    influence = wolfepack.Influence(PLAIN, model=model)
    (work,) = influence.workloads()
    rows = work.rows if model == "facility" else work.arcs.into
    assert rows.columns is PLAIN.targets
    assert "_whole" not in vars(work)


@pytest.mark.parametrize("kind", ["SetCover", "FacilityLocation", "Flid", "Gibbs"])
def test_a_graph_is_not_copied_and_gives_what_its_matrix_with_loops_does(kind):
    make, x = getattr(wolfepack, kind), RANDOM.random(SIZE)
    assert make(PLAIN).terms.rows.columns is PLAIN.targets
    for graph in (PLAIN, DIRECTED):
        matrix = graph.to_scipy().toarray()
        direct, written = make(graph), make(matrix + matrix.max() * np.eye(SIZE))
        assert direct.properties == written.properties
        np.testing.assert_allclose(*(np.append(*f.evaluate(x)) for f in (direct, written)))


def test_a_noisy_objective_can_be_judged_and_put_back_without_disturbing_its_stream():
    noisy = wolfepack.Sum([OBJECTIVES["sampled cover"](), OBJECTIVES["sampled cut"]()])
    x = np.full(SIZE, 0.1)
    noisy.value(x)
    state, following = noisy.random_state(), [noisy.value(x), noisy.value(x)]
    noisy.restore(state)
    noisy.estimate(x)
    assert [noisy.value(x), noisy.value(x)] == following != following[::-1]
