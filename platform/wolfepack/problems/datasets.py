"""One way in for every kind of data: a catalog name, a generator, a path or an object."""

import difflib
import functools
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import numpy as np
import pyarrow as pa
from scipy import sparse

from wolfepack.observer import Observer
from wolfepack.problems.dataset_options import read_options, split_path
from wolfepack.problems.dataset_report import details, progress_for, report
from wolfepack.registry.choices import Choice, canonical, unknown
from wolfepack.registry.generators import GENERATORS
from wolfepack.registry.options import Option
from wolfepack_datasets.build.columns import find_columns
from wolfepack_datasets.build.objects import from_object, is_networkx
from wolfepack_datasets.build.subgraphs import first_of_each_side
from wolfepack_datasets.errors import DatasetError, naming
from wolfepack_datasets.graph import Graph, numbered
from wolfepack_datasets.matrix import Matrix
from wolfepack_datasets.options import AS_FOUND, ReadOptions
from wolfepack_datasets.progress import listening
from wolfepack_datasets.readers.files import Wanted, as_graph, read_file
from wolfepack_datasets.sources.catalog import CATALOG, ENTRIES
from wolfepack_datasets.sources.instances import BOXQP_SETTINGS
from wolfepack_solvers.errors import InputError

_MATRIX_PREFIX = "matrix:"


@dataclass(frozen=True)
class Dataset:
    data: Graph | Matrix
    name: str
    source: str | None
    """What loads the same data again, from anywhere; None for an object in memory."""

    @property
    def identity(self) -> str:
        """The fingerprint, combined with a graph's sides if it has two."""
        return self.data.identity if isinstance(self.data, Graph) else self.data.fingerprint

    def facts(self) -> dict[str, object]:
        data = self.data
        if isinstance(data, Matrix):
            size: dict[str, object] = {"rows": data.shape[0], "columns": data.shape[1]}
        else:
            size = {"nodes": data.nodes, "edges": data.edges, "directed": data.directed}
        return {**size, "fingerprint": data.fingerprint}

    def axes(self) -> list[pa.Array]:
        """The names it has: of rows and columns, or of the left, all nodes, and the right."""
        data = self.data
        if isinstance(data, Matrix):
            rows = data.row_labels or numbered(data.shape[0], data.first)
            return [
                pa.array(names).cast(pa.large_string())
                for names in (rows, data.column_labels or [])
            ]
        names = data.labels
        return [names] if data.left is None else [names[: data.left], names, names[data.left :]]


def load_graph(
    dataset: Any,
    *,
    directed: bool | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    weight: str | int | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    format: str | None = None,
    member: str | None = None,
) -> Graph:
    """A graph from a catalog name, a generator such as "powerlaw:nodes=1000", a path, a NetworkX
    graph, a SciPy sparse matrix, or an Arrow or pandas edge table.

    `directed` overrides what the data says; a file or table that says nothing is undirected.
    `source`, `target` and `weight` name columns by heading, or by number from 1, and
    `weight="none"` ignores any weights. The rest settle what a file leaves open: whether its first
    row is a `header`, its `encoding` and `format`, and which `member` of an archive is meant.
    """
    columns = {"source": source, "target": target, "weight": weight, "header": header}
    options = columns | {"encoding": encoding, "format": format, "member": member}
    given = {key: value for key, value in options.items() if value is not None}
    graph = _load(dataset, given, directed, 0, Observer(), "graph").data
    assert isinstance(graph, Graph)
    return graph


def load_matrix(source: str | os.PathLike[str]) -> Any:
    """A NumPy or SciPy matrix from a generator, or from a .npy, .npz, .mtx or CSV file."""
    named = isinstance(source, str) and _name(source) in GENERATORS.built_in
    text = source if named else f"{_MATRIX_PREFIX}{os.fspath(source)}"
    data = load_dataset(text, None, 0, Observer(), "matrix").data
    return data.values if isinstance(data, Matrix) else data.to_scipy()


def catalog_settings(source: Any) -> Mapping[str, float | str]:
    """The defaults that a dataset brings for the options of the objective and the constraint."""
    text = source.source if isinstance(source, Dataset) else source
    if not isinstance(text, str):
        return {}
    if _name(text) in ENTRIES:
        return ENTRIES[_name(text)].settings
    return BOXQP_SETTINGS if re.search(r"[:,]\s*format\s*=\s*boxqp\b", text, re.I) else {}


def load_dataset(
    source: Any, directed: bool | None, seed: int, observer: Observer, wanted: str
) -> Dataset:
    """The data and where it came from. `seed` is for a generator that is given none.

    If a "graph" is wanted, a matrix becomes one. If a "matrix" is, a graph will do as well. With
    "either", the data stays what it seems to be. A `Dataset` is loaded again only to change its
    direction.
    """
    return _load(source, {}, directed, seed, observer, wanted)


def describe_dataset(
    source: str, directed: bool | None, observer: Observer
) -> tuple[Dataset, dict[str, object]]:
    """The data and all that is known of it. A square matrix is described as a graph too."""
    dataset = _load(source, {}, directed, 0, observer, "either")
    data, facts = dataset.data, {"name": dataset.name, **dataset.facts()}
    if isinstance(data, Matrix) and data.shape[0] == data.shape[1]:
        try:
            data = from_object(data)
        except DatasetError as error:
            observer.notice(f"This matrix is not a graph. {error}")
    return dataset, facts | (details(data) if isinstance(data, Graph) else {})


