"""The software and the machine that a run is made on."""

import functools
import platform
from importlib.metadata import version

from wolfepack.version import __version__
from wolfepack_machine.limits import usable_cores, usable_memory

_LIBRARIES = ("numpy", "scipy", "numba", "pyarrow", "ray", "mlflow")


@functools.cache
def versions() -> dict[str, str]:
    libraries = {name: version(name) for name in _LIBRARIES}
    return {"wolfepack": __version__, "python": platform.python_version(), **libraries}


@functools.cache
def hardware() -> dict[str, object]:
    return {
        "host": platform.node(),
        "system": platform.platform(),
        "cores": usable_cores(),
        "memory_bytes": usable_memory(),
    }
