"""Where downloads, graph stores and compiled kernels are kept."""

import os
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
    """`preferred` if it can be made and written to, or else the `temporary_cache`."""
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
    folder = Path(tempfile.gettempdir(), f"wolfepack-cache-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if found.st_uid != os.getuid() or found.st_mode & 0o022:
        raise PermissionError(f"Others can write to {folder}; remove it, or set TMPDIR.")
    return folder


def _can_write(folder: Path) -> bool:
    """Whether the folder, or the nearest one above it that exists, can be written to."""
    nearest = next(filter(os.path.exists, (folder, *folder.parents)))
    return nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)
