"""`report`: a workspace's runs and scaling studies as one page, and as figures for papers."""

import json
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa

from wolfepack.analysis.browsing import load_runs
from wolfepack.observer import Observer
from wolfepack.registry.choices import unknown
from wolfepack.registry.digests import digest
from wolfepack.storage.files import read_table, replacing
from wolfepack.storage.workspace import Workspace
from wolfepack_dashboards.model import Chart, Report
from wolfepack_dashboards.page import write_page
from wolfepack_dashboards.report import compose
from wolfepack_solvers.errors import InputError

Place = str | os.PathLike[str]


def report(
    workspace: Place | None = None,
    *,
    sweep: str | None = None,
    study: str | None = None,
    where: str | Sequence[str] = (),
    output: Place | None = None,
    figures: Place | None = None,
    observer: Observer | None = None,
) -> Path:
    """Write one HTML page that works offline, as `wolfepack report` does, and return its path.

    It shows the whole workspace, unless `sweep` or `where` choose runs, as for `load_runs`, or
    `study` a scaling study. `output` is the page, by default report.html in the workspace.
    `figures` is a folder that gets each chart as PDF and PNG.
    """
    observer, folder = observer or Observer(), Workspace(workspace)
    conditions = [where] if isinstance(where, str) else list(where)
    narrowed = sweep is not None or bool(conditions)
    page = page_path(folder.root / "report.html" if output is None else output)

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
    made = compose(", ".join([title, *conditions]), runs and told_apart(runs), studies)
    if made.note:
        observer.notice(made.note)
    save_page(made, page)
    if figures is not None:
        from wolfepack_dashboards.export import file_names

        charts = list(made.charts())
        names = file_names((subject, chart.title) for subject, chart in charts)
        save_figures(dict(zip(names, charts, strict=True)), figures, observer)
    return page


def page_path(output: Place) -> Path:
    """Where the page goes. A file that is not a page is never written over."""
    path = Path(output).expanduser().absolute()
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


def save_figures(charts: dict[str, tuple[str, Chart]], folder: Place, observer: Observer) -> None:
    """Write each chart, under its subject, to the PDF and PNG files of its name."""
    from wolfepack_dashboards.export import pictures

    for number, (name, (subject, chart)) in enumerate(charts.items(), 1):
        observer.working(f"Drawing figure {number} of {len(charts)}")
        for suffix, content in pictures(chart, subject).items():
            with _writing(Path(folder).expanduser() / f"{name}.{suffix}", "--figures") as draft:
                draft.write_bytes(content)


def told_apart(runs: pa.Table) -> pa.Table:
    """The runs, with each solver's label extended by whatever else varies on one problem.

    Otherwise runs of 10 and of 1,000 iterations would be averaged as if they were seeds.
    """
    solvers, problems = runs["solver"].to_pylist(), runs["problem"].to_pylist()
    known: dict[str, dict[str, str]] = {}
    settings = []
    for spec in runs["spec"]:
        found = _settings(json.loads(spec.as_py()))
        settings.append(known.setdefault(str(found), found))
    first: dict[tuple[str, str], dict[str, str]] = {}
    varied: dict[str, set[str]] = defaultdict(set)
    for solver, problem, own in zip(solvers, problems, settings, strict=True):
        other = first.setdefault((solver, problem), own)
        varied[solver] |= {key for key, _ in own.items() ^ other.items()}
    labels = []
    for solver, own in zip(solvers, settings, strict=True):
        extra = ",".join(f"{key}={value}" for key, value in own.items() if key in varied[solver])
        labels.append(f"{solver}{',' if '=' in solver else ':'}{extra}" if extra else solver)
    return runs.set_column(runs.column_names.index("solver"), "solver", pa.array(labels))


def _settings(spec: dict[str, dict[str, dict[str, str]]]) -> dict[str, str]:
    found: dict[str, object] = {**spec["solver"]["options"], "seed": None}
    found |= {key: spec.get(key) for key in ("time_limit", "shards", "threads")}
    # An edited plug-in is another solver.
    found["files"] = digest(sorted(map(str, spec["files"].values())))[:6]
    return {
        key: f"{value:g}" if isinstance(value, float) else str(value)
        for key, value in found.items()
        if value is not None
    }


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
