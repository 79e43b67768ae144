"""Loading a user's class from `file.py:Name` or `package.module:Name`."""

import hashlib
import importlib
import sys
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

import psutil

from wolfepack.registry.choices import Choice, unknown
from wolfepack.registry.imports import imported_by, is_installed
from wolfepack_cluster.transfer.sources import Source, provide
from wolfepack_solvers.errors import InputError, sentence
from wolfepack_solvers.subclasses import OWN_PACKAGES

loaded: dict[str, ModuleType] = {}
"""The modules whose code is sent to other nodes along with whatever comes from them."""
_sources: dict[str, dict[str, Source]] = {}
"""The code behind each name by which a plug-in was asked for."""
_seen: set[str] = set()


def load_plugin(reference: str, name: str | None = None) -> Any:
    """The class or function. `name` is what an installed package calls it."""
    location, _, member = reference.rpartition(":")
    try:
        importlib.invalidate_caches()
        module, sources = (_run_file if location.endswith(".py") else _import)(location)
    except (Exception, SystemExit) as error:
        raise InputError(f"Could not load {location} ({sentence(error)}).") from error
    _sources[name or reference] = sources
    if not hasattr(module, member):
        defined = (key for key, value in vars(module).items() if callable(value))
        raise unknown("class or function", member, defined, f" in {location}")
    return getattr(module, member)


def file_hashes(*choices: Choice) -> dict[str, str]:
    """The SHA-256 of each file behind the plug-ins that these name, themselves or in options."""
    sources = (source for text in _texts(*choices) for source in _sources.get(text, {}).values())
    return {
        source.path: hashlib.sha256(source.text).hexdigest()
        for source in sources
        if source.text or not source.is_package
    }


def is_interactive(choice: Choice) -> bool:
    """Whether it names a class of the running script or notebook, which no file pins down."""
    return any(text.startswith("__main__:") for text in _texts(choice))


def share(module: ModuleType) -> dict[str, Source]:
    """Let other nodes import a module that the user has loaded, and give the code behind it."""
    file = getattr(module, "__file__", None) or ""
    if not (file.endswith(".py") and Path(file).is_file()):
        return {}
    sources = imported_by(module.__name__, Path(file))
    if not is_installed(file):
        loaded[module.__name__] = module
        provide({name: each for name, each in sources.items() if name not in (*_seen, "__main__")})
        _seen.update(sources)
    return sources


def _texts(*choices: Choice) -> list[str]:
    return [str(text) for choice in choices for text in (choice.name, *choice.options.values())]


def _import(name: str) -> tuple[ModuleType, dict[str, Source]]:
    if name.partition(".")[0] in OWN_PACKAGES or name.startswith("wolfepack_plugin_"):
        return importlib.import_module(name), {}
    if name == "__main__":
        return sys.modules[name], share(sys.modules[name])
    spec, sources = find_spec(name), {}
    if spec and spec.origin and spec.origin.endswith(".py"):
        _provide(sources := imported_by(name, Path(spec.origin)))
    return importlib.import_module(name), sources


def _run_file(location: str) -> tuple[ModuleType, dict[str, Source]]:
    """The file as a module, run once for each version of it and of what it imports."""
    path = Path(location).expanduser().resolve()
    sources = imported_by("wolfepack_plugin", path, path.parent)
    code = b"".join(source.text for source in sources.values())
    name = f"wolfepack_plugin_{hashlib.sha256(bytes(path) + code).hexdigest()[:16]}"
    sources[name] = sources.pop("wolfepack_plugin")
    if str(path.parent) not in sys.path:
        # For a neighbour whose name is only worked out as the plug-in runs.
        sys.path.append(str(path.parent))
    _provide(sources)
    loaded[name] = importlib.import_module(name)
    return loaded[name], sources


def _provide(sources: dict[str, Source]) -> None:
    """Make sure that what will be imported is what has been read."""
    started = psutil.Process().create_time()
    for name in sources.keys() - _seen:
        file = getattr(sys.modules.get(name), "__file__", None)
        if file and (file != sources[name].path or Path(file).stat().st_mtime > started):
            # The user imported it, and may have edited it since.
            for each in sources:
                sys.modules.pop(each, None)
    _seen.update(sources)
    provide(sources)
