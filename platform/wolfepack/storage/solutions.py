"""Writing solution.parquet: a row for each variable, with its name and its amount."""

from pathlib import Path

import numpy as np
import pyarrow as pa

from wolfepack.results.result import Result
from wolfepack.storage.files import write_table


def write_solution(result: Result | None, labels: pa.Array, path: Path) -> None:
    x = result.x if result else np.empty(0)
    columns = {"node": labels[: len(x)], "x": x}
    if result and result.rounded:
        columns["rounded"] = result.rounded.x
    write_table(pa.table(columns), path)
