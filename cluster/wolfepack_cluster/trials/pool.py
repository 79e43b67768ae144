"""Jobs side by side on long-lived workers, each with its own cores.

A worker and the shards that it starts share one placement group, which is granted whole or not at
all, so workers cannot starve each other's shards. A worker keeps what it last set up, and the
next job that needs the same finds it ready.
"""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from typing import Any, Self

from threadpoolctl import threadpool_limits

from wolfepack_cluster.nodes import capacity, inventory
from wolfepack_cluster.nodes.calls import LostError, reply
from wolfepack_cluster.nodes.placement import Layout, room
from wolfepack_cluster.nodes.runtime import ray
from wolfepack_cluster.shards.group import DEADLINE_SECONDS
from wolfepack_cluster.transfer.payloads import Packer, Payload, Recipient, supply
from wolfepack_solvers.errors import InputError, RunError
from wolfepack_solvers.numerics.kernels import use_threads

ATTEMPTS = 3
_INVENTORY_SECONDS = 2.0
_PATIENCE_SECONDS = 30.0


@dataclass(eq=False)
class Job:
    key: str
    """The same for jobs whose settings are."""
    setting: Callable[[], AbstractContextManager[Any]]
    task: Callable[[Any], Any]
    """Called on a worker with what the setting gives."""
    seconds: float | None = None
    """The task is killed after this long."""
    owner: Any = None
    """Whatever the caller wants back with the result; it is not sent."""
    losses: int = 0


class Worker(Recipient):
    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._stack = ExitStack()
        self._setting: Any = None

    def load(self, payload: Payload) -> None:
        self._stack.close()
        self._setting, setting = None, payload.open()
        self._stack.enter_context(threadpool_limits(self._threads))
        with use_threads(self._threads):
            self._setting = self._stack.enter_context(setting())

    def run(self, payload: Payload) -> Any:
        with use_threads(self._threads):
            return payload.open()(self._setting)


class _Slot:
    """A worker, as the pool sees it. It is starting, idle, loading a setting or running a task."""

    def __init__(self, layout: Layout) -> None:
        shards, threads = layout
        self.group = ray.util.placement_group([{"CPU": threads}] * max(shards, 1), "SPREAD")
        place = ray.util.scheduling_strategies.PlacementGroupSchedulingStrategy(self.group, 0)
        # A coordinator works while its shards wait, so it borrows the first one's cores.
        remote: Any = ray.remote(num_cpus=0 if shards else threads, scheduling_strategy=place)(
            Worker
        )
        self.actor: Any = remote.remote(threads)
        self.call: Any = self.actor.answer.remote()
        self.job: Job | None = None
        self.key: str | None = None
        self.loading = False
        self.limit = float("inf")

    def close(self) -> None:
        ray.kill(self.actor)
        ray.util.remove_placement_group(self.group)


