import pytest

import wolfepack


@pytest.mark.parametrize("weights", [[1, -1], [1e20, -2e20, 1e20], [-1e-20, 1e-20]])
def test_rounding_in_terms_that_cancel_refutes_nothing(weights):
    report = wolfepack.check(wolfepack.Modular(weights))
    assert report
    assert not report["monotone"].holds
