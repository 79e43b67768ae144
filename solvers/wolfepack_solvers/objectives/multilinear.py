"""The sampled multilinear extension of any set function."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wolfepack_solvers import subclasses
from wolfepack_solvers.errors import InputError, require_count, require_seed, spell_number
from wolfepack_solvers.numerics.bits import draw_sets, stream_key
from wolfepack_solvers.numerics.blocks import read_only
from wolfepack_solvers.numerics.vectors import Vector, as_vector
from wolfepack_solvers.objectives.base import Estimate, Objective, Properties, Structure
from wolfepack_solvers.objectives.largest_step import largest_step
from wolfepack_solvers.objectives.sampling_error import standard_error
from wolfepack_solvers.objectives.set_functions import ClosedForm, SetFunction, as_set_function
from wolfepack_solvers.sharding.workloads import BlockSum

LEAST_BLOCKS = 128
"""Standard errors come from the spread of the blocks' means, which takes enough blocks."""
_MOST_SAMPLES = 10**9
"""No limit stops a run within one call. This many already give a mean to five digits."""
_SOLVING, _REPORTING = 0, 1


class Sample(NamedTuple):
    """Estimates from one set of samples.

    Attributes:
        value: The mean value.
        value_error: Its standard error.
        gradient: The mean gradient.
        gradient_error: The standard error of each of its entries.
    """

    value: float
    value_error: float
    gradient: Vector
    gradient_error: Vector


class _Draw(NamedTuple):
    stream: tuple[int, ...]
    with_gains: bool
    centre: float | None = None
    """If squares are wanted too, a number near the value, from which the value's are taken."""


class _Probe:
    """Asks a block, in place of a draw, how far one rare event can move the value."""


class Multilinear(Objective):
    """The mean of a set function over random sets that hold item i with probability xᵢ (6.2.4).

    Call number k of a run draws samples × k^growth new sets, rounded up to whole blocks. Each
    block has its own random stream, so it does not matter which shard draws it.

    Args:
        function: A `SetFunction`, or a plain function of an array of members.
        dimension: The number of items, for a plain function.
        samples: The random sets that the first call draws, up to a billion.
        growth: How fast that number grows with the calls, as an exponent from 0 to 2.
        seed: Of the random sets.

    Example:
        >>> size = wolfepack.Multilinear(len, dimension=3)
        >>> size.evaluate(np.array([1.0, 0.0, 1.0]))
        (2.0, array([1., 1., 1.]))
    """

    upper = 1.0
    _transient = ("_calls",)

    def __init__(
        self,
        function: SetFunction,
        *,
        dimension: int | None = None,
        samples: int = 256,
        growth: float = 0.0,
        seed: int = 0,
    ) -> None:
        require_count("samples", samples, most=_MOST_SAMPLES)
        require_seed(seed)
        if not 0 <= growth <= 2:
            raise InputError(
                f"growth is an exponent from 0 to 2, not {spell_number(growth)}.", option="growth"
            )
        function = as_set_function(function, dimension)
        declared = function.properties
        self.dimension = function.dimension
        self.variable_names, self.notices = function.variable_names, function.notices
        self.properties = Properties(
            monotone=declared.monotone,
            submodular=declared.submodular,
            non_negative=declared.non_negative,
            multilinear=True,
            noisy=True,
        )
        self._samples, self._growth, self._seed = samples, growth, seed
        self._lanes = function.lanes
        self._calls = 0
        compiled = function.lanes == 64
        rehearsal = (None, _Draw((), True)) if compiled else None
        self._function = sent = function
        if subclasses.is_shipped(function):
            # The shards need none of a large graph's names.
            sent = copy.copy(function)
            sent.variable_names = None
        self._blocks = BlockSum(_Block(sent), compiled, rehearsal)

    @property
    def runs_on_slices(self) -> bool:
        return subclasses.is_shipped(self)

    @property
    def closed_form(self) -> ClosedForm | None:
        """The exact extension, if the set function has one."""
        return self._function if isinstance(self._function, ClosedForm) else None

    def constituents(self) -> list[BlockSum]:
        return [self._blocks]

    def known_structure(self) -> Structure:
        return Structure(exact_at_corners=True, closed_form=self.closed_form)

    def prepare(self) -> None:
        super().prepare()
        self._calls = 0

    def random_state(self) -> list[int]:
        return [self._calls]

    def restore(self, state: Sequence[int]) -> None:
        self._calls = int(state[0])

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        (x, draw), blocks = self._next(x, with_gains=True)
        gains, (total,) = self._blocks.add_up(((x, draw), blocks), like=x)
        return float(total / blocks), gains / blocks

    def value(self, x: Vector) -> float:
        payload, blocks = self._next(x, with_gains=False)
        return float(self._blocks.total(payload, blocks)[0] / blocks)

    def estimate(self, x: Vector) -> Estimate:
        means, errors = self._report(x, 4 * self._samples, with_gains=False)
        return Estimate(float(means[0]), float(errors[0]))

    def sample(self, x: Vector, samples: int | None = None) -> Sample:
        """Value and gradient with their standard errors, on at least 128 blocks of fresh sets.

        Args:
            x: Each item's probability.
            samples: How many sets to draw. By default, as many as a solver's first call does.
        """
        require_count("samples", samples, most=_MOST_SAMPLES)
        means, errors = self._report(x, samples or self._samples, with_gains=True)
        return Sample(float(means[-1]), float(errors[-1]), means[:-1], errors[:-1])

    def _next(self, x: Vector, with_gains: bool) -> tuple[tuple[Vector, _Draw], int]:
        """What the solver's next call draws, and how many blocks of it."""
        x = as_vector("x", x, self.dimension, sliced=True)
        self._calls += 1
        blocks = math.ceil(self._samples * self._calls**self._growth / self._lanes)
        return (x, _Draw((self._seed, _SOLVING, self._calls), with_gains)), blocks

    def _report(self, x: Vector, samples: int, with_gains: bool) -> tuple[Vector, Vector]:
        """Means and their standard errors, from a stream that solvers never draw on."""
        x = as_vector("x", x, self.dimension, sliced=True)
        blocks = max(math.ceil(samples / self._lanes), LEAST_BLOCKS)
        stream = self._seed, _REPORTING
        # Squares taken from 0 would cancel where the value is large beside its spread.
        centre = float(self._blocks.total((x, _Draw(stream, False)), 1)[0])
        sums = self._blocks.total((x, _Draw(stream, with_gains, centre)), blocks)
        means, squares = np.split(sums / blocks, 2)
        variances = squares - _centred(means, centre) ** 2
        errors = np.sqrt(np.maximum(variances, 0) / (blocks - 1))
        reach = float(self._blocks.total((x, _Probe()), 1)[0])
        errors[-1] = standard_error(errors[-1], reach, blocks * self._lanes)
        return means, errors


@dataclass(frozen=True)
class _Block:
    """One block's mean gains, then its mean value, and then the squares of all of those."""

    function: SetFunction

    def __call__(self, payload: tuple[Vector | None, _Draw | _Probe], block: int) -> Vector:
        x, draw = payload
        x = read_only(np.zeros(self.function.dimension) if x is None else x)
        if isinstance(draw, _Probe):
            return np.array([largest_step(self.function, x)])
        total, gains = self.function.tally(
            draw_sets(x, stream_key(*draw.stream, block)), draw.with_gains
        )
        means = np.append(gains if draw.with_gains else [], total) / self.function.lanes
        return means if draw.centre is None else np.append(means, _centred(means, draw.centre) ** 2)


def _centred(means: Vector, centre: float) -> Vector:
    return np.append(means[:-1], means[-1] - centre)
