"""The most memory that this process has held."""

import re
import resource
import sys
from contextlib import suppress
from pathlib import Path


def peak_memory() -> int:
    """Resident bytes, with any mapped files and shared memory."""
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text()):
            return 1024 * int(found[1])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def reset_peak_memory() -> None:
    """Count from now, where the system allows it."""
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")
