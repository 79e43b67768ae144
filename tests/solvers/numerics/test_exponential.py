import math

import numpy as np
import pytest

from wolfepack_solvers.numerics.exponential import exponentials


def test_both_are_within_two_units_of_the_last_place():
    random = np.random.default_rng(0)
    tiny = np.exp(random.uniform(-700, 0, 2000))
    for t in [*random.uniform(-745, 709, 4000), *random.uniform(-3, 3, 4000), *tiny, *-tiny]:
        for found, expected in zip(exponentials(t), (math.exp(t), math.expm1(t)), strict=True):
            assert abs(found - expected) <= 2 * math.ulp(expected)


@pytest.mark.parametrize(
    ("t", "expected"),
    [(0.0, (1, 0)), (-1e9, (0, -1)), (-math.inf, (0, -1)), (800.0, (math.inf,) * 2)],
)
def test_the_ends_are_exact(t, expected):
    assert exponentials(t) == expected


def test_nan_passes():
    assert np.isnan(exponentials(math.nan)).all()
