"""Writing the workspace's files: each whole or not at all, and with its format version."""

import errno
import json
import os
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from wolfepack_solvers.errors import InputError

FORMAT_VERSION = 1
_VERSION_KEY = b"wolfepack.format_version"
_FEW_ROWS = 128


class DamagedError(InputError):
    """A file of the workspace is not what Wolfepack wrote."""


def is_full(error: BaseException | None) -> bool:
    """Whether a write failed for lack of room: on the disk, in a quota, or under a size limit."""
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def write_table(table: pa.Table, path: Path, metadata: Mapping[bytes, str] | None = None) -> None:
    stamped = table.replace_schema_metadata({_VERSION_KEY: str(FORMAT_VERSION), **(metadata or {})})
    # On a few rows these take more time and room than they save.
    large = len(table) > _FEW_ROWS
    with replacing(path) as draft:
        pq.write_table(
            stamped,
            draft,
            compression="zstd" if large else "none",
            use_dictionary=large,
            write_statistics=large,
            write_page_checksum=True,
        )


def write_pieces(schema: pa.Schema, tables: Iterable[pa.Table], path: Path) -> None:
    """Write one table that is never in memory as a whole."""
    stamped = schema.with_metadata({_VERSION_KEY: str(FORMAT_VERSION)})
    with replacing(path) as draft, pq.ParquetWriter(draft, stamped, compression="zstd") as writer:
        for table in tables:
            writer.write_table(table)


def read_table(path: Path, columns: Sequence[str] | None = None) -> pa.Table:
    with _reading(path), pq.ParquetFile(path, page_checksum_verification=True) as file:
        table = file.read(columns, use_threads=False)
        version = int((table.schema.metadata or {}).get(_VERSION_KEY, 0))
    _check_version(version, path)
    return table


def write_json(tree: Mapping[str, Any], path: Path) -> None:
    with replacing(path) as draft:
        draft.write_text(json.dumps({"format_version": FORMAT_VERSION, **tree}, indent=2))


def read_json(path: Path) -> dict[str, Any]:
    with _reading(path):
        tree: dict[str, Any] = json.loads(path.read_bytes())
    _check_version(tree.pop("format_version", 0) if isinstance(tree, dict) else 0, path)
    return tree


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft that takes the file's name only once it is whole. Readers pass over its dot."""
    draft = path.with_name(f".{path.name}.{os.getpid()}-{threading.get_ident()}.draft")
    try:
        yield draft
        draft.replace(path)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise
    except (OSError, ValueError, pa.ArrowException) as error:
        raise DamagedError(
            f"Cannot read {path} ({str(error).rstrip('.')}); restore it or remove it."
        ) from None


def _check_version(version: int, path: Path) -> None:
    if not version:
        raise DamagedError(f"{path} was not written by Wolfepack; move it out of the workspace.")
    if version > FORMAT_VERSION:
        raise InputError(f"{path} is in format {version}, which is newer; upgrade Wolfepack.")
