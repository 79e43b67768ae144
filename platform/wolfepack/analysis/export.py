"""Tables as files for other programs."""

import csv
from pathlib import Path

import pyarrow as pa

from wolfepack.storage.files import local_path, replacing, write_table
from wolfepack_solvers.errors import InputError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def export(table: pa.Table, path: Path) -> None:
    path = local_path(path, "--export")
    writer = {".csv": _write_csv, ".parquet": write_table}.get(path.suffix.lower())
    if writer is None:
        raise InputError(f"Cannot tell the format of {path}; end its name in .csv or .parquet.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        writer(table, path)
    except OSError as error:
        raise InputError(f"Cannot write {path} ({error.strerror}); choose another file.") from None


def _write_csv(table: pa.Table, path: Path) -> None:
    # Without the byte-order mark, Excel does not read the file as UTF-8.
    with replacing(path) as draft, draft.open("w", encoding="utf-8-sig", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(map(_inert, table.column_names))
        for batch in table.to_batches(4096):
            columns = (map(_inert, column.to_pylist()) for column in batch.columns)
            rows.writerows(zip(*columns, strict=True))


def _inert(cell: object) -> object:
    """Text that a spreadsheet would take for a formula gets an apostrophe in front."""
    is_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell
