"""`merge`: join the workspaces of several machines into one."""

import os
import re
import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from wolfepack.analysis.reporting import Place, report
from wolfepack.observer import Observer
from wolfepack.registry.keywords import suggesting
from wolfepack.results.run import Run
from wolfepack.storage.files import replacing
from wolfepack.storage.studies import study_folder, sweep_id
from wolfepack.storage.workspace import Workspace
from wolfepack.system import require_posix
from wolfepack.tracking.backlog import Backlog, Note
from wolfepack.tracking.recovery import catch_up
from wolfepack.tracking.store import Destination
from wolfepack_dashboards.labels import counted
from wolfepack_solvers.errors import InputError

_SHARED = ("studies", "scaling", "bounds")
"""The folders beside the runs that hold results. Their files are named by what they are of."""
_WORTH = {"interrupted": 0, "failed": 1, "finished": 2}


@dataclass(frozen=True)
class Merged:
    """What a merge did with the runs of its sources.

    Attributes:
        added: The runs that the workspace lacked.
        replaced: Those that took the place of an attempt at the same trial which did not finish.
        present: Those that it had already, or whose trial it had.
    """

    added: int = 0
    replaced: int = 0
    present: int = 0


@suggesting
def merge(
    sources: Place | Sequence[Place],
    workspace: Place | None = None,
    *,
    tracking_uri: str | None = None,
    experiment: str | None = None,
    observer: Observer | None = None,
) -> Merged:
    """Copy other workspaces' results into one, each run once, as `wolfepack merge` does.

    Sweeps, scaling studies and proved bounds come along. The sources are only read, and a merge
    can be repeated or stopped at any time. A trial that two machines have done counts once: the
    first that finished is kept.

    Args:
        sources: The workspaces to copy from: one folder, or a list of them.
        workspace: The one to copy into, which is made if need be. Default: WOLFEPACK_WORKSPACE,
            or ./wolfepack-runs.
        tracking_uri: The MLflow server that is to get the copied runs. Default:
            MLFLOW_TRACKING_URI, or the workspace's own store.
        experiment: The MLflow experiment. Default: wolfepack.
        observer: Is told of progress and notices. Default: none.

    Raises:
        InputError: If a source is not a workspace. Nothing has then been copied.
    """
    require_posix("Merging workspaces")
    observer = observer or Observer()
    target = Workspace(workspace)
    places = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
    folders = _sources(places, target)
    destination = Destination.named(tracking_uri, experiment)
    destination.check_experiment()
    target.create()
    backlog, counts, sweeps = Backlog(target), Counter[str](), set[str]()
    uri = destination.public_uri
    owed = Note("", uri, destination.experiment, backlog.owner, maybe_running=False)
    try:
        with backlog.alive():
            had = _study_ids(target)
            for source in folders:
                for name in _SHARED:
                    _copy_missing(source.root / name, target.root / name)
                for run in _runs(source, observer):
                    earlier = target.find(run.run_id)
                    if earlier and _WORTH[earlier.status] >= _WORTH[run.status]:
                        counts["present"] += 1
                        continue
                    gone = earlier.mlflow_run_id if earlier else None
                    backlog.write(replace(owed, subject=run.run_id, replaces=gone))
                    _copy_run(run, source, target, observer)
                    counts["replaced" if earlier else "added"] += 1
                    sweeps.update(filter(None, [run.sweep]))
            changed = (_study_ids(target) - had) | set(map(sweep_id, sweeps))
            # A sweep that is running here has a note of its own.
            for study in changed - {note.subject for note in backlog.notes()}:
                backlog.write(replace(owed, subject=study))
            for name in sorted(sweeps):
                page = study_folder(target, sweep_id(name)) / "report.html"
                report(target.root, sweep=name, output=page, observer=observer)
    except OSError as error:
        raise InputError(
            f"Cannot copy {error.filename} into {target.root} ({error.strerror}); mend that and "
            "merge again, which does only what is left."
        ) from None
    catch_up(target, observer, destination)
    return Merged(**counts)


def _sources(places: Sequence[Place], target: Workspace) -> list[Workspace]:
    """Each once, and not the target itself, which a shell's wildcard may well take in."""
    folders = {}
    for place in places:
        if not os.fspath(place):
            raise InputError("A workspace's name is empty; give its folder.")
        folder = Workspace(place)
        if folder.root != target.root:
            if not {"table", "scaling"} & {path.name for path in folder.root.glob("*")}:
                raise InputError(
                    f"{folder.root} is not a workspace; give the folder that holds runs/ and "
                    "table/, unpacked."
                )
            folders[folder.root] = folder
    if not folders:
        raise InputError(f"Name a workspace to merge into {target.root}, other than itself.")
    return list(folders.values())


def _study_ids(workspace: Workspace) -> set[str]:
    return {path.parent.name for path in (workspace.root / "studies").glob("*/study.json")}


def _runs(source: Workspace, observer: Observer) -> Iterator[Run]:
    run_ids = source.run_ids()
    for done, run_id in enumerate(run_ids):
        observer.counted(f"Merging {source.root.name}", done, len(run_ids))
        if run := source.find(run_id):
            if not re.fullmatch(r"\w[\w-]*", run.run_id):
                raise InputError(f"{source.root} has a damaged run, {run.run_id!r}; remove it.")
            yield run
    begun = {path.name for path in (source.root / "runs").glob("[!.]*")}
    if unrecorded := len(begun - set(run_ids)):
        observer.notice(
            f"{source.root} has {counted(unrecorded, 'run')} still going or cut off, with no "
            "result to merge yet; run 'wolfepack sync' there when all have ended, and merge again."
        )


def _copy_run(run: Run, source: Workspace, target: Workspace, observer: Observer) -> None:
    """Its files first and its row last, so that it is there whole or not at all."""
    theirs, ours = (each.root / "runs" / run.run_id for each in (source, target))
    target.discard(run.run_id)
    _copy_missing(theirs, ours)
    trajectory, solution = ours / run.trajectory.name, ours / run.solution.name
    if not (trajectory.exists() and solution.exists()):
        observer.notice(f"Files of the run {run.run_id} are missing from {source.root}.")
    target.enter(replace(run, mlflow_run_id=None, trajectory=trajectory, solution=solution))


def _copy_missing(theirs: Path, ours: Path) -> None:
    for path in theirs.rglob("[!.]*"):
        copy = ours / path.relative_to(theirs)
        if path.is_file() and not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            with replacing(copy) as draft:
                shutil.copyfile(path, draft)
