"""The sampled multilinear extension of any set function."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wolfepack_solvers.errors import InputError, require_count
from wolfepack_solvers.numerics.bits import draw_sets, stream_key
from wolfepack_solvers.numerics.vectors import Vector, as_vector
from wolfepack_solvers.objectives.base import Estimate, Objective, Properties, Structure
from wolfepack_solvers.objectives.set_functions import ClosedForm, SetFunction, as_set_function
from wolfepack_solvers.sharding.workloads import BlockSum

LEAST_BLOCKS = 128
"""Standard errors come from the spread of the blocks' means, which takes enough blocks."""
_SOLVING, _REPORTING = 0, 1


class Sample(NamedTuple):
    value: float
    value_error: float
    gradient: Vector
    gradient_error: Vector


class _Draw(NamedTuple):
    x: Vector
    stream: tuple[int, ...]
    with_gains: bool
    with_squares: bool


class Multilinear(Objective):
    """The mean of a set function over random sets that hold item i with probability xᵢ (6.2.4).

    Call number k of a run draws samples × k^growth new sets, rounded up to whole blocks. Each
    block has its own random stream, so it does not matter which shard draws it.
    """

    upper = 1.0

    def __init__(
        self,
        function: SetFunction,
        *,
        dimension: int | None = None,
        samples: int = 256,
        growth: float = 0.0,
        seed: int = 0,
    ) -> None:
        require_count("samples", samples)
        require_count("seed", seed, least=0)
        if not 0 <= growth <= 2:
            raise InputError(f"growth is an exponent from 0 to 2, not {growth:g}.")
        function = as_set_function(function, dimension)
        declared = function.properties
        self.dimension = function.dimension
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
        rehearsal = _Draw(np.zeros(self.dimension), (), True, False) if compiled else None
        self._block = _Block(function)
        self._blocks = BlockSum(self._block, compiled, rehearsal)

    @property
    def closed_form(self) -> ClosedForm | None:
        """The exact extension, if the set function has one."""
        function = self._block.function
        return function if isinstance(function, ClosedForm) else None

    def constituents(self) -> list[BlockSum]:
        return [self._blocks]

    def known_structure(self) -> Structure:
        return Structure(exact_at_corners=True, closed_form=self.closed_form)

    def prepare(self) -> None:
        super().prepare()
        self._calls = 0

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        means = self._next(x, with_gains=True)
        return float(means[0]), means[1:]

    def value(self, x: Vector) -> float:
        return float(self._next(x, with_gains=False)[0])

    def estimate(self, x: Vector) -> Estimate:
        means, errors = self._report(x, 4 * self._samples, with_gains=False)
        return Estimate(float(means[0]), float(errors[0]))

    def sample(self, x: Vector, samples: int | None = None) -> Sample:
        """Value and gradient with their standard errors, on at least 128 blocks of fresh sets."""
        require_count("samples", samples)
        means, errors = self._report(x, samples or self._samples, with_gains=True)
        return Sample(float(means[0]), float(errors[0]), means[1:], errors[1:])

    def _next(self, x: Vector, with_gains: bool) -> Vector:
        self._calls += 1
        blocks = math.ceil(self._samples * self._calls**self._growth / self._lanes)
        return self._mean(_Draw(x, (self._seed, _SOLVING, self._calls), with_gains, False), blocks)

    def _report(self, x: Vector, samples: int, with_gains: bool) -> tuple[Vector, Vector]:
        blocks = max(math.ceil(samples / self._lanes), LEAST_BLOCKS)
        draw = _Draw(x, (self._seed, _REPORTING), with_gains, True)
        means, squares = np.split(self._mean(draw, blocks), 2)
        return means, np.sqrt(np.maximum(squares - means**2, 0) / (blocks - 1))

    def _mean(self, draw: _Draw, blocks: int) -> Vector:
        draw = draw._replace(x=as_vector("x", draw.x, self.dimension))
        return self._blocks.total(draw, blocks) / blocks


@dataclass(frozen=True)
class _Block:
    """One block's mean value, then its mean gains, and then the squares of all of those."""

    function: SetFunction

    def __call__(self, draw: _Draw, block: int) -> Vector:
        # Actors receive read-only arrays; one array type means one compiled kernel.
        x = draw.x.view()
        x.flags.writeable = False
        total, gains = self.function.tally(
            draw_sets(x, stream_key(*draw.stream, block)), draw.with_gains
        )
        means = np.append(total, gains if draw.with_gains else []) / self.function.lanes
        return np.append(means, means**2) if draw.with_squares else means
