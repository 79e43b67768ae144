"""Jobs side by side on long-lived workers, each with its own cores.

A worker and the shards that it starts share one placement group, which is granted whole or not at
all, so workers cannot starve each other's shards. A worker keeps what it last set up, and the
next job that needs the same finds it ready. Jobs of a kind that has proved short go out in batches.
"""

import time
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Self

from wolfepack_cluster.nodes import capacity, inventory
from wolfepack_cluster.nodes.calls import LostError, reply
from wolfepack_cluster.nodes.placement import Layout, room
from wolfepack_cluster.nodes.runtime import ray
from wolfepack_cluster.shards.group import DEADLINE_SECONDS
from wolfepack_cluster.transfer.payloads import Packer, Payload, supply
from wolfepack_cluster.trials.worker import BATCH_SECONDS, Worker
from wolfepack_solvers.errors import InputError, RunError

ATTEMPTS = 3
_LARGEST_BATCH = 64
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
    kind: Hashable = None
    """The same for jobs that should take about as long. One with no kind travels alone."""
    losses: int = 0
    packed: Payload | None = None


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
        self.jobs: list[Job] = []
        self.key: str | None = None
        self.loading = False
        self.loading_seconds = 0.0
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
        self._seconds: dict[Hashable, float] = {}
        """How long the latest job of each kind took."""
        self._packed: tuple[str, Payload] | None = None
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
        source, waiting, left = iter(jobs), deque[Job](), self._most
        ended: list[tuple[Job, Any]] = []
        self._last_busy = time.monotonic()
        while True:
            self._refill(waiting, source)
            for slot in [slot for slot in self._slots if slot.call is None]:
                if waiting:
                    # Batches shrink towards the end, so that all workers finish together.
                    slot.jobs = self._batch(slot, waiting, source, left // (2 * len(self._slots)))
                    self._advance(slot, waiting, ended)
                    self._refill(waiting, source)
            # Workers have their next jobs before the caller is kept busy with these.
            yield from ended
            left -= len(ended)
            ended.clear()
            if not waiting and not any(slot.jobs for slot in self._slots):
                return
            self._watch(bool(waiting))
            calls = [slot.call for slot in self._slots if slot.call is not None]
            ray.wait(calls, timeout=1.0)
            ready = set(ray.wait(calls, num_returns=len(calls), timeout=0)[0]) if calls else set()
            for slot in list(self._slots):
                if slot.call in ready:
                    self._advance(slot, waiting, ended)
                elif slot.jobs and not slot.loading and time.monotonic() > slot.limit:
                    self._retire(slot)
                    if job := _sole(slot.jobs, waiting):
                        error = f"It was stopped after {job.seconds:g} seconds, stuck in one step."
                        ended.append((job, RunError(error)))

    def _refill(self, waiting: deque[Job], source: Iterator[Job]) -> None:
        if not waiting and (job := next(source, None)):
            waiting.append(job)

    def _batch(
        self, slot: _Slot, waiting: deque[Job], source: Iterator[Job], most: int
    ) -> list[Job]:
        """The next job, and as many after it as should end within a moment."""
        batch: list[Job] = []
        seconds = 0.0
        while waiting and len(batch) < min(most, _LARGEST_BATCH):
            seconds += self._seconds.get(waiting[0].kind, float("inf"))
            if seconds > BATCH_SECONDS:
                break
            # Shards and stores on disk are too much to set up within a batch.
            if waiting[0].key != slot.key and (
                self._layout.shards or self._setting(waiting[0]).byte_ranges
            ):
                break
            batch.append(waiting.popleft())
            self._refill(waiting, source)
        return batch or [waiting.popleft()]

    def _advance(self, slot: _Slot, waiting: deque[Job], ended: list[tuple[Job, Any]]) -> None:
        """Take the reply to the slot's call, if it has one, and make its next."""
        jobs, call, slot.call = slot.jobs, slot.call, None
        try:
            result = None if call is None else reply(call, None, "A worker")
            if not jobs:
                # It may be on a new node, whose version is to be checked before any result.
                self._failed_starts, self._counted = 0, float("-inf")
            elif result is not None and not slot.loading:
                self._collect(slot, result, waiting, ended)
            elif len(jobs) == 1 and slot.key != jobs[0].key:
                self._load(slot, jobs[0])
            else:
                slot.loading_seconds = result or 0.0
                self._run(slot)
        except LostError as loss:
            self._lose(slot, loss, waiting, ended)
        except (RunError, InputError) as error:
            if not jobs:
                raise
            if job := _sole(jobs, waiting):
                ended.append((job, error))
            slot.jobs, slot.key, slot.loading = [], None, False

    def _load(self, slot: _Slot, job: Job) -> None:
        payload = self._setting(job)
        try:
            supply([slot.actor], [payload], lambda calls: [reply(calls[0], DEADLINE_SECONDS)])
        except ray.exceptions.GetTimeoutError:
            raise LostError("it stopped answering") from None
        slot.call, slot.key, slot.loading = slot.actor.load.remote(payload), job.key, True

    def _run(self, slot: _Slot) -> None:
        keys = [slot.key, *(job.key for job in slot.jobs)]
        batch = [
            (None if job.key == before else self._setting(job), self._packer.pack(job.task))
            for job, before in zip(slot.jobs, keys, strict=False)
        ]
        slot.call, slot.loading = slot.actor.run.remote(batch), False
        longest = max(job.seconds or float("inf") for job in slot.jobs)
        slot.limit = time.monotonic() + longest + BATCH_SECONDS

    def _collect(
        self,
        slot: _Slot,
        results: list[tuple[Any, float]],
        waiting: deque[Job],
        ended: list[tuple[Job, Any]],
    ) -> None:
        for job, (result, seconds) in zip(slot.jobs, results, strict=False):
            ended.append((job, result))
            slot.key = job.key
            if job.kind is not None:
                self._seconds[job.kind] = seconds + slot.loading_seconds
        waiting.extendleft(reversed(slot.jobs[len(results) :]))
        slot.jobs = []

    def _setting(self, job: Job) -> Payload:
        if job.packed is None:
            same = self._packed and self._packed[0] == job.key and self._packed[1]
            job.packed = same or self._packer.pack(job.setting)
            self._packed = job.key, job.packed
        return job.packed

    def _lose(
        self, slot: _Slot, loss: LostError, waiting: deque[Job], ended: list[tuple[Job, Any]]
    ) -> None:
        self._retire(slot)
        if not slot.jobs:
            self._failed_starts += 1
            if self._failed_starts > ATTEMPTS * (len(self._slots) + 1):
                raise RunError(f"Workers keep failing to start ({loss}); check the nodes.")
        elif (job := _sole(slot.jobs, waiting)) is None:
            self._notice(f"A worker was lost ({loss}); its trials will be done again.")
        elif job.losses + 1 < ATTEMPTS:
            self._notice(f"A worker was lost ({loss}); its trial will be done again.")
            job.losses, job.kind = job.losses + 1, None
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
        if any(slot.jobs for slot in self._slots):
            self._last_busy = now
        elif now - self._last_busy > _PATIENCE_SECONDS:
            self._last_busy = float("inf")
            self._notice("Waiting for cores that other work on the cluster is using.")
        if wanted:
            self._add_workers()
        else:
            for slot in [slot for slot in self._slots if not slot.jobs]:
                self._retire(slot)

    def _add_workers(self) -> None:
        while not (fitting := room([node.cores for node in self._nodes], self._layout)):
            try:
                self._nodes = capacity.await_room(self._layout, self._notice)
            except InputError as error:
                raise RunError(f"Too few nodes remain for a trial. {error}") from None
        size = min(fitting * self._growth, self._most)
        self._slots += [_Slot(self._layout) for _ in range(size - len(self._slots))]


def _sole(jobs: list[Job], waiting: deque[Job]) -> Job | None:
    """The job to blame for a failure. If it could be any of several, each is tried again alone."""
    if len(jobs) == 1:
        return jobs[0]
    for job in reversed(jobs):
        job.kind = None
        waiting.appendleft(job)
    return None
