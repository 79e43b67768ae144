"""The semidefinite relaxation of a quadratic, solved in low rank where the matrix's rows are held.

In the relaxation each variable is random: it has a mean, and a vector whose inner products are the
covariances. They are improved one variable at a time, as in the mixing method of Wang, Chang and
Kolter (2017).

A sweep has several phases, and each phase takes one piece of every block. A variable sees the news
of its own piece at once, and that of other pieces when the phase ends. Pieces depend on the number
of variables alone, so shards and threads change no bit.
"""

import math
import weakref
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from wolfepack_machine.kernels import kernel, prefetch
from wolfepack_machine.threads import thread_map
from wolfepack_solvers.constraints.parabolas import Axes
from wolfepack_solvers.numerics.blocks import Named, Uniform, block_size, read_only
from wolfepack_solvers.numerics.blockwise import space_of
from wolfepack_solvers.numerics.sliced import Sliced, place
from wolfepack_solvers.numerics.vectors import Vector
from wolfepack_solvers.sharding.ghosts import Ghosts
from wolfepack_solvers.sharding.mapped import release
from wolfepack_solvers.sharding.shard import Collective, Exchange, Shard
from wolfepack_solvers.sharding.sparse import SparseMatrix
from wolfepack_solvers.sharding.tiles import Rows

MANY = 100_000
"""Past this many variables the rank is 15, and not 31: with its mean, a vector then fills one line
of the cache."""
_PHASES, _AHEAD, _LINE = 8, 24, 64

_Points = NDArray[np.float32]


class Relaxed(NamedTuple):
    means: Vector
    spending: Vector
    levels: Vector
    """Each variable is either 0 or at this level."""
    shift: Vector


class Mixing:
    """Maximizes the mean of ½ aᵀNa + Σ (linearᵢ aᵢ + ½ diagonalᵢ aᵢ² − chargeᵢ xᵢ).

    N is `multiple` times the matrix, without its diagonal. If the axes are on the shards that hold
    the matrix, so is all the work, and a sweep takes no round of its own.
    """

    def __init__(
        self, matrix: SparseMatrix, multiple: float, linear: Vector, diagonal: Vector, axes: Axes
    ) -> None:
        self._multiple, self._sweeps = float(multiple), 0
        self._terms: tuple[Vector, ...] = (linear, diagonal, *axes)
        self._levels = axes.tops
        self._space = space = space_of(axes.tops)
        if space and matrix in space.workloads:
            self._workload, self._held = space.workloads[matrix], space.handle()
        else:
            self._space, self._terms = None, tuple(map(np.ascontiguousarray, self._terms))
            self._embedding = _Embedding(next(matrix.split(1)), block_size(matrix.height))

    def sweep(self, charges: Vector) -> Relaxed:
        """Settle every variable once more, at these charges."""
        terms, setting = (*self._terms, charges, self._levels), (self._sweeps, self._multiple)
        if space := self._space:
            placed, handles = [place(v, space) for v in terms], [space.handle() for _ in range(4)]
            inputs, outputs = [v.reference for v in placed], [each.number for each in handles]
            space.note(_Sweep(self._workload, Named(self._held.number), *setting, inputs, outputs))
            relaxed = Relaxed(*(cast(Vector, Sliced(space, np.float64, h)) for h in handles))
        else:
            relaxed = Relaxed(*np.empty((4, len(charges))))
            next(self._embedding.sweep(*setting, terms, relaxed), None)
        self._levels, self._sweeps = relaxed.levels, self._sweeps + 1
        return relaxed


@dataclass(frozen=True)
class _Sweep(Collective):
    workload: int
    embedding: Named
    number: int
    multiple: float
    terms: list[Named | Uniform]
    outputs: list[int]

    @property
    def operands(self) -> list[Named | Uniform]:
        return [self.embedding, *self.terms]

    def run(self, shard: Shard) -> Exchange[None]:
        if self.number == 0:
            rows, ghosts = shard.parts[self.workload], None
            if rows.renumbered:
                ghosts = yield from Ghosts.agree(shard, rows.touched)
            shard.values[self.embedding.number] = _Embedding(rows, shard.block, ghosts, shard.index)
        terms, relaxed = map(shard.value, self.terms), Relaxed(*map(shard.allocate, self.outputs))
        yield from shard.value(self.embedding).sweep(self.number, self.multiple, terms, relaxed)


