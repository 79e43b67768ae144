"""Calling all shards at once, and finding out which of them failed when a call does."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count
from typing import Any

from wolfepack_cluster.nodes.calls import LostError, reply
from wolfepack_cluster.nodes.runtime import ray
from wolfepack_cluster.shards.meter import Meter
from wolfepack_cluster.transfer.messages import Message, array_bytes
from wolfepack_cluster.transfer.payloads import LARGE_BYTES, Packer, supply
from wolfepack_solvers.errors import RunError
from wolfepack_solvers.numerics.space import Program

_POLL_SECONDS = 1.0
_GRACE_SECONDS = 10.0
"""After the deadline, how long a shard has to show that it was only waiting for a hung one."""
_turns = count()


class Rounds:
    """The way to one set of actors. Once one of them is lost, every call raises that `loss`."""

    def __init__(self, actors: Sequence[Any], deadline: float, meter: Meter) -> None:
        self.loss: LostError | None = None
        self._actors, self._deadline, self._meter = list(actors), deadline, meter
        self._unfinished: int | None = None

    def run(self, program: Program, size: int = 0) -> list[list[Any]]:
        """Each shard's reply to each instruction. `size` is the bytes of arrays in the program."""
        self._ready()
        start, message = time.perf_counter(), Message.of(program)
        # Ray passes plain bytes quickest, and stores a large argument anew for each call.
        large = message.buffers or len(message.pickled) >= LARGE_BYTES
        sent = ray.put(message) if large else message.pickled
        self._unfinished = turn = next(_turns)
        answers = self._together([actor.run.remote(turn, sent) for actor in self._actors])
        self._unfinished = None
        replies, usages = zip(*answers, strict=True)
        size = size * len(replies) + array_bytes(replies)
        self._meter.add_round(time.perf_counter() - start, size, usages)
        return list(replies)

    def load(self, number: int, makers: Sequence[Callable[[], Any]]) -> None:
        self._ready()
        payloads = list(map(Packer().pack, makers))
        supply(self._actors, payloads, self._together)
        pairs = zip(self._actors, payloads, strict=True)
        self._together([actor.make.remote(number, payload) for actor, payload in pairs])

    def call(self, shard: int, instruction: Any) -> Any:
        self._ready()
        (answer,) = self._together([self._actors[shard].call.remote(instruction)])
        self._meter.bytes_sent += array_bytes((instruction, answer))
        return answer

    def close(self) -> None:
        self._actors = []

    def _ready(self) -> None:
        if not self._actors:
            raise RunError("The shards have been stopped; read their vectors while they run.")
        if self.loss:
            raise LostError(self.loss.cause, self.loss.actors)
        if self._unfinished is not None:
            self._call_off(self._deadline)

    def _together(self, calls: list[Any]) -> list[Any]:
        """The calls' results. Shards wait for each other, so the first failure ends the wait."""
        limit, pending = time.monotonic() + self._deadline, calls
        with suppress(ray.exceptions.RayError):
            return ray.get(calls, timeout=min(_POLL_SECONDS, self._deadline))
        try:
            while pending and (left := limit - time.monotonic()) > 0:
                done, pending = ray.wait(pending, timeout=left)
                for call in done:
                    reply(call, self._deadline)
            if not pending:
                return [reply(call, self._deadline) for call in calls]
            failure: RunError = LostError(self._silence)
        except ray.exceptions.GetTimeoutError:
            failure = LostError(self._silence)
        except RunError as error:
            failure = error
        self._call_off(max(limit - time.monotonic(), min(_GRACE_SECONDS, self._deadline)))
        # Ray would report each error that nobody has read.
        for call in pending:
            with suppress(ray.exceptions.RayError):
                ray.get(call, timeout=_POLL_SECONDS)
        if isinstance(failure, LostError):
            self.loss = failure
        raise failure

    def _call_off(self, seconds: float) -> None:
        """Have the shards give up their round. Those that cannot are the ones that are lost."""
        turn, self._unfinished = next(_turns), None
        try:
            gather([actor.call_off.remote(turn) for actor in self._actors], seconds, self._silence)
        except LostError as loss:
            self.loss = loss
            raise

    @property
    def _silence(self) -> str:
        return f"it gave no answer in {self._deadline:g} seconds"


def gather(calls: list[Any], seconds: float, silence: str | None = None) -> list[Any]:
    """The results of calls that do not wait for each other. A `LostError` lists all who failed."""
    limit, replies, losses = time.monotonic() + seconds, [], {}
    for index, call in enumerate(calls):
        try:
            replies.append(reply(call, max(limit - time.monotonic(), 0.1)))
        except ray.exceptions.GetTimeoutError:
            losses[index] = silence or f"it gave no answer in {seconds:g} seconds"
        except LostError as loss:
            losses[index] = loss.cause
    if losses:
        raise LostError(next(iter(losses.values())), tuple(losses))
    return replies
