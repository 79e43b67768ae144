"""The workspace's own MLflow store, a SQLite file: made, checked, migrated and replaced."""

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from wolfepack.registry.digests import digest
from wolfepack.storage.files import replacing
from wolfepack.storage.workspace import Workspace
from wolfepack.tracking.environment import import_mlflow
from wolfepack.tracking.history import History
from wolfepack_machine.folders import cache_folder, temporary_cache
from wolfepack_machine.locks import Lock
from wolfepack_machine.text import encodable
from wolfepack_solvers.errors import InputError

ID_TAG = "wolfepack.run_id"
_COMPANIONS = ("", "-journal", "-wal", "-shm")
_BUSY_SECONDS = 20


def sqlite_uri(path: Path) -> str:
    """SQLAlchemy quotes a path from version 2.1 on, so the one that is installed spells it."""
    from sqlalchemy.engine import URL, make_url

    path = _decodable(path.parent) / path.name
    uri = str(URL.create("sqlite", database=path.as_posix()).render_as_string())
    if make_url(uri).database != path.as_posix():
        raise InputError(
            f"This version of SQLAlchemy cannot open {path}; upgrade it to 2.1, or choose a "
            "--workspace with no question mark in its path."
        )
    return uri


def artifacts_uri(workspace: Workspace) -> str:
    """Where MLflow is to keep its copy of the files.

    Args:
        workspace: The one whose runs they are.
    """
    return (_decodable(workspace.root) / workspace.artifacts.name).as_uri()


def lock(workspace: Workspace) -> Lock:
    """MLflow takes none while it creates its tables."""
    return Lock(workspace.root / ".mlflow.lock")


def is_sound(workspace: Workspace, *, thorough: bool) -> bool:
    """Whether the store is known to be whole and up to date, without importing MLflow."""
    with suppress(sqlite3.Error):
        revision = _revision(workspace.database, thorough=thorough)
        return revision is not None and revision == _revision(_blank())
    return False


def prepare(workspace: Workspace, *, thorough: bool = False) -> None:
    """Leave a store that this MLflow can open. A file that is replaced is kept beside it."""
    database, notice = workspace.database, workspace.observer.notice
    with lock(workspace):
        revision = _revision(database, thorough=thorough)
        if revision is None or revision != _revision(_blank()):
            with _empty_store() as empty:
                if revision is None or revision != _revision(empty):
                    if revision and (kept := _migrate(database)):
                        notice(f"Migrated the MLflow store; the old file is kept as {kept}.")
                    else:
                        _start_again(workspace, empty, "outdated" if revision else "damaged")
        follow_move(workspace)


def follow_move(workspace: Workspace) -> None:
    """Point the store at its artifacts, whose place it keeps as an absolute URI."""
    here = artifacts_uri(workspace)
    with _connect(workspace.database) as database, database:
        moved = database.execute(
            "SELECT DISTINCT artifact_location FROM experiments "
            "WHERE artifact_location LIKE ? AND artifact_location != ?",
            (f"file:%/{workspace.artifacts.name}", here),
        ).fetchall()
        for (there,) in moved:
            for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
                database.execute(
                    f"UPDATE {table} SET {column} = replace({column}, ?, ?)", (there, here)
                )


def contents(workspace: Workspace) -> set[str]:
    """MLflow's id and ours for every run in the store, deleted ones too."""
    query = "SELECT run_uuid FROM runs UNION ALL SELECT value FROM tags WHERE key = ?"
    return {name for (name,) in _select(workspace.database, query, ID_TAG)}


def is_deleted(workspace: Workspace, experiment: str) -> bool:
    query = "SELECT lifecycle_stage FROM experiments WHERE name = ?"
    with suppress(sqlite3.Error):
        return _select(workspace.database, query, experiment) == [("deleted",)]
    return False


def latest_experiment(workspace: Workspace) -> int:
    """The number of the experiment that the newest run is in."""
    query = "SELECT experiment_id FROM runs ORDER BY start_time DESC LIMIT 1"
    return int((_select(workspace.database, query) or [(0,)])[0][0])


def _decodable(folder: Path) -> Path:
    """The folder, or a link to it if its path is not UTF-8, which MLflow's URIs cannot spell."""
    if encodable(str(folder)) == str(folder):
        return folder
    link = temporary_cache() / f"workspace-{digest(str(folder))}"
    with suppress(FileExistsError):
        link.symlink_to(folder)
    return link


def _start_again(workspace: Workspace, empty: Path, fault: str) -> None:
    database, history = workspace.database, History(workspace)
    was_used = any(entry.uri is None for entry in history.entries.values())
    event = "is missing" if was_used or workspace.artifacts.exists() else None
    with replacing(database) as draft:
        shutil.copyfile(empty, draft)
        history.add_new_store()
        if kept := _set_aside(database, fault):
            event = f"is {fault}, and is kept as {kept}"
    if event:
        workspace.observer.notice(
            f"The MLflow store {event}; 'wolfepack sync' fills a new one from Parquet."
        )


def _migrate(database: Path) -> Path | None:
    """Upgrade a copy, which then takes the store's place. Gives the old file, if that worked."""
    import_mlflow()
    from mlflow.db import commands

    try:
        with replacing(database) as draft:
            with _connect(database) as old, closing(sqlite3.connect(draft)) as copy:
                old.backup(copy)
            commands.main(["upgrade", sqlite_uri(draft)], standalone_mode=False)
            return _set_aside(database, "outdated")
    except Exception as error:
        if isinstance(error, OSError) or "disk is full" in str(error):
            raise
        return None


def _set_aside(database: Path, fault: str) -> Path | None:
    kept = database.with_name(f"mlflow-{fault}-{datetime.now(UTC):%Y%m%d-%H%M%S-%f}.db")
    for suffix in _COMPANIONS:
        with suppress(FileNotFoundError):
            Path(f"{database}{suffix}").rename(f"{kept}{suffix}")
    return kept if kept.exists() else None


@contextmanager
def _empty_store() -> Iterator[Path]:
    """Making the tables takes seconds, so an empty store is kept in the cache if it can be."""
    if _revision(blank := _blank(), thorough=True):
        yield blank
        return
    with tempfile.TemporaryDirectory() as folder:
        import_mlflow().MlflowClient(sqlite_uri(made := Path(folder, "empty.db")))
        with suppress(OSError):
            blank.parent.mkdir(parents=True, exist_ok=True)
            with replacing(blank) as draft:
                shutil.copyfile(made, draft)
        yield made


def _blank() -> Path:
    return cache_folder() / f"mlflow-{version('mlflow')}-blank.db"


def _revision(path: Path, *, thorough: bool = False) -> str | None:
    """That of the store's schema, or None if the store is missing or damaged."""
    if thorough and _select(path, "PRAGMA quick_check(1)") != [("ok",)]:
        return None
    tables = "SELECT version_num FROM alembic_version WHERE (SELECT 1 FROM runs LIMIT 1) IS NOT 0"
    return str(found[0][0]) if (found := _select(path, tables)) else None


def _select(path: Path, query: str, *values: object) -> list[Any]:
    """The rows, or none if the file is missing or damaged. One that is busy is neither."""
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises in a folder that is closed to us)
        return []
    try:
        with _connect(path) as database:
            return database.execute(query, values).fetchall()
    except sqlite3.DatabaseError as error:
        damage = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
        if getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF in damage:
            return []
        raise
    except UnicodeDecodeError:
        return []


def _connect(path: Path) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(f"{path.as_uri()}?mode=rw", _BUSY_SECONDS, uri=True))