class _Embedding:
    """Some rows of the matrix, and the mean and vector of each variable that they read."""

    def __init__(
        self, rows: Rows, block: int, ghosts: Ghosts | None = None, index: int = 0
    ) -> None:
        self._rows, self._block, self._ghosts, self._index = rows, block, ghosts, index
        self._phases = _PHASES if rows.width > block else 1
        self._columns, count = rows.columns, len(rows.touched) if ghosts else rows.width
        if count < rows.width:
            numbers = np.empty(rows.width, np.int32)
            numbers[rows.touched] = np.arange(count, dtype=np.int32)
            self._columns = numbers[rows.columns]
        width = 16 if rows.width > MANY else 32
        memory = np.empty(4 * width * count + _LINE, np.uint8)
        aligned = memory[-memory.ctypes.data % _LINE :][: len(memory) - _LINE]
        self._points = aligned.view(np.float32).reshape(count, width)
        self._first = ghosts.places[index].start if ghosts else 0
        self._own = self._points[self._first :][: rows.stop - rows.start]
        weakref.finalize(self, release, rows.offsets, rows.columns, rows.weights)

    def sweep(self, number: int, multiple: float, terms: Any, relaxed: Relaxed) -> Exchange[None]:
        """Fill `relaxed`. It yields only if there are other shards."""
        terms = tuple(read_only(np.ascontiguousarray(each)) for each in terms)
        if number == 0:
            yield from self._start(tops=terms[-1])
        rows, weights = self._rows, self._rows.weights
        matrix = read_only(rows.offsets), read_only(self._columns), weights
        settle = partial(
            _settle_piece, *matrix, multiple, terms, relaxed, self._points, self._first
        )
        for phase in range(self._phases):
            pieces = self._pieces(number, phase)
            settled = thread_map(lambda piece: settle(piece.start, piece.stop), pieces)
            for piece, points in zip(pieces, settled, strict=True):
                self._own[piece] = points
            yield from self._share(pieces)

    def _start(self, tops: Vector) -> Exchange[None]:
        length = math.sqrt(self._own.shape[1] - 1)
        for start in range(0, len(tops), self._block):
            block = slice(start, start + self._block)
            random, points = np.random.default_rng(self._rows.start + start), self._own[block]
            random.standard_normal(dtype=np.float32, out=points)
            points[:, 0] = length
            with np.errstate(over="ignore"):
                points *= tops[block, None] / (4 * length)
        for phase in range(self._phases):
            yield from self._share(self._pieces(0, phase))

    def _pieces(self, sweep: int, phase: int) -> list[slice]:
        """Each sweep has a new order, so that no two neighbours always move together."""
        length, block, phases = len(self._own), self._block, self._phases
        if phases == 1:
            return [slice(0, length)]
        turns = np.random.default_rng(sweep).integers(phases, size=self._rows.width // block + 1)
        pieces = []
        for start in range(0, length, block):
            turn = (phase + int(turns[(self._rows.start + start) // block])) % phases
            ends = (min(start + block * k // phases, length) for k in (turn, turn + 1))
            pieces.append(slice(*ends))
        return pieces

    def _share(self, pieces: list[slice]) -> Exchange[None]:
        """Send these pieces to the shards that read them, and take theirs."""
        if not (ghosts := self._ghosts):
            return
        moved = np.zeros(len(self._own), np.bool_)
        for piece in pieces:
            moved[piece] = True
        outbox: list[Any] = [None] * len(ghosts.places)
        peers = [peer for peer in range(len(outbox)) if peer != self._index]
        whole = None
        for peer in peers:
            wanted = ghosts.wanted[peer]
            if len(wanted) == len(moved):
                whole = outbox[peer] = whole or self._message(wanted, moved)
            else:
                outbox[peer] = self._message(wanted, moved[wanted])
        received = yield outbox
        for peer in peers:
            positions, points = received[peer]
            self._points[ghosts.places[peer]][positions] = points

    def _message(self, wanted: NDArray[np.int32], moved: NDArray[np.bool_]) -> tuple[Any, _Points]:
        positions = np.flatnonzero(moved).astype(np.int32)
        return positions, self._own.take(wanted[positions], axis=0)


@kernel
def _settle_piece(
    offsets: NDArray[np.int64],
    columns: NDArray[np.int32],
    weights: Vector | None,
    multiple: float,
    terms: tuple[Vector, ...],
    relaxed: Relaxed,
    points: _Points,
    first: int,
    start: int,
    stop: int,
) -> _Points:
    """Give each variable in turn the best mean and spread, and turn its vector along its field."""
    linear, diagonal, rates, upper, tops, charges, former = terms
    means, spending, levels, shift = relaxed
    width = np.uint64(points.shape[1])
    settled, field = np.zeros((stop - start, points.shape[1]), np.float32), np.empty(width)
    for i in range(start, stop):
        field[:] = 0.0
        for entry in range(offsets[i] - offsets[0], offsets[i + 1] - offsets[0]):
            at, ahead = np.uint64(entry), np.uint64(min(entry + _AHEAD, len(columns) - 1))
            prefetch(points, np.uint64(columns[ahead]) * width)
            j, weight = np.uint64(columns[at]), 1.0 if weights is None else weights[at]
            within = j - np.uint64(first + start)
            if within > np.uint64(i - start):
                for k in range(width):
                    field[k] += weight * points[j, k]
            else:
                # The variable's own row is still 0 here, which leaves out the diagonal.
                for k in range(width):
                    field[k] += weight * settled[within, k]
        # The squares are taken in a unit of the field's own, lest they overflow or vanish.
        unit, squares = abs(field[1]) + abs(field[2]) or 1.0, 0.0
        for k in range(1, len(field)):
            squares += (field[k] * (1 / unit)) ** 2
        strength = abs(multiple) * unit * math.sqrt(squares)
        means[i] = spending[i] = levels[i] = shift[i] = 0.0
        if tops[i] > 0:
            slope, axis = linear[i] + multiple * field[0], (rates[i], upper[i], tops[i])
            means[i], spending[i], levels[i], shift[i] = _settle(
                slope, strength, diagonal[i], charges[i], former[i], *axis
            )
        factor = multiple / shift[i] if shift[i] > 0 else 0.0
        for k in range(1, len(field)):
            settled[i - start, k] = factor * field[k]
        settled[i - start, 0] = means[i]
    return settled


@kernel
def _settle(
    slope: float,
    strength: float,
    curve: float,
    charge: float,
    level: float,
    rate: float,
    upper: float,
    top: float,
) -> tuple[float, float, float, float]:
    """Maximize E[slope × a + ½ curve × a² − charge × x] + strength × the deviation of a.

    It returns the mean of a and of x, the level, and strength/deviation.
    """
    if rate == 0 and curve < 0:
        mean = (charge - slope) / curve
        if (strength / curve) ** 2 <= mean * (top - mean):
            return mean, mean, level, -curve
    # Otherwise a is 0 or its level, which it takes with the chance that maximizes
    # chance × gain + level × strength × √(chance (1 − chance)).
    for turn in range(2):
        cost = upper if level >= top else -math.log1p(-level) / rate
        gain = level * (slope + curve * level / 2) - charge * cost
        spread = math.hypot(gain, level * strength)
        if turn == 0 and rate > 0:
            # The best level for that chance; the chance is then chosen again.
            pull = slope + curve * level + (spread - gain) / level
            best = top if charge <= 0 else 1 - charge / rate / pull if pull > 0 else 0.0
            level = min(max(best, level / 2, 1e-3 * top), top)
    chance = (1 + gain / spread) / 2 if spread > 0 else 0.0
    return chance * level, chance * cost, level, 2 * spread / level**2
