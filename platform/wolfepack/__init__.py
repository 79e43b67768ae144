"""Continuous submodular maximization on large graphs.

`run`, `sweep` and `scale` are the commands of those names: they load, shard, solve and track.
`solve` is the plain call, with no files and no tracking. The names here are the whole public
interface. They load on first use, so that the command line starts at once.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from wolfepack.version import __version__ as __version__

if TYPE_CHECKING:
    from wolfepack.api import *  # noqa: F403


def __getattr__(name: str) -> Any:
    # `from wolfepack import submodule` asks here first, and must not load everything.
    if name == "__all__" or not (name.startswith("_") or find_spec(f"{__name__}.{name}")):
        api = import_module("wolfepack.api")
        if name == "__all__" or name in api.__all__:
            return getattr(api, name)
    raise AttributeError(f"module 'wolfepack' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__getattr__("__all__"), "__version__"]
