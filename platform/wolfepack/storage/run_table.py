"""The run table: a Parquet file for each row, and an index that spares reading them one by one.

The index holds copies of rows, each with a stamp of the file that it came from. A copy counts only
while that file is unchanged, so the index can be stale, damaged or deleted without harm.
"""

import json
import os
import secrets
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import pyarrow as pa

from wolfepack.observer import Observer
from wolfepack.results.run import RUN_TABLE, Run
from wolfepack.results.tables import conformed
from wolfepack.storage.files import DamagedError, read_table, replacing, write_table
from wolfepack_solvers.errors import InputError

WORTH_INDEXING = 200
"""Fewer rows than this are read from their own files."""

_ROW_KEY = b"wolfepack.run"
_KEYS = pa.schema({"file": pa.string(), "stamp": pa.int64(), "checksum": pa.int64()})
_INDEX = pa.schema([*RUN_TABLE, *_KEYS])
_BATCH = 2000
_MOST_PIECES = 16
_MISSHAPEN = (ValueError, TypeError, KeyError, OverflowError, pa.ArrowException)

Row = dict[str, Any]


class RunTable:
    def __init__(self, root: Path, observer: Observer) -> None:
        self._root, self._observer = root, observer
        self._folder, self._index = root / "table", root / "index"
        self._unindexed: list[Row] = []
        self._reported: set[str] = set()

    def __contains__(self, run_id: str) -> bool:
        return self._path(run_id).exists()

    def ids(self) -> list[str]:
        return sorted(run_id for run_id, _ in self._entries())

    def backup(self, run: Run) -> dict[bytes, str]:
        """Metadata for the run's trajectory, from which a damaged row can be made again."""
        return {_ROW_KEY: json.dumps(run.to_row(self._root), default=str)}

    @contextmanager
    def entering(self, run: Run) -> Iterator[None]:
        """Write the run's row, which appears once the block has ended."""
        row, path = run.to_row(self._root), self._path(run.run_id)
        with replacing(path) as draft:
            write_table(pa.Table.from_pylist([row], RUN_TABLE), draft)
            keys = _keys(run.run_id, draft)
            yield
        self._unindexed.append(row | keys)
        if len(self._unindexed) >= 2 * WORTH_INDEXING:
            self._add_to_index(pa.Table.from_pylist(self._unindexed, _INDEX))
            self._unindexed.clear()

    def remove(self, run_id: str) -> None:
        self._path(run_id).unlink(missing_ok=True)

    def find(self, run_id: str) -> Run | None:
        """The run. A damaged row is made again from the run's files, or else passed over."""
        path = self._path(run_id)
        try:
            [row] = conformed(read_table(path), RUN_TABLE).to_pylist()
            return Run.from_row(row, self._root)
        except FileNotFoundError:
            return None
        except _MISSHAPEN as error:
            if isinstance(error, InputError) and not isinstance(error, DamagedError):
                raise
        run = self._from_backup(run_id)
        if run:
            with suppress(OSError), self.entering(run):
                pass
        if run_id not in self._reported:
            self._reported.add(run_id)
            self._observer.notice(
                f"{path} was damaged, and has been rebuilt from its run."
                if run
                else f"Skipping {path}, which is damaged; restore it or remove it."
            )
        return run

    def read(self, run_ids: Sequence[str] | None, columns: Sequence[str] | None) -> pa.Table:
        """These rows in their order, or else all of them in no order."""
        schema = pa.schema([RUN_TABLE.field(name) for name in columns or RUN_TABLE.names])
        wanted, stamps = None if run_ids is None else set(run_ids), {}
        few = wanted is not None and len(wanted) < WORTH_INDEXING
        if few:
            stamps = dict.fromkeys(run_ids or (), 0)
        for run_id, entry in () if few else self._entries():
            if wanted is None or run_id in wanted:
                with suppress(FileNotFoundError):
                    stamps[run_id] = _stamp(entry.stat())
        pieces = [] if few else sorted(self._index.glob("[!.]*.parquet"))
        kept, missing = pa.schema([*schema, *_KEYS]), dict(stamps)
        found, waste = self._indexed(pieces, kept, missing)
        found += [part.select(kept.names) for part in self._parsed(list(missing))]
        table = pa.concat_tables([kept.empty_table(), *found])
        untidy = len(pieces) > _MOST_PIECES or waste >= max(WORTH_INDEXING, len(table) // 4)
        if untidy and run_ids is None and columns is None:
            self._rewrite_index(table, stamps)
        if run_ids is not None:
            places = {name: place for place, name in enumerate(table["file"].to_pylist())}
            table = table.take(pa.array([places[n] for n in run_ids if n in places], "int64"))
        return table.select(schema.names)

    def _indexed(
        self, pieces: list[Path], schema: pa.Schema, missing: dict[str, int]
    ) -> tuple[list[pa.Table], int]:
        """The copies that are up to date, which leave `missing`; and how many need rewriting."""
        found, waste = [], 0
        checksums: dict[str, int | None] = {}
        for piece in reversed(pieces):
            try:
                keys = read_table(piece, _KEYS.names)
                chosen = {}
                for place, (name, stamp, checksum) in enumerate(_rows(keys, _KEYS.names)):
                    if missing.get(name) == stamp:
                        chosen[name] = place
                        continue
                    waste += 1
                    # A workspace that has been copied has new stamps on the same bytes.
                    if name in missing and name not in checksums:
                        checksums[name] = _checksum(self._path(name))
                    if name in missing and checksums[name] == checksum:
                        chosen[name] = place
                if chosen:
                    part = conformed(read_table(piece, schema.names), schema)
                    whole = len(chosen) == len(part)
                    found.append(part if whole else part.take(sorted(chosen.values())))
            except (FileNotFoundError, *_MISSHAPEN):
                with suppress(OSError):
                    piece.unlink()
                continue
            for name in chosen:
                del missing[name]
        return found, waste

    def _parsed(self, run_ids: list[str]) -> Iterator[pa.Table]:
        for start in range(0, len(run_ids), _BATCH):
            if len(run_ids) > _BATCH:
                self._observer.counted("Indexing runs", start, len(run_ids))
            rows = []
            for run_id in run_ids[start : start + _BATCH]:
                with suppress(FileNotFoundError):
                    # Stamped first: a row that is replaced meanwhile is then read again next time.
                    keys = _keys(run_id, self._path(run_id))
                    if run := self.find(run_id):
                        rows.append(run.to_row(self._root) | keys)
            table = pa.Table.from_pylist(rows, _INDEX)
            if len(rows) >= WORTH_INDEXING:
                self._add_to_index(table)
            yield table

    def _add_to_index(self, table: pa.Table) -> bool:
        try:
            self._index.mkdir(exist_ok=True)
            write_table(table, self._index / f"{time.time_ns():020}-{secrets.token_hex(4)}.parquet")
        except OSError:
            return False
        return True

    def _rewrite_index(self, table: pa.Table, stamps: dict[str, int]) -> None:
        earlier = list(self._index.glob("[!.]*.parquet"))
        now = pa.array([stamps[name] for name in table["file"].to_pylist()], "int64")
        if self._add_to_index(table.set_column(table.column_names.index("stamp"), "stamp", now)):
            for piece in earlier:
                piece.unlink(missing_ok=True)

    def _from_backup(self, run_id: str) -> Run | None:
        try:
            steps = read_table(self._root / "runs" / run_id / "trajectory.parquet", [])
            row = json.loads(steps.schema.metadata[_ROW_KEY])
            row["started"] = datetime.fromisoformat(row["started"])
            return Run.from_row(row, self._root) if row["run_id"] == run_id else None
        except (FileNotFoundError, *_MISSHAPEN):
            return None

    def _entries(self) -> Iterator[tuple[str, os.DirEntry[str]]]:
        with suppress(FileNotFoundError), os.scandir(self._folder) as entries:
            for entry in entries:
                if entry.name.endswith(".parquet") and not entry.name.startswith("."):
                    yield entry.name.removesuffix(".parquet"), entry

    def _path(self, run_id: str) -> Path:
        return self._folder / f"{run_id}.parquet"


def _stamp(status: os.stat_result) -> int:
    return hash((status.st_ino, status.st_mtime_ns, status.st_size))


def _checksum(path: Path) -> int | None:
    try:
        return zlib.crc32(path.read_bytes())
    except OSError:
        return None


def _keys(run_id: str, path: Path) -> Row:
    return {"file": run_id, "stamp": _stamp(path.stat()), "checksum": _checksum(path)}


def _rows(table: pa.Table, names: Sequence[str]) -> Iterator[tuple[Any, ...]]:
    return zip(*(table[name].to_pylist() for name in names), strict=True)
