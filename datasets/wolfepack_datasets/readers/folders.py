"""A folder of part files, as Spark, Dask and Hadoop write one table."""

import os
import re
from pathlib import Path

from wolfepack_datasets.errors import DatasetError
from wolfepack_datasets.readers.packing import ABOUT, check_members, choose_member
from wolfepack_datasets.readers.tables.headings import find_columns, find_weight, plain

_VARYING = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-f]{16,}|\d+")


def data_files(path: Path, member: str | None = None) -> list[Path]:
    """The file itself, or a folder's parts in order: files whose names differ only in numbers."""
    if not os.path.isdir(path):  # noqa: PTH112
        return [path]
    names: list[str] = []
    for seen, (folder, folders, files) in enumerate(os.walk(path)):
        # A subfolder named like day=3 holds a partition. Any other is not part of the table.
        folders[:] = [name for name in folders if "=" in name and name[0] not in "._"]
        data = (name for name in files if name[0] != "_" and not ABOUT.match(name))
        names += (str(Path(folder, name).relative_to(path)) for name in data)
        check_members(len(names) + seen)
    if not names:
        raise DatasetError("cannot be read, as it is a folder with no data; give a file.")
    if member or len({_VARYING.sub("", Path(name).name) for name in names}) > 1:
        names = [choose_member(sorted(names), member, "a folder")]
    return [path / name for name in sorted(names, key=_by_number)]


def partition_notices(path: Path, parts: list[Path]) -> tuple[str, ...]:
    """A column that names the subfolders is in none of the files."""
    folders = parts[0].relative_to(path).parts[:-1]
    for key in (name.partition("=")[0] for name in folders):
        is_end = any(find_columns([key, other]) for other in ("source", "target"))
        if is_end or find_weight({0: plain(key)}) is not None:
            raise DatasetError(f"is partitioned by {key!r}, which the edges need; save it without.")
    return tuple(
        f"Left out {name.partition('=')[0]!r}, which names the subfolders." for name in folders
    )


def _by_number(name: str) -> list[tuple[int, str]]:
    """So that part 2 comes before part 10."""
    return [(len(piece) * piece.isdecimal(), piece) for piece in re.split(r"(\d+)", name)]
