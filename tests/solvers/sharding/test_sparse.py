"""The tiled product and the budget's oracle on vectors long enough for their shortcuts."""

import numpy as np
import pytest
from scipy import sparse

import wolfepack
from wolfepack_solvers.sharding.sparse import SparseMatrix
from wolfepack_solvers.sharding.workloads import routed


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("width", [200_000, 2**24 + 5])
def test_dense_and_sparse_vectors_give_the_bits_of_a_plain_product(width, weighted):
    random = np.random.default_rng(width)
    # Crowded first and last columns, so that searches meet long runs and the ends of tiles.
    columns = np.append(random.integers(0, width, 150_000), [0, 2**17 - 1, width - 1] * 5000)
    ends = random.integers(0, 300_000, len(columns)), columns
    matrix = sparse.csr_array((np.ones(len(columns)), ends), shape=(300_000, width))
    # With weights that are powers of two, a fused multiply-add in SciPy changes nothing.
    matrix.data = 2.0 ** random.integers(-3, 3, matrix.nnz) if weighted else np.ones(matrix.nnz)
    ours, sent = SparseMatrix.of(matrix), []
    parts = list(ours.split(3))

    def route(message):
        sent.append(
            sum(array.nbytes for array in message) if type(message) is not np.ndarray else 0
        )
        return [part.compute(message) for part in parts]

    for count in (0, 500, width // 10, width):
        x = np.zeros(width)
        x[random.integers(0, width, count)] = random.normal(size=count)
        x[[0, 2**17 - 1, -1]] = random.normal(size=3) * (count > 0)
        with routed({ours: route}):
            remote = ours.times(x)
        assert ours.times(x).tobytes() == remote.tobytes() == (matrix @ x).tobytes()
        assert sent[-1] == (12 * np.count_nonzero(x) if count < width else 0)


@pytest.mark.parametrize("share", [0, 1e-5, 0.01, 0.3, 0.6, 2])
@pytest.mark.parametrize("kind", ["normal", "ties", "periodic"])
def test_the_oracle_on_a_long_vector_is_the_sorted_one(kind, share):
    random, size = np.random.default_rng(0), 16384 * 8
    gradient = random.normal(0.3, 1, size)
    gradient = gradient.round() if kind == "ties" else gradient
    # The sample takes every eighth entry, and is then of no help.
    gradient[::8] += 3 * (kind == "periodic")
    upper, costs = random.integers(0, 4, size), random.integers(1, 3, size)
    budget = round(share * (upper @ costs))
    order = np.argsort(-gradient / costs, kind="stable")
    spent = np.diff(np.minimum(np.cumsum((upper * costs)[order]), budget), prepend=0)
    expected = np.zeros(size)
    expected[order] = spent / costs[order] * (gradient[order] > 0)
    vertex = wolfepack.Budget(upper, budget, weights=costs).maximize_linear(gradient)
    assert vertex.tolist() == expected.tolist()