class Pool:
    """As many workers as the cluster has room for, up to `most`, following it as it changes."""

    def __init__(self, layout: Layout, most: int, notice: Callable[[str], None]) -> None:
        self._layout, self._most, self._notice = layout, most, notice
        self._slots: list[_Slot] = []
        self._packer = Packer()
        self._nodes = inventory.nodes()
        self._counted = self._last_busy = time.monotonic()
        self._failed_starts = 0
        # Workers that are pending are what makes an autoscaler add nodes.
        self._growth = 2 if capacity.may_autoscale() else 1

    def __enter__(self) -> Self:
        self._nodes = capacity.await_room(self._layout, self._notice)
        self._add_workers()
        return self

    def __exit__(self, *failure: object) -> None:
        while self._slots:
            self._slots.pop().close()

    def map(self, jobs: Iterable[Job]) -> Iterator[tuple[Job, Any]]:
        """Each job once, as it ends, with its task's result or else an error.

        Jobs are drawn only as workers fall idle. One whose worker is lost is tried again.
        """
        source, waiting = iter(jobs), deque[Job]()
        ended: list[tuple[Job, Any]] = []
        self._last_busy = time.monotonic()
        while True:
            self._refill(waiting, source)
            for slot in [slot for slot in self._slots if slot.call is None]:
                if waiting:
                    slot.job = waiting.popleft()
                    self._advance(slot, waiting, ended)
                    self._refill(waiting, source)
            # Workers have their next jobs before the caller is kept busy with these.
            yield from ended
            ended.clear()
            if not waiting and not any(slot.job for slot in self._slots):
                return
            self._watch(bool(waiting))
            calls = [slot.call for slot in self._slots if slot.call is not None]
            ray.wait(calls, timeout=1.0)
            ready = set(ray.wait(calls, num_returns=len(calls), timeout=0)[0]) if calls else set()
            for slot in list(self._slots):
                if slot.call in ready:
                    self._advance(slot, waiting, ended)
                elif slot.job and not slot.loading and time.monotonic() > slot.limit:
                    error = f"It was stopped after {slot.job.seconds:g} seconds, stuck in one step."
                    ended.append((slot.job, RunError(error)))
                    self._retire(slot)

    def _refill(self, waiting: deque[Job], source: Iterator[Job]) -> None:
        if not waiting and (job := next(source, None)):
            waiting.append(job)

    def _advance(self, slot: _Slot, waiting: deque[Job], ended: list[tuple[Job, Any]]) -> None:
        """Take the reply to the slot's call, if it has one, and make its next."""
        job, call, slot.call = slot.job, slot.call, None
        try:
            result = None if call is None else reply(call, None, "A worker")
            if job is None:
                # It may be on a new node, whose version is to be checked before any result.
                self._failed_starts, self._counted = 0, float("-inf")
            elif slot.key != job.key:
                self._load(slot, job)
            elif call is None or slot.loading:
                slot.call, slot.loading = slot.actor.run.remote(self._packer.pack(job.task)), False
                slot.limit = time.monotonic() + (job.seconds or float("inf"))
            else:
                ended.append((job, result))
                slot.job = None
        except LostError as loss:
            self._lose(slot, loss, waiting, ended)
        except (RunError, InputError) as error:
            if job is None:
                raise
            ended.append((job, error))
            slot.job = slot.key = None

    def _load(self, slot: _Slot, job: Job) -> None:
        payload = self._packer.pack(job.setting)
        try:
            supply([slot.actor], [payload], lambda calls: [reply(calls[0], DEADLINE_SECONDS)])
        except ray.exceptions.GetTimeoutError:
            raise LostError("it stopped answering") from None
        slot.call, slot.key, slot.loading = slot.actor.load.remote(payload), job.key, True

    def _lose(
        self, slot: _Slot, loss: LostError, waiting: deque[Job], ended: list[tuple[Job, Any]]
    ) -> None:
        self._retire(slot)
        if (job := slot.job) is None:
            self._failed_starts += 1
            if self._failed_starts > ATTEMPTS * (len(self._slots) + 1):
                raise RunError(f"Workers keep failing to start ({loss}); check the nodes.")
            return
        job.losses += 1
        if job.losses < ATTEMPTS:
            self._notice(f"A worker was lost ({loss}); its trial will be done again.")
            waiting.appendleft(job)
        else:
            ended.append((job, RunError(f"Its worker was lost {ATTEMPTS} times ({loss}).")))

    def _retire(self, slot: _Slot) -> None:
        self._slots.remove(slot)
        slot.close()

    def _watch(self, wanted: bool) -> None:
        """Follow the cluster's nodes, and keep workers only while there is work for them."""
        now = time.monotonic()
        if now - self._counted > _INVENTORY_SECONDS:
            known, self._nodes, self._counted = self._nodes, inventory.nodes(), now
            if joined := [node for node in self._nodes if node not in known]:
                inventory.check_versions(joined)
        if any(slot.job for slot in self._slots):
            self._last_busy = now
        elif now - self._last_busy > _PATIENCE_SECONDS:
            self._last_busy = float("inf")
            self._notice("Waiting for cores that other work on the cluster is using.")
        if wanted:
            self._add_workers()
        else:
            for slot in [slot for slot in self._slots if not slot.job]:
                self._retire(slot)

    def _add_workers(self) -> None:
        while not (fitting := room([node.cores for node in self._nodes], self._layout)):
            try:
                self._nodes = capacity.await_room(self._layout, self._notice)
            except InputError as error:
                raise RunError(f"Too few nodes remain for a trial. {error}") from None
        size = min(fitting * self._growth, self._most)
        self._slots += [_Slot(self._layout) for _ in range(size - len(self._slots))]
