"""Where downloads, graph stores and compiled kernels are kept."""

import os
import stat
import tempfile
from contextlib import suppress
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """WOLFEPACK_CACHE, or else the user's cache, or else a temporary one if that is read-only."""
    if chosen := os.environ.get("WOLFEPACK_CACHE"):
        return Path(chosen).expanduser().absolute()
    usual = platformdirs.user_cache_path("wolfepack").absolute()
    if not _can_write(usual):
        with suppress(OSError):
            return temporary_cache()
    return usual


def writable_folder(preferred: Path) -> Path:
    """A folder that can be written to: the preferred one, or else the `temporary_cache`.

    Args:
        preferred: The first choice, which is made if it is missing.
    """
    try:
        preferred.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=preferred).close()
    except OSError:
        return temporary_cache()
    return preferred


def temporary_cache() -> Path:
    """This user's folder among the temporary files, for a machine with no writable home.

    Raises:
        OSError: If it cannot be made, or if others could put code in it.
    """
    if not hasattr(os, "getuid"):
        # Windows numbers no users, and gives each a temporary folder of their own.
        folder = Path(tempfile.gettempdir(), "wolfepack-cache")
        folder.mkdir(exist_ok=True)
        return folder
    folder = Path(tempfile.gettempdir(), f"wolfepack-cache-{os.getuid()}")
    folder.mkdir(mode=stat.S_IRWXU, exist_ok=True)
    found = folder.lstat()
    if found.st_uid != os.getuid() or found.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        raise PermissionError(f"Others can write to {folder}; remove it, or set TMPDIR.")
    return folder


def _can_write(folder: Path) -> bool:
    """Whether the folder, or the nearest one above it that exists, can be written to."""
    nearest = next(filter(os.path.exists, (folder, *folder.parents)))
    return nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)
