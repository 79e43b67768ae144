"""The most memory that this process has held."""

import re
import sys
from contextlib import suppress
from pathlib import Path


def peak_memory() -> int:
    """Resident bytes, with any mapped files and shared memory."""
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text()):
            return 1024 * int(found[1])
    # Windows lacks this module, and must be able to import this one.
    import resource

    bytes_a_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_a_unit


def reset_peak_memory() -> None:
    """Count from now, where the system allows it."""
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")
