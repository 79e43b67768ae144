"""Work on many edges goes piece by piece, on a few threads, within a memory budget."""

import os
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice
from typing import TypeVar

from wolfepack_datasets.errors import ResourceError
from wolfepack_machine.limits import usable_cores, usable_memory

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_MOST_THREADS = 4
"""One thread does the reading and writing, and cannot feed more."""
_BYTES_AN_ARC = 64
"""What sorting and merging a weighted arc takes, with every temporary."""
_SIZE = re.compile(r"(\d+(?:\.\d+)?) ?([MGT])(?:I?B)?")


def memory_budget() -> int:
    """The bytes that edges may take while a graph is built. Arrays over the nodes come on top."""
    text = os.environ.get("WOLFEPACK_MEMORY")
    if not text:
        return min(2**30, usable_memory() // 4)
    size = _SIZE.fullmatch(text.strip().upper())
    budget = int(float(size[1]) * 1024 ** (2 + "MGT".index(size[2]))) if size else 0
    if budget < 2**20:
        raise ResourceError(
            f"WOLFEPACK_MEMORY is {text!r}; set it to a size of 1MiB or more, like 512MiB or 4GiB."
        )
    return budget


def piece_length() -> int:
    """How many arcs a piece holds, so that all those under way fit the budget."""
    return memory_budget() // (_BYTES_AN_ARC * (_threads() + 2))


def spans(length: int, step: int) -> list[slice]:
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]


def in_order(task: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
    """`task` of each item, worked out on threads a few items ahead of the caller."""
    rest = iter(items)
    first = list(islice(rest, 2))
    if len(first) < 2:
        yield from map(task, first)
        return
    threads = _threads()
    pending: deque[Future[Outcome]] = deque()
    with ThreadPoolExecutor(threads, "wolfepack-loading") as pool:
        for item in chain(first, rest):
            pending.append(pool.submit(task, item))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _threads() -> int:
    return min(usable_cores(), _MOST_THREADS)
