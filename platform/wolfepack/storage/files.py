"""Writing the workspace's files: each whole or not at all, and with its format version."""

import errno
import json
import os
import re
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from wolfepack.results.tables import open_parquet
from wolfepack_solvers.errors import InputError

FORMAT_VERSION = 1
_VERSION_KEY = b"wolfepack.format_version"
_FEW_ROWS = 128
_URI_START = re.compile(r"([A-Za-z][A-Za-z0-9+.:-]+):([/\\]|$)")
"""As in s3://bucket, or s3:/bucket once it has been a `Path`. One letter is a drive on Windows."""


class DamagedError(InputError):
    """A file of the workspace is not what Wolfepack wrote."""


def local_path(given: str | os.PathLike[str], what: str) -> Path:
    """The file or folder that a user has named, with `~` expanded.

    Args:
        given: What the user wrote.
        what: The start of a sentence about it, such as "The workspace" or "--output".

    Raises:
        InputError: If it is a URI such as s3://bucket/runs, and nothing here has that name.
    """
    text = os.path.expanduser(given)  # noqa: PTH111 (Path.expanduser raises for an unknown user)
    if "\0" in text:
        raise InputError(f"{what} has a NUL character in its name; choose another name.")
    uri = _URI_START.match(text)
    if uri and not os.path.lexists(text):
        # The rest is not repeated, since it may hold a password.
        raise InputError(
            f"{what} must be a path on this machine, not a URI ({uri[1]}://...); give one on a "
            "local or mounted disk, and copy the results from there."
        )
    return Path(text)


def is_full(error: BaseException | None) -> bool:
    """Whether a write failed for lack of room: on the disk, in a quota, or under a size limit."""
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def write_table(table: pa.Table, path: Path, metadata: Mapping[bytes, str] | None = None) -> None:
    stamped = table.replace_schema_metadata({_VERSION_KEY: str(FORMAT_VERSION), **(metadata or {})})
    # On a few rows these take more time and room than they save.
    large = len(table) > _FEW_ROWS
    with _arrow_draft(path) as draft:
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
    with _arrow_draft(path) as draft, pq.ParquetWriter(draft, stamped, compression="zstd") as file:
        for table in tables:
            file.write_table(table)


def read_table(path: Path, columns: Sequence[str] | None = None) -> pa.Table:
    with _reading(path), open_parquet(path) as file:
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
def _arrow_draft(path: Path) -> Iterator[pa.NativeFile]:
    """Arrow takes a name that cannot be decoded only as bytes."""
    with replacing(path) as draft, pa.OSFile(os.fsencode(draft), "wb") as sink:
        yield sink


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
