"""Keeping a process small when it reads arrays that are maps of files."""

import mmap
import sys
from typing import Any

import numpy as np


def release(*arrays: Any) -> None:
    """Give back the pages of a mapped file. They come again if they are read again."""
    for array in arrays:
        while isinstance(array, np.ndarray) and isinstance(array.base, np.ndarray):
            array = array.base
        if isinstance(array, np.memmap) and array.mode == "r" and sys.platform != "win32":
            array.base.madvise(mmap.MADV_DONTNEED)  # type: ignore[union-attr]
