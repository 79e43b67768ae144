"""Loading a user's class from `file.py:Name` or `package.module:Name`."""

import hashlib
import importlib
import os
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from wolfepack.registry.choices import Choice, unknown
from wolfepack_solvers.errors import InputError

loaded: dict[str, ModuleType] = {}
"""The users' own modules, which other nodes may lack. Installed packages are not among them."""


def load_plugin(reference: str) -> Any:
    location, _, name = reference.rpartition(":")
    try:
        if location.endswith(".py"):
            module = _run_file(Path(location).expanduser().resolve())
        else:
            module = importlib.import_module(location)
    except Exception as error:
        raise InputError(f"Could not load {location} ({type(error).__name__}: {error}).") from error
    file = getattr(module, "__file__", None) or ""
    installed = (
        file.startswith((sys.prefix + os.sep, sys.base_prefix + os.sep)) or "-packages" in file
    )
    if file.endswith(".py") and not installed and module.__name__ != "wolfepack":
        loaded[location] = module
    if not hasattr(module, name):
        defined = (key for key, value in vars(module).items() if callable(value))
        raise unknown("class or function", name, defined, f" in {location}")
    return getattr(module, name)


def source_files(*choices: Choice) -> list[Path]:
    """The files of the plug-ins that these name, as themselves or in their options."""
    texts = [str(text) for choice in choices for text in (choice.name, *choice.options.values())]
    modules = filter(None, (loaded.get(text.rpartition(":")[0]) for text in texts))
    return [Path(str(module.__file__)) for module in modules]


def _run_file(path: Path) -> ModuleType:
    """The file as a module, run once for each version of its source."""
    name = f"wolfepack_plugin_{hashlib.sha256(bytes(path) + path.read_bytes()).hexdigest()[:16]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(path.read_bytes(), path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
