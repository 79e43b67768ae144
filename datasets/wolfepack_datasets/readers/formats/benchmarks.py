"""The formats of public benchmark collections: Gset, BoxQP, and OR-Library's p-median and covers.

Each is a run of numbers whose first few give its sizes, and nothing else marks it.
"""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from wolfepack_datasets.build.edges import described, from_edges
from wolfepack_datasets.build.labels import check_declared
from wolfepack_datasets.errors import DatasetError
from wolfepack_datasets.graph import Graph, Weights, numbered
from wolfepack_datasets.matrix import Matrix
from wolfepack_datasets.options import ReadOptions
from wolfepack_datasets.readers.text.dialect import Dialect, Top
from wolfepack_datasets.readers.text.numbers import Numbers
from wolfepack_datasets.readers.text.rows import split_rows

MOST_MEDIAN_NODES = 10_000
"""The distances between all pairs are held, at 8 bytes each."""
_LEAST_EDGES = 20
"""So many that a count which agrees is no accident."""
_CURE = "get a whole copy, or correct its first line."


def is_boxqp(top: Top) -> bool:
    """Whether a number n stands above rows of n numbers, as many as there should be."""
    sizes, rest = _sizes(top), top.rows[1:]
    if len(sizes) != 1 or sizes[0] < 2 or top.dialect.separator:
        return False
    counted = len(rest) == sizes[0] + 1 or (top.is_cut and len(rest) <= sizes[0])
    return counted and all(len(row) == sizes[0] for row in rest)


def is_pmedian(top: Top, text: bytes) -> bool:
    """Whether a first line 'n m p' counts the lines below, and m is too large to be a node."""
    sizes = _sizes(top)
    if len(sizes) != 3 or top.dialect.separator or sizes[1] < _LEAST_EDGES:
        return False
    nodes, edges, medians = sizes
    if not medians <= nodes < edges or text.strip().count(b"\n") != edges:
        return False
    ends = [end for row in top.rows[1:] for end in row[:2]]
    return all(re.fullmatch("[0-9]{1,18}", end) and 1 <= int(end) <= nodes for end in ends)


def is_set_cover(top: Top, text: bytes) -> bool:
    """Whether rows of several lengths hold just the numbers that OR-Library's covers do."""
    if len(_sizes(top)) != 2 or top.dialect.separator or len(set(map(len, top.rows[1:]))) < 3:
        return False
    try:
        parse_set_cover(text)
    except DatasetError:
        return False
    return True


def parse_gset(text: bytes, options: ReadOptions) -> Graph:
    """'n m', then 'i j weight' for each edge, as rudy writes them."""
    (nodes, _), sources, targets, weights = _edges(text, 2, "Gset")
    graph = from_edges(
        numbered(nodes, 1),
        *(sources, targets, None if options.unweighted else weights),
        directed=bool(options.directed),
    )
    return described(graph, "Gset", None if options.unweighted else "3")


def parse_boxqp(text: bytes) -> Matrix:
    """n, then c, then the rows of Q, for maximizing ½xᵀQx + c·x."""
    numbers = _numbers(text)
    (size,) = _leading(numbers, 1, "BoxQP")
    _check_count(numbers, 1 + size + size * size, "BoxQP")
    return Matrix(numbers[1 + size :].reshape(size, size), extras={"linear": numbers[1 : 1 + size]})


def parse_pmedian_graph(text: bytes) -> tuple[Graph, int]:
    """'n m p', then 'i j length' for each edge. Of an edge's lengths, the last one counts."""
    (nodes, _, medians), sources, targets, lengths = _edges(text, 3, "p-median")
    if np.any(lengths <= 0):
        raise DatasetError(f"has an edge of length {lengths.min():g}; make every length positive.")
    pairs = np.minimum(sources, targets) * nodes + np.maximum(sources, targets)
    last = len(pairs) - 1 - np.unique(pairs[::-1], return_index=True)[1]
    graph = from_edges(
        numbered(nodes, 1), sources[last], targets[last], lengths[last], directed=False
    )
    graph = replace(graph, reading=replace(graph.reading, listed=len(pairs)))
    return described(graph, "OR-Library p-median", "3"), medians


