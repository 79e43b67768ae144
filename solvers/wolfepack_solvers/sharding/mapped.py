"""Keeping a process small when it reads arrays that are maps of files."""

import mmap
from typing import Any

import numpy as np


def release(*arrays: Any) -> None:
    """Give back the pages of a mapped file. They come again if they are read again."""
    if not hasattr(mmap, "MADV_DONTNEED"):
        # Windows takes no such advice, and drops the pages when it needs the room.
        return
    for array in arrays:
        while isinstance(array, np.ndarray) and isinstance(array.base, np.ndarray):
            array = array.base
        if isinstance(array, np.memmap) and array.mode == "r":
            array.base.madvise(mmap.MADV_DONTNEED)  # type: ignore[union-attr]
