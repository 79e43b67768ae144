"""A vector in slices answers as the array would, and gathers only where it says so."""

import numpy as np
import pytest

from wolfepack_machine.threads import use_threads
from wolfepack_solvers.numerics import blockwise
from wolfepack_solvers.numerics.blocks import START, read_only, use_block_size
from wolfepack_solvers.numerics.sliced import place
from wolfepack_solvers.numerics.vectors import check_finite, dot, spread, total
from wolfepack_solvers.sharding.local import local_space
from wolfepack_solvers.sharding.workloads import BlockSum

SIZE = 45
X, Y = np.random.default_rng(0).normal(size=(2, SIZE))


@pytest.fixture(params=[1, 3, 8])
def space(request):
    with use_block_size(8):
        yield local_space([SUM], SIZE, request.param)


def numbered(x, start, first, second):
    first[:], second[:] = x + np.arange(start, start + len(x)), -x
    return x.sum(), x[x > 1]


def wave(x, block):
    return np.append(np.sin(x * block), np.cos(x.sum() * block))


SUM = BlockSum(wave)
ON_SHARDS = {
    "arithmetic": lambda x, y: (1 - x) / 3 * y + abs(x) ** 0.5 - -y,
    "ufuncs": lambda x, y: np.minimum(np.expm1(x), np.log1p(y * y)),
    "choices": lambda x, y: np.where((x > 0) & ~(y > 0), np.clip(x, 0, abs(y)), 2),
    "constants": lambda x, y: (
        np.full_like(x, 0.3) ** x + np.zeros_like(y) + np.ones_like(x, dtype=int)
    ),
    "an array": lambda x, y: Y * x + np.broadcast_to(2.0, SIZE),
    "types": lambda x, y: (5 * x).astype(np.int64).copy(),
    "extremes": lambda x, y: [x.max(), np.min(y), np.ones_like(x).max(), np.count_nonzero(x > y)],
    "truths": lambda x, y: [(x > 9).any(), np.all(x > -9), np.any(x > 0), (x > 0).all()],
    "sums": lambda x, y: [dot(x, y), total(x), dot(x, np.ones_like(y))],
    "a sample": lambda x, y: blockwise.sample((x, x * y, np.sqrt(abs(y)))),
    "indices": lambda x, y: blockwise.indices_like(x),
    "replies": lambda x, y: np.hstack(
        blockwise.collect_blocks(numbered, (x,), START, outputs=2)[:2]
    ),
    "outputs": lambda x, y: np.subtract(*blockwise.map_blocks(numbered, (x,), START, outputs=2)),
    "a workload": lambda x, y: SUM.total(x + y, 11),
    "sums at owners": lambda x, y: np.multiply(*(s := SUM.add_up((x, 11), x))[:1], s[1][0]),
    "pieces": lambda x, y: np.concatenate([*blockwise.pieces(x + y), *blockwise.pieces(0 * y)]),
    "from pieces": lambda x, y: blockwise.from_pieces(lambda start, stop: Y[start:stop], x) + x,
}


@pytest.mark.parametrize("name", ON_SHARDS)
def test_it_has_the_bits_of_an_array_without_gathering(space, name):
    found = ON_SHARDS[name](place(X, space), place(Y, space))
    assert space.gathers == 0
    found, expected = np.asarray(found), np.asarray(ON_SHARDS[name](X, Y))
    assert (found.dtype, found.tobytes()) == (expected.dtype, expected.tobytes())


def test_blockwise_sums_and_positions_are_those_of_numpy(space):
    x = place(X, space)
    assert dot(x, Y) == pytest.approx(X @ Y, rel=1e-13)
    assert np.array_equal(blockwise.sample((np.abs(x),))[0], np.abs(X[::9]))
    assert np.array_equal(
        blockwise.map_blocks(numbered, (x,), START, outputs=2)[0], X + range(SIZE)
    )


def test_anything_else_gathers_and_still_works(space):
    x = place(X, space)
    assert (np.argmax(x), x[3], x.sum(), x @ Y) == (X.argmax(), X[3], X.sum(), X @ Y)
    assert np.array_equal(np.concatenate([x, Y]), np.append(X, Y))
    assert space.gathers == 5
    with pytest.raises(TypeError, match="cannot be written into"):
        x += 1


def test_arithmetic_waits_for_a_question_and_stores_only_what_is_kept(space):
    x = place(X, space)
    y = (x + 1) * (x - 1) / 2
    assert space.rounds == 0
    assert y.max() == ((X + 1) * (X - 1) / 2).max()
    assert (space.rounds, len(space.transport.shards[0].values)) == (1, 2)
    del x
    y.min()
    assert len(space.transport.shards[0].values) == 1


def test_an_array_is_sent_again_only_if_it_can_have_changed(space):
    x, fixed, changing = place(X, space), read_only(Y), Y.copy()
    before = x + fixed + changing
    changing[:] = 0
    after = x + fixed + changing
    assert space.scatters == 4
    assert np.array_equal(before, X + Y + Y)
    assert np.array_equal(after, X + Y)


def test_the_first_entry_that_is_not_finite_is_reported_with_the_next_round(space):
    spoilt, reports = X.copy(), []
    spoilt[[20, 40]] = np.inf, np.nan
    for vector in (X, spoilt, place(spoilt, space)):
        check_finite(vector, lambda *report: reports.append(report))
    assert (reports, space.rounds) == ([(20, np.inf)], 0)
    space.flush()
    assert reports == [(20, np.inf)] * 2


def test_threads_change_no_bit_of_a_long_pass():
    x = np.random.default_rng(1).normal(size=200_000)
    answers = set()
    for threads in (1, 3):
        with use_threads(threads):
            for vector in (x, place(x, local_space([], len(x)))):
                answers.add((dot(np.exp(vector) - 1, vector), np.asarray(vector * x).tobytes()))
    assert len(answers) == 1


def test_one_number_for_a_billion_variables_takes_no_memory():
    upper = spread("upper", spread("upper", 2, 10**9), 10**9)
    assert (upper.strides, upper[-1], upper.flags.writeable) == ((0,), 2, False)
