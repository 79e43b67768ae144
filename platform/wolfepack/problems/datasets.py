"""One way in for every kind of data: a catalog name, a generator, a path or an object."""

import difflib
import functools
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, cast

import pyarrow as pa

from wolfepack.observer import Observer
from wolfepack.problems.dataset_options import read_options, split_path
from wolfepack.problems.dataset_report import details, progress_for, report
from wolfepack.registry.choices import Choice, canonical, unknown
from wolfepack.registry.generators import GENERATORS
from wolfepack.registry.options import Option
from wolfepack.registry.paths import beside, locate
from wolfepack_datasets.build.adjacency import from_matrix
from wolfepack_datasets.build.subgraphs import first_of_each_side
from wolfepack_datasets.errors import DatasetError, naming
from wolfepack_datasets.graph import Graph, numbered
from wolfepack_datasets.matrix import Matrix
from wolfepack_datasets.options import AS_FOUND, ReadOptions
from wolfepack_datasets.progress import listening
from wolfepack_datasets.readers.files import read_file
from wolfepack_datasets.readers.objects import from_object, read_object
from wolfepack_datasets.readers.tables.kinds import Wanted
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

    @property
    def is_drawn(self) -> bool:
        """Whether a generator drew it with a run's seed."""
        return is_drawn(self.name, self.source)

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


def is_drawn(name: str, source: str | None) -> bool:
    """Whether the dataset of this name and source is a generator's, written with no seed."""
    if source is None or _name(source) not in GENERATORS.built_in:
        return False
    return "seed=" in source and "seed=" not in name


def dataset_beside(folder: Path | None, text: str) -> str:
    """A dataset's text, made to lead to the file or the parts that it names in `folder`."""
    if _is_named(text):
        return text
    prefix = _MATRIX_PREFIX if text.startswith(_MATRIX_PREFIX) else ""
    return prefix + beside(folder, text.removeprefix(prefix))


def dataset_path(folder: Path | None, text: str) -> Path | None:
    """The file or the folder of parts that a dataset's text names, if it names one."""
    found = None if _is_named(text) else locate(text.removeprefix(_MATRIX_PREFIX), folder)
    return found.path if found else None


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
    sheet: str | int | None = None,
    bipartite: bool | None = None,
    index: bool | None = None,
    comments: bool | None = None,
    decimal: Literal["point", "comma"] | None = None,
    blank: Literal["zero", "refuse"] | None = None,
    ids: Literal["text", "numbers"] | None = None,
) -> Graph:
    """Load a graph. An option that is left at None is settled from the data.

    Args:
        dataset: A catalog name; a generator such as "powerlaw:nodes=1000"; the path of a file or of
            a folder of parts; a NetworkX graph; an adjacency matrix, as a NumPy array, a SciPy
            matrix or a data frame; an array of edges; or an Arrow or pandas table of edges.
        directed: Whether each edge goes one way. Data that says nothing is undirected.
        source: The column of the edges' first ends: its heading, or its number from 1.
        target: The column of their second ends.
        weight: The column or attribute of their weights; "none" ignores any weights.
        header: Whether a file's first row is a header.
        encoding: The code page of a text that is not Unicode, such as "cp1251".
        format: The file's format, where nothing marks it; "edges" or "matrix" for any table.
        member: Which file of an archive or a folder, or which array of a .npz or .mat file.
        sheet: Which sheet of a workbook: its name, or its number from 1.
        bipartite: Whether sources and targets, or rows and columns, are two sides that each have
            their own names, as users and items do.
        index: Whether the first column only numbers or names the rows.
        comments: Whether every line that starts with # or % is a comment, even one like #tag.
        decimal: The decimal mark, where numbers such as 1,500 leave it open.
        blank: Whether a blank cell of a matrix is zero, or is refused.
        ids: "text" keeps ids such as 7.0 as written. By default that is the node 7.

    Example:
        >>> import pandas
        >>> ratings = pandas.DataFrame({"who": [1, 1, 2], "what": [1, 2, 2]})
        >>> wolfepack.load_graph(ratings, source="who", target="what", bipartite=True)
        2 + 2 nodes, 3 undirected edges
    """
    given: dict[str, object] = {
        "source": source,
        "target": target,
        "weight": weight,
        "header": header,
    }
    given |= {"encoding": encoding, "format": format, "member": member, "sheet": sheet}
    given |= {"bipartite": bipartite, "index": index, "comments": comments}
    given |= {"decimal": decimal, "blank": blank, "ids": ids}
    graph = _load(dataset, _said(given), directed, 0, Observer(), "graph").data
    assert isinstance(graph, Graph)
    return graph


