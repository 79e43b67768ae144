"""A graph in a store: its rows, its labels, and what it would take reading them all to learn."""

import mmap
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pyarrow as pa

from wolfepack_datasets.graph import Graph, Stored
from wolfepack_datasets.progress import report
from wolfepack_datasets.store.folders import (
    DAMAGE,
    VERSION,
    checked_facts,
    flush,
    map_rows,
    publish,
    stores_folder,
)
from wolfepack_datasets.store.symmetric import plus_transpose, transpose

_LABELS = "labels.arrow"


@dataclass(frozen=True)
class _Names:
    """The map of a store's labels. Calling it gives back the pages that were read."""

    path: Path

    @cached_property
    def pages(self) -> mmap.mmap:
        with self.path.open("rb") as file:
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)

    def __call__(self) -> None:
        # Windows takes no such advice, and drops the pages when it needs the room.
        if hasattr(mmap, "MADV_DONTNEED"):
            self.pages.madvise(mmap.MADV_DONTNEED)

    def __reduce__(self) -> tuple[type["_Names"], tuple[Path]]:
        return _Names, (self.path,)


def publish_graph(draft: Path, labels: pa.Array, directed: bool) -> Graph:
    """Make a store of the rows in `draft`, unless there is one of the same graph."""
    report("Writing the store")
    table = pa.table({"label": labels})
    with pa.OSFile(str(draft / _LABELS), "wb") as file, pa.ipc.new_file(file, table.schema) as ipc:
        ipc.write_table(table)
    with ThreadPoolExecutor(1) as pool:
        flushed = pool.submit(flush, draft)
        facts = _read_facts(draft, labels, directed)
        flushed.result()
    folder = stores_folder() / f"{facts['fingerprint']}-v{VERSION}"
    publish(draft, folder, facts, open_graph)
    return _map_graph(folder)


def _read_facts(draft: Path, labels: pa.Array, directed: bool) -> dict[str, Any]:
    """The draft is mapped only for this call, as Windows cannot rename a folder that is in use."""
    graph = Graph(labels, *map_rows(draft), directed)
    return {
        "nodes": graph.nodes,
        "edges": graph.edges,
        "directed": directed,
        "fingerprint": graph.fingerprint,
        "total_weight": graph.total_weight,
        "signed": graph.signed,
    }


def open_graph(folder: Path) -> Graph | None:
    """The graph in a store, or None if that is missing or damaged."""
    try:
        return _map_graph(folder)
    except DAMAGE:
        return None


def _map_graph(folder: Path) -> Graph:
    facts = checked_facts(folder)
    names = _Names(folder / _LABELS)
    labels = pa.ipc.open_file(pa.py_buffer(names.pages)).get_batch(0).column(0)
    # A store that does not say was written when no weight could be negative.
    signed = facts.get("signed", False)
    stored = Stored(
        folder,
        facts["fingerprint"],
        facts["total_weight"],
        signed,
        plus_transpose,
        transpose,
        names,
    )
    return Graph(labels, *map_rows(folder), facts["directed"], stored=stored)
