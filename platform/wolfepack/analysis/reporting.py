"""`report`: a workspace's runs and scaling studies as one page, and as files for papers."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import pyarrow as pa
import pyarrow.compute as pc

from wolfepack.analysis.browsing import load_runs
from wolfepack.analysis.comparison import load_benchmarks, told_apart
from wolfepack.observer import Observer
from wolfepack.registry.choices import unknown
from wolfepack.registry.keywords import suggesting
from wolfepack.results.run import PATHS
from wolfepack.storage.files import local_path, read_table, replacing
from wolfepack.storage.workspace import Workspace
from wolfepack_dashboards.labels import file_names
from wolfepack_dashboards.model import Chart, RankDiagram, Report, Table
from wolfepack_dashboards.page import write_page
from wolfepack_dashboards.report import COMPARISON, compose
from wolfepack_dashboards.typesetting import latex, markdown
from wolfepack_machine.text import encodable, encodable_json, real_path
from wolfepack_solvers.errors import InputError

Place = str | os.PathLike[str]
Titled = TypeVar("Titled", bound=Chart | RankDiagram | Table)


@suggesting
def report(
    workspace: Place | None = None,
    *,
    sweep: str | None = None,
    study: str | None = None,
    where: str | Sequence[str] = (),
    output: Place | None = None,
    figures: Place | None = None,
    tables: Place | None = None,
    references: bool = True,
    observer: Observer | None = None,
) -> Path:
    """Write one HTML page that works offline, as `wolfepack report` does, and return its path.

    Args:
        workspace: Where the results are. Default: WOLFEPACK_WORKSPACE, or ./wolfepack-runs.
        sweep: Show only the runs of this sweep, or of a suite such as "gset-v1". Default: all.
        study: Show only this scaling study, by its id. Default: all.
        where: Show only the runs that meet these conditions, as for `load_runs`. Default: all.
        output: The page. Default: report.html in the workspace.
        figures: A folder that gets each chart as PDF and PNG. Default: none is written.
        tables: A folder that gets each table as LaTeX and Markdown. Default: none is written.
        references: Whether a suite's runs are shown beside its stored results. Default: True.
        observer: Is told of progress and notices. Default: none.

    Raises:
        InputError: If no run is chosen, or a file cannot be written.
    """
    observer, folder = observer or Observer(), Workspace(workspace)
    conditions = [where] if isinstance(where, str) else list(where)
    narrowed = sweep is not None or bool(conditions)
    page = page_path(folder.root / "report.html" if output is None else output)
    figures = None if figures is None else local_path(figures, "--figures")
    tables = None if tables is None else local_path(tables, "--tables")

    observer.working("Reading the results")
    studies = None if narrowed and study is None else _studies(folder, study)
    runs = None
    if narrowed or (study is None and (folder.run_ids() or not studies)):
        runs = load_runs(folder.root, sweep=sweep, where=conditions, observer=observer)
        if not runs:
            raise InputError(
                f"No run meets {' and '.join(conditions)}; 'wolfepack runs' shows what there is."
                if conditions
                else f"There are no runs in {folder.root}; make some with 'wolfepack run'."
            )
    title = sweep or (f"Scaling study {study}" if study else folder.root.name)
    benchmarks = load_benchmarks(folder, runs["sweep"].unique().to_pylist() if runs else ())
    if not references:
        benchmarks = [replace(benchmark, references=()) for benchmark in benchmarks]
    heading = encodable(", ".join([title, *conditions]))
    made = compose(heading, runs and told_apart(_drawable(runs)), studies, benchmarks)
    if made.note:
        observer.notice(made.note)
    save_page(made, page)
    if tables is not None:
        named = _by_file_name(made.tables()).items()
        save_tables({name: _captioned(*entry) for name, entry in named}, tables)
    if figures is not None:
        save_figures(_by_file_name(made.figures()), figures, observer)
    return page


def page_path(output: Place) -> Path:
    """Where the page goes. A file that is not a page is never written over."""
    path = local_path(output, "--output").absolute()
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for a name that is too long)
        return path / "report.html"
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"The report is an HTML page, and {output} does not end in .html; name one that "
            "does, and use --figures for PDF and PNG files."
        )
    return path


def save_page(made: Report, path: Path) -> None:
    with _writing(path, "--output") as draft, draft.open("w", 1 << 16, "utf-8", "replace") as file:
        write_page(made, file)


def save_figures(
    charts: Mapping[str, tuple[str, Chart | RankDiagram]], folder: Place, observer: Observer
) -> None:
    """Write each chart, under its subject, to the PDF and PNG files of its name."""
    from wolfepack_dashboards.export import pictures

    folder = local_path(folder, "--figures")
    for number, (name, (subject, chart)) in enumerate(charts.items(), 1):
        observer.working(f"Drawing figure {number} of {len(charts)}")
        for suffix, content in pictures(chart, subject).items():
            with _writing(folder / f"{name}.{suffix}", "--figures") as draft:
                draft.write_bytes(content)


def save_tables(tables: Mapping[str, Table], folder: Place) -> None:
    """Write each table to the LaTeX and Markdown files of its name."""
    folder = local_path(folder, "--tables")
    for name, table in tables.items():
        for suffix, text in (("tex", latex(table)), ("md", markdown(table))):
            with _writing(folder / f"{name}.{suffix}", "--tables") as draft:
                draft.write_text(text, encoding="utf-8", errors="replace")


def _drawable(runs: pa.Table) -> pa.Table:
    """The runs with no surrogate left for a label, and with paths that open as they stand."""
    columns = {}
    for name in ("parameters", "spec"):
        if pc.any(pc.match_substring(runs[name], "\\ud")).as_py():
            columns[name] = pa.array(map(encodable_json, runs[name].to_pylist()), "string")
    for name in PATHS:
        if pc.any(pc.match_substring(runs[name], "\\ud")).as_py():
            paths = (bytes(real_path(each)) for each in runs[name].to_pylist())
            columns[name] = pa.array(paths, "binary")
    for name, cells in columns.items():
        runs = runs.set_column(runs.column_names.index(name), name, cells)
    return runs


def _by_file_name(items: Sequence[tuple[str, Titled]]) -> dict[str, tuple[str, Titled]]:
    names = file_names((subject, item.title) for subject, item in items)
    return dict(zip(names, items, strict=True))


def _captioned(subject: str, table: Table) -> Table:
    """Away from the page, a table must say what it is about."""
    parts = [subject] * (subject != COMPARISON) + [table.title]
    return replace(table, title=": ".join(dict.fromkeys(filter(None, parts))))


def _studies(workspace: Workspace, study: str | None) -> pa.Table | None:
    paths = {path.stem: path for path in (workspace.root / "scaling").glob("[!.]*.parquet")}
    if study is not None and study not in paths:
        if paths:
            raise unknown("scaling study", study, sorted(paths), f" in {workspace.root}")
        raise InputError(
            f"There is no scaling study in {workspace.root}; make one with 'wolfepack scale'."
        )
    tables = [read_table(path) for name, path in paths.items() if study in (None, name)]
    return pa.concat_tables(tables, promote_options="permissive") if tables else None


@contextmanager
def _writing(path: Path, option: str) -> Iterator[Path]:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft:
            yield draft
    except OSError as error:
        raise InputError(
            f"Cannot write {path} ({error.strerror}); choose another place with {option}."
        ) from None