def load_matrix(
    source: Any,
    *,
    header: bool | None = None,
    index: bool | None = None,
    sheet: str | int | None = None,
    member: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    blank: Literal["zero", "refuse"] | None = None,
) -> Any:
    """Load a table's numbers, without its names, as a NumPy array or a SciPy sparse matrix.

    Args:
        source: A generator such as "random-kernel", the path of a table or an array, or a data
            frame. A path may end in options, as in "m.csv:encoding=cp1251".
        header: Whether a file's first row names the columns.
        index: Whether the first column names the rows.
        sheet: Which sheet of a workbook: its name, or its number from 1.
        member: Which file of an archive or a folder, or which array of a .npz or .mat file.
        decimal: The decimal mark, where numbers such as 1,500 leave it open.
        blank: Whether a blank cell is zero, or is refused.
    """
    given: dict[str, object] = {"header": header, "index": index, "sheet": sheet, "member": member}
    given |= {"decimal": decimal, "blank": blank}
    named = isinstance(source, str) and _name(source) in GENERATORS.built_in
    if isinstance(source, str | os.PathLike) and not named:
        source = _MATRIX_PREFIX + os.fspath(source).removeprefix(_MATRIX_PREFIX)
    data = _load(source, _said(given), None, 0, Observer(), "numbers").data
    return data.values if isinstance(data, Matrix) else data.to_scipy()


def catalog_settings(source: Any) -> Mapping[str, float | str]:
    """The defaults that a dataset brings for the options of the objective and the constraint."""
    if not isinstance(source, str):
        return {}
    if _name(source) in ENTRIES:
        return ENTRIES[_name(source)].settings
    return BOXQP_SETTINGS if re.search(r"[:,]\s*format\s*=\s*boxqp\b", source, re.I) else {}


def load_dataset(
    source: Any, directed: bool | None, seed: int, observer: Observer, wanted: str
) -> Dataset:
    """The data and where it came from. `seed` is for a generator that is given none.

    If a "graph" is wanted, a matrix becomes one. If a "matrix" is, a graph will do as well. With
    "either", the data stays what it seems to be.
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
            graph = from_matrix(data, AS_FOUND)
            for notice in graph.notices[len(data.notices) :]:
                observer.notice(notice)
            data = graph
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
        raise InputError(str(error), option=error.option) from None


def _load(
    source: Any,
    given: Mapping[str, object],
    directed: bool | None,
    seed: int,
    observer: Observer,
    wanted: str,
) -> Dataset:
    is_text = isinstance(source, str)
    is_named = is_text and _is_named(source)
    with as_input_errors(), listening(progress_for(observer)):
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


def _is_named(text: str) -> bool:
    return _name(text) in ENTRIES or _name(text) in GENERATORS.built_in


def _converted(dataset: Dataset, options: ReadOptions, wanted: str) -> Dataset:
    """The dataset as a graph, of the direction asked for, if either is asked for."""
    if wanted != "graph" and options == AS_FOUND:
        return dataset
    graph, source = from_object(dataset.data, options), dataset.source
    if graph is dataset.data:
        return dataset
    if source and options.directed is not None:
        base, listed = Choice.parse(source)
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
    if isinstance(data, Matrix) and _asks_for_a_graph(options, wanted):
        with naming(path):
            data = _as_graph(data, options)
    name = Choice(path.name, replace(options, directed=None).given())
    return Dataset(data, str(name), prefix + str(Choice(str(path.absolute()), options.given())))


def _from_object(source: Any, options: ReadOptions, wanted: str) -> Dataset:
    data = read_object(source, options, cast(Wanted, wanted))
    kind = "graph" if isinstance(data, Graph) else "matrix"
    name = f"{kind}-{data.fingerprint[:8]}"
    if isinstance(data, Matrix) and _asks_for_a_graph(options, wanted):
        data = from_matrix(data, options)
    return Dataset(data, name, None)


def _asks_for_a_graph(options: ReadOptions, wanted: str) -> bool:
    return (
        wanted == "graph"
        or options.directed is not None
        or bool(options.weight or options.bipartite)
    )


def _as_graph(matrix: Matrix, options: ReadOptions) -> Graph:
    if options.columns:
        option = min(options.columns)
        raise DatasetError(f"A matrix takes no option {option}; leave it out.", option=option)
    return from_matrix(matrix, options)


def _said(options: Mapping[str, object]) -> dict[str, object]:
    return {key: value for key, value in options.items() if value is not None}
