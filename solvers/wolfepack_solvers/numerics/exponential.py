"""An exponential for kernels, in plain arithmetic that the compiler turns into vector code.

NumPy's takes one number at a time unless the processor has AVX-512, and then rounds differently.
This one has the same bits on every processor, so the nodes of a cluster need not be alike.
"""

import math

import numpy as np

from wolfepack_machine.kernels import kernel

_LOG2_E = 1 / math.log(2)
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
"""They add up to ln 2. The first has few enough digits that its multiples are exact."""
_ROUNDER = 1.5 * 2.0**52
"""Adding it rounds a number to a whole one, which the sum then holds in its lowest bits."""
_EVEN = tuple(1 / math.factorial(n) for n in range(2, 14, 2))
_ODD = tuple(1 / math.factorial(n) for n in range(3, 15, 2))


@kernel
def exponentials(t: float) -> tuple[float, float]:
    """eᵗ and eᵗ − 1, each within two units of its last place.

    With t = k ln 2 + r and |r| ≤ ln 2 / 2, eᵗ is 2ᵏ times Taylor's series of eʳ.
    """
    # Not min and max, so that NaN passes.
    t = -750.0 if t < -750.0 else t
    t = 710.0 if t > 710.0 else t
    k = (t * _LOG2_E + _ROUNDER) - _ROUNDER
    r = (t - k * _LN2_HIGH) - k * _LN2_LOW
    rise = r + r * r * (_polynomial(_EVEN, r * r) + r * _polynomial(_ODD, r * r))
    # 2ᵏ in two factors, as it may itself be out of range.
    half = (0.5 * k + _ROUNDER) - _ROUNDER
    first, second = _power_of_two(half), _power_of_two(k - half)
    whole, scale = (1.0 + rise) * first * second, first * second
    return whole, whole if t > 40.0 else (scale - 1.0) + scale * rise


@kernel
def _polynomial(c: tuple[float, ...], x: float) -> float:
    return (c[0] + c[1] * x) + x * x * ((c[2] + c[3] * x) + x * x * (c[4] + c[5] * x))


@kernel
def _power_of_two(k: float) -> float:
    exponent = np.float64(k + (_ROUNDER + 1023)).view(np.uint64) << np.uint64(52)
    return np.uint64(exponent).view(np.float64)
