"""The standard error of a mean of samples, which stays honest when an event is rare.

The spread of the samples alone says nothing of what was never drawn: with no hit in 1,000 it is 0,
though the chance of a hit may well be 0.003. So the error is that of the samples together with a
few more that lie as far from their mean as one can. This is Agresti and Coull's rule for a
proportion. Where hits are many, it adds next to nothing.
"""

import math

_UNSEEN = 4
"""The samples that are imagined. After no hit in n the 95% interval then reaches 1.96 √4 / n, or
3.9 / n, where the exact one reaches 3.7 / n. With 3, it is too short after 5 to 20 hits."""


def standard_error(observed: float, reach: float, samples: int) -> float:
    """An error for which mean ± 1.96 errors is a 95% interval, however few the hits or misses.

    Args:
        observed: The standard error that the spread of the samples gives.
        reach: How far one rare event can move a sample; 0 if all samples must be the same.
        samples: How many were drawn.
    """
    return math.hypot(observed, math.sqrt(_UNSEEN) * reach / samples)