def unknown_dataset(name: str, what: str, others: Iterable[str] = ()) -> InputError:
    """The error, with the nearest name. Benchmark instances are suggested, but never listed."""
    near = difflib.get_close_matches(name, ENTRIES, n=1)
    return unknown(what, name, dict.fromkeys([*CATALOG, *others, *near]))


@contextmanager
def as_input_errors() -> Iterator[None]:
    try:
        yield
    except DatasetError as error:
        raise InputError(str(error)) from None


def _load(
    source: Any,
    given: Mapping[str, object],
    directed: bool | None,
    seed: int,
    observer: Observer,
    wanted: str,
) -> Dataset:
    if isinstance(source, Dataset) and isinstance(source.data, Graph) and source.source:
        # Only the source knows which way each of its edges was listed.
        source = source if directed in (None, source.data.directed) else source.source
    is_text = isinstance(source, str)
    is_named = is_text and (_name(source) in ENTRIES or _name(source) in GENERATORS.built_in)
    with as_input_errors(), listening(progress_for(observer)):
        if isinstance(source, Dataset):
            return _converted(source, read_options(given, directed), wanted)
        if is_named:
            dataset = _from_name(Choice.parse(source), given, directed, seed, observer, wanted)
        elif is_text or isinstance(source, os.PathLike):
            dataset = _from_file(source, given, directed, wanted)
        else:
            dataset = _from_object(source, read_options(given, directed), wanted)
    # A Graph was reported when it was loaded.
    if not isinstance(source, Graph):
        report(dataset.name, dataset.data, observer, shown=not is_named and wanted != "either")
    return dataset


def _name(text: str) -> str:
    return canonical(text.partition(":")[0])


def _converted(dataset: Dataset, options: ReadOptions, wanted: str) -> Dataset:
    """The dataset as a graph, of the direction asked for, if either is asked for."""
    if wanted != "graph" and options == AS_FOUND:
        return dataset
    graph, source = from_object(dataset.data, options), dataset.source
    if graph is dataset.data:
        return dataset
    if source and options.directed is not None:
        base, listed = split_path(source) if os.sep in source else Choice.parse(source)
        source = str(Choice(base, {**listed, "directed": str(options.directed).lower()}))
    return Dataset(graph, dataset.name, source)


def _from_name(
    choice: Choice,
    given: Mapping[str, object],
    directed: bool | None,
    seed: int,
    observer: Observer,
    wanted: str,
) -> Dataset:
    own = dict(choice.options)
    said = {"directed": own.pop("directed")} if "directed" in own else {}
    options, choice = read_options({**said, **given}, directed), Choice(choice.name, own)
    if choice.name in ENTRIES:
        dataset = _from_catalog(choice, observer)
    else:
        data, resolved = GENERATORS.build(choice, {"seed": seed})
        dataset = Dataset(data, str(choice), str(resolved))
    return _converted(dataset, options, wanted)


def _from_catalog(choice: Choice, observer: Observer) -> Dataset:
    sides: dict[str, int | None] = {"left": None, "right": None}
    for key, value in choice.options.items():
        if key not in sides:
            raise unknown("option", key, sides, f" for {choice.name}")
        sides[key] = Option(key, int, None).convert(value)
    graph = ENTRIES[choice.name].load(functools.partial(observer.downloading, choice.name))
    if choice.options:
        if not isinstance(graph, Graph):
            raise InputError(f"{choice.name} is a matrix, and has no sides; leave out the options.")
        graph = first_of_each_side(graph, **sides)
    return Dataset(graph, str(choice), str(choice))


def _from_file(
    source: str | os.PathLike[str], given: Mapping[str, object], directed: bool | None, wanted: str
) -> Dataset:
    text = os.fspath(source)
    as_numbers = isinstance(source, str) and text.startswith(_MATRIX_PREFIX)
    text, written = split_path(text.removeprefix(_MATRIX_PREFIX * as_numbers))
    is_path = as_numbers or not isinstance(source, str) or os.sep in text or "." in _name(text)
    if not (is_path or os.path.lexists(text)):
        raise unknown_dataset(_name(text), "dataset or file", GENERATORS.built_in)
    path = Path(os.path.expanduser(text))  # noqa: PTH111
    options = read_options({**written, **given}, directed)
    data = read_file(path, options, "numbers" if as_numbers else cast(Wanted, wanted))
    prefix = _MATRIX_PREFIX * isinstance(data, Matrix)
    if isinstance(data, Matrix) and (
        wanted == "graph" or options.directed is not None or options.weight
    ):
        with naming(path):
            data = as_graph(data, options)
    elif isinstance(data, Graph) and wanted == "matrix" and data.reading.format == "edge list":
        doubt = f"Read {path.name} as an edge list; if it is a matrix, write matrix:{path}."
        data = replace(data, notices=(doubt, *data.notices))
    name = Choice(path.name, replace(options, directed=None).given())
    return Dataset(data, str(name), prefix + str(Choice(str(path.absolute()), options.given())))


def _from_object(source: Any, options: ReadOptions, wanted: str) -> Dataset:
    headings = getattr(source, "column_names", getattr(source, "columns", None))
    edges = isinstance(source, Graph) or is_networkx(source)
    edges = edges or (headings is not None and find_columns(list(map(str, headings))) is not None)
    numbers = isinstance(source, np.ndarray) or sparse.issparse(source)
    if numbers or (wanted == "matrix" and not edges):
        matrix = Matrix.of(source)
        return _converted(
            Dataset(matrix, f"matrix-{matrix.fingerprint[:8]}", None), options, wanted
        )
    graph = from_object(source, options)
    return Dataset(graph, f"graph-{graph.fingerprint[:8]}", None)
