"""What needs a POSIX system, such as Linux or macOS.

Solving a problem in this process works on Windows too. Stored runs, Ray and MLflow's server rest on
POSIX's signals, file locks and processes.
"""

import os
import signal
from importlib.util import find_spec

from wolfepack_solvers.errors import InputError

_MODULES = ("fcntl", "resource")
_FUNCTIONS = ("fork", "getuid", "nice", "register_at_fork")
_SIGNALS = ("SIGHUP", "SIGKILL")


def require_posix(what: str) -> None:
    """Refuse to go on if this system lacks what POSIX offers, as Windows does.

    Args:
        what: What was asked for, as the subject of a sentence: "A sweep", "`wolfepack ui`".

    Raises:
        InputError: If anything is lacking.
    """
    is_posix = (
        all(find_spec(name) for name in _MODULES)
        and all(hasattr(os, name) for name in _FUNCTIONS)
        and all(hasattr(signal, name) for name in _SIGNALS)
    )
    if not is_posix:
        raise InputError(
            f"{what} needs Linux or macOS; on Windows, install Wolfepack inside WSL, or call "
            "wolfepack.solve, which works without it."
        )