def parse_pmedian(text: bytes) -> Matrix:
    """The longest distance less each distance, so that facility location finds the medians."""
    graph, medians = parse_pmedian_graph(text)
    if graph.nodes > MOST_MEDIAN_NODES:
        raise DatasetError(
            f"has {graph.nodes:,} nodes, and distances are found for at most "
            f"{MOST_MEDIAN_NODES:,}; give a sparse matrix of similarities instead."
        )
    distances = shortest_path(graph.to_scipy(), "D")
    if not np.isfinite(longest := float(distances.max())):
        raise DatasetError("has nodes with no path between them; join them with an edge.")
    notice = (
        f"Each entry is {longest:g} less a distance, so the p-median cost is "
        f"{graph.nodes * longest:.15g} less the value of facility location; p is {medians}."
    )
    extras = {"medians": medians, "longest": longest}
    return Matrix(longest - distances, notices=(notice,), first=1, extras=extras)


def parse_set_cover(text: bytes) -> Matrix:
    """'m n', the n sets' costs, then for each element how many sets cover it, and which.

    The matrix has a row for each set.
    """
    numbers, name = _numbers(text), "OR-Library set cover"
    elements, sets = _leading(numbers, 2, name)
    covers: list[Weights] = []
    at = 2 + sets
    while at < len(numbers) and len(covers) < elements and 0 <= numbers[at] <= sets:
        covers.append(numbers[at + 1 : at + 1 + int(numbers[at])])
        at += 1 + int(numbers[at])
    if len(covers) < elements:
        raise DatasetError(f"declares {elements:,} elements but lists {len(covers):,}; {_CURE}")
    _check_count(numbers, at, name)
    rows = _places(np.concatenate(covers), sets, "set")
    columns = np.repeat(np.arange(elements), list(map(len, covers)))
    covered = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(sets, elements))
    notice = "The sets' costs count only under --constraint budget:costs=dataset."
    extras = {"costs": numbers[2 : 2 + sets]}
    return Matrix(covered.sign(), notices=(notice,), first=1, extras=extras)


def _sizes(top: Top) -> list[int]:
    whole = all(re.fullmatch("[0-9]{1,18}", field) for field in top.rows[0])
    return list(map(int, top.rows[0])) if whole else []


def _numbers(text: bytes) -> Weights:
    rows, reader = split_rows(text, 1, Dialect(None)), Numbers()
    parents = np.asarray(pc.list_parent_indices(rows.fields))
    written: pa.Array = rows.fields.flatten()
    numbers = reader.read(written, lambda at: (rows.lines[parents[at]], "a field"))
    reader.finish()
    return numbers


def _leading(numbers: Weights, count: int, name: str) -> list[int]:
    sizes = numbers[:count]
    if len(sizes) < count or np.any((sizes < 1) | (sizes > 2**53) | (sizes % 1 != 0)):
        raise DatasetError(f"does not start with the sizes of a {name} file; {_CURE}")
    return list(map(int, sizes))


def _check_count(numbers: Weights, expected: int, name: str) -> None:
    if len(numbers) != expected:
        raise DatasetError(
            f"holds {len(numbers):,} numbers where a {name} file of its sizes has "
            f"{expected:,}; {_CURE}"
        )


def _edges(
    text: bytes, sizes: int, name: str
) -> tuple[list[int], NDArray[np.int64], NDArray[np.int64], Weights]:
    """The sizes, and each edge's ends, from 0, and weight."""
    numbers = _numbers(text)
    leading = _leading(numbers, sizes, name)
    _check_count(numbers, sizes + 3 * leading[1], name)
    check_declared(*leading[:2])
    sources, targets, weights = numbers[sizes:].reshape(-1, 3).T
    nodes = leading[0]
    return leading, _places(sources, nodes, "node"), _places(targets, nodes, "node"), weights


def _places(numbers: Weights, count: int, what: str) -> NDArray[np.int64]:
    if (wrong := numbers[(numbers < 1) | (numbers > count) | (numbers % 1 != 0)]).size:
        raise DatasetError(
            f"names the {what} {wrong[0]:g}, but they go from 1 to {count:,}; correct it."
        )
    return numbers.astype(np.int64) - 1
