"""Continuous submodular maximization on large graphs.

`run`, `sweep` and `scale` are the commands of those names: they load, shard, solve and track.
`solve` is the plain call, with no files and no tracking. The names here are the whole public
interface. They load on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"
_FUNCTIONS = (
    *(
        "certify",
        "check",
        "evaluate",
        "load_graph",
        "load_matrix",
        "load_runs",
        "load_trajectories",
    ),
    *("repeat", "report", "resume", "run", "scale", "solve", "sweep", "sync"),
)

if TYPE_CHECKING:
    from wolfepack.api import *  # noqa: F403


def __getattr__(name: str) -> Any:
    # `from wolfepack import submodule` asks here first, and must not load everything.
    if name == "__all__" or name[0].isupper() or name in _FUNCTIONS:
        api = import_module("wolfepack.api")
        if name == "__all__" or name in api.__all__:
            return getattr(api, name)
    raise AttributeError(f"module 'wolfepack' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__getattr__("__all__"), "__version__"]
