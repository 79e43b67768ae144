"""Telling the user how loading goes, what was read, and what was done to it."""

import logging

from wolfepack.observer import Observer, only_logs
from wolfepack_datasets.errors import counted
from wolfepack_datasets.graph import Graph
from wolfepack_datasets.matrix import Matrix
from wolfepack_datasets.progress import Listener

_log = logging.getLogger("wolfepack")


def summary(name: str, data: Graph | Matrix) -> str:
    if isinstance(data, Matrix):
        return f"Read {name}: a matrix of {data.shape[0]:,} by {data.shape[1]:,}."
    reading = data.reading
    edges = counted(data.edges, f"{'directed' if data.directed else 'undirected'} edge")
    weights = "weighted" if data.weights is not None and not reading.repeats else "no weight column"
    if reading.weight_column:
        weights = f"weights from column {reading.weight_column}"
    done = f"{counted(reading.loops, 'loop')} dropped, {counted(reading.repeats, 'repeat')} merged"
    format = f" ({reading.format})" if reading.format else ""
    return f"Read {name}{format}: {data.nodes:,} nodes, {edges}, {weights}; {done}."


def details(graph: Graph) -> dict[str, object]:
    reading = graph.reading
    return {
        "nodes": graph.nodes,
        "edges": graph.edges,
        "directed": graph.directed,
        "total_weight": graph.total_weight,
        "left_nodes": graph.left,
        "format": reading.format,
        "weight_column": reading.weight_column,
        "edges_listed": reading.listed,
        "loops_dropped": reading.loops,
        "repeats_merged": reading.repeats,
        "store": graph.stored and str(graph.stored.folder),
    }


def report(name: str, data: Graph | Matrix, observer: Observer, *, shown: bool) -> None:
    """Log the summary and pass on the notices. The plain observer would make a warning of it."""
    _log.info("%s", line := summary(name, data))
    if shown and isinstance(data, Graph) and not only_logs(observer):
        observer.notice(line)
    for notice in data.notices:
        observer.notice(notice)


def progress_for(observer: Observer) -> Listener:
    """Passes on each whole per cent of each activity."""
    last = None

    def listen(activity: str, fraction: float) -> None:
        nonlocal last
        if (now := (activity, int(100 * fraction))) == last:
            return
        last = now
        if fraction:
            observer.counted(*now, 100)
        else:
            observer.working(activity)

    return listen
