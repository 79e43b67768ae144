"""The actor that holds one shard, and passes its messages straight to the others."""

import threading
import time
from collections import Counter
from typing import Any

from wolfepack_cluster.nodes.inventory import local_host
from wolfepack_cluster.nodes.memory import peak_memory, reset_peak_memory
from wolfepack_cluster.nodes.runtime import ray
from wolfepack_cluster.shards.meter import Usage
from wolfepack_cluster.transfer.messages import Message, array_bytes
from wolfepack_cluster.transfer.payloads import LARGE_BYTES, Payload, Recipient
from wolfepack_machine.kernels import on_compilation
from wolfepack_machine.threads import use_threads
from wolfepack_solvers.errors import RunError
from wolfepack_solvers.sharding.shard import Shard

CONCURRENT_CALLS = 3
"""One runs a round, one takes the other shards' messages meanwhile, and one can call it off."""


class _CalledOffError(Exception):
    """The coordinator gave up the round."""


class ShardActor(Recipient):
    """A message between shards is an argument of `deliver`, so the coordinator never handles it.

    Ray puts a large one in its object store, and passes on the reference.
    """

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._peers: list[Any] = []
        self._busy, self._arrival = threading.Lock(), threading.Condition()
        self._inbox: dict[tuple[int, int], dict[int, Any]] = {}
        self._called_off = -1
        self._processor = 0.0

    def load(self, payload: Payload) -> None:
        """Take a shard, and build its parts."""
        reset_peak_memory()
        self._shard: Shard = payload.open()
        with use_threads(self._threads):
            for part in self._shard.parts:
                part.prepare()

    def meet(self, peers: list[Any]) -> None:
        """Learn who the shards now are, and forget every vector."""
        self._peers = peers
        self._shard.clear()
        self._processor = time.process_time()

    def make(self, number: int, maker: Payload) -> None:
        with self._busy, use_threads(self._threads):
            self._shard.values[number] = maker.open()()

    def call(self, instruction: Any) -> Any:
        with self._busy, use_threads(self._threads):
            return self._shard.call(instruction)

    def run(self, turn: int, program: Message | bytes) -> tuple[list[Any], Usage] | None:
        """The replies to the program of round `turn`; None if the round was called off."""
        compiling: list[float] = []
        tally: Counter[str] = Counter()
        with self._busy, use_threads(self._threads), on_compilation(compiling.append):
            if turn <= self._called_off:
                return None
            start, waited = time.perf_counter(), 0.0
            message = Message(program, []) if isinstance(program, bytes) else program
            work, inbox = self._shard.run(message.open()), None
            try:
                while True:
                    outbox = work.send(inbox)  # type: ignore[arg-type]
                    tally["exchanges"] += 1
                    self._send((turn, tally["exchanges"]), outbox, tally)
                    waited -= time.perf_counter()
                    inbox = self._receive((turn, tally["exchanges"]), outbox)
                    waited += time.perf_counter()
            except StopIteration as end:
                replies = end.value
            except _CalledOffError:
                work.close()
                return None
            except SystemExit as exit:
                # Ray would end the actor, and that would be taken for a crash.
                raise RunError(f"A plug-in called sys.exit({exit.code!r}) on a shard.") from exit
        before, self._processor = self._processor, time.process_time()
        seconds = time.perf_counter() - start - waited, self._processor - before, sum(compiling)
        return replies, Usage(*seconds, tally["exchanges"], tally["messages"], tally["bytes"])

    def deliver(self, turn: int, exchange: int, sender: int, message: Any) -> None:
        with self._arrival:
            if turn > self._called_off:
                messages = self._inbox.setdefault((turn, exchange), {})
                messages[sender] = message
                if len(messages) == len(self._peers):
                    self._arrival.notify()

    def call_off(self, turn: int) -> None:
        """Give up the rounds up to `turn`. It returns once the shard is idle; its vectors stay."""
        with self._arrival:
            self._called_off = turn
            self._inbox.clear()
            self._arrival.notify()
        with self._busy:
            self._shard.agreed.clear()

    def host(self) -> str:
        return local_host()

    def peak_memory(self) -> int:
        return peak_memory()

    def _send(self, exchange: tuple[int, int], outbox: list[Any], tally: Counter[str]) -> None:
        own, count = self._shard.index, len(outbox)
        # Each starts with its neighbour, so that they do not all write to one node at once.
        peers = [(own + step) % count for step in range(1, count)]
        readers, stored = Counter(id(outbox[peer]) for peer in peers), {}
        for peer in peers:
            message, size = outbox[peer], array_bytes(outbox[peer])
            if readers[key := id(message)] > 1 and size >= LARGE_BYTES and key not in stored:
                stored[key] = ray.put(message)
            self._peers[peer].deliver.remote(*exchange, own, stored.get(key, message))
            tally.update(messages=1, bytes=size)

    def _receive(self, exchange: tuple[int, int], outbox: list[Any]) -> list[Any]:
        own = self._shard.index
        with self._arrival:
            messages = self._inbox.setdefault(exchange, {})
            messages[own] = outbox[own]
            while exchange[0] > self._called_off:
                if len(messages) == len(outbox):
                    del self._inbox[exchange]
                    return [messages[sender] for sender in range(len(outbox))]
                self._arrival.wait()
        raise _CalledOffError
