"""The user's own modules that a file of code imports, directly or through others."""

import ast
import csv
import functools
import os
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from importlib.machinery import EXTENSION_SUFFIXES, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path, PurePosixPath

from wolfepack_cluster.transfer.sources import Source
from wolfepack_solvers.subclasses import OWN_PACKAGES

_IMPORTERS = ("import_module", "__import__")
_SITE_FOLDERS = {"site-packages", "dist-packages"}
_FOLDERS_REMEMBERED = 256
"""Well above the number of folders that hold a user's modules or lie above them."""


def is_installed(path: str) -> bool:
    """Whether a file belongs to Python or to an installed package, and so is not the user's own.

    A package may lie anywhere, as after `pip install --target`. It is known there by the list of
    files that its installer left beside it. An editable install lists none of its source.

    Args:
        path: A module's file. For a folder with no __init__.py, the place where that would be.
    """
    file = Path(path)
    if path.startswith(sysconfig.get_path("stdlib") + os.sep):
        return True
    if not _SITE_FOLDERS.isdisjoint(file.parts):
        return True
    if file.name == "__init__.py" and not file.exists():
        file = file.parent
    for folder in file.parents:
        with suppress(OSError):
            status = folder.stat()
            installed = _installed_in(folder, (status.st_mtime_ns, status.st_nlink))
            if file.relative_to(folder).as_posix() in installed:
                return True
    return False


@functools.lru_cache(maxsize=_FOLDERS_REMEMBERED)
def _installed_in(folder: Path, state: tuple[int, int]) -> frozenset[str]:
    """The files that installers have put in a folder, and their folders, as relative paths.

    `state` is the folder's time of change and its count of links, which grows with each subfolder.
    An install changes them, and the folder is then read again.
    """
    installed: set[str] = set()
    for record in folder.glob("*.dist-info/RECORD"):
        with suppress(OSError, csv.Error):
            lines = record.read_text(encoding="utf-8", errors="replace").splitlines()
            for row in filter(None, csv.reader(lines)):
                file = PurePosixPath(row[0])
                installed.update(map(str, (file, *file.parents)))
    return frozenset(installed)


def imported_by(name: str, path: Path, folder: Path | None = None) -> dict[str, Source]:
    """The module with what it imports, by name, but for libraries. Nothing is run to find them.

    A module beside the file, in `folder`, is found first, as it is for a script. The rest of an
    installed module's own package counts as the user's.
    """
    found, package = {name: Source(str(path), path.read_bytes())}, name.partition(".")[0]
    waiting, tried = [name], {name}
    while waiting:
        importer = waiting.pop()
        for wanted in _names(importer, found[importer]):
            if wanted not in tried:
                tried.add(wanted)
                file = _locate(wanted, folder, wanted.partition(".")[0] == package)
                with suppress(OSError):
                    if file:
                        text = file.read_bytes() if file.exists() else b""
                        found[wanted] = Source(str(file), text)
                        waiting.append(wanted)
    return found


def _names(importer: str, source: Source) -> Iterator[str]:
    """Whatever may be a module that it imports, anywhere in its text, each after its packages."""
    package, names = importer if source.is_package else importer.rpartition(".")[0], [importer]
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source.text)):
            match node:
                case ast.Import(aliases):
                    names += [alias.name for alias in aliases]
                case ast.ImportFrom(module, aliases, level):
                    with suppress(ImportError):
                        base = resolve_name("." * level + (module or ""), package)
                        names += [f"{base}.{alias.name}" for alias in aliases]
                case ast.Call(
                    ast.Name(called) | ast.Attribute(_, called), [ast.Constant(str(text)), *_]
                ) if called in _IMPORTERS:
                    names.append(text)
    for name in names:
        parts = name.split(".")
        yield from (".".join(parts[: count + 1]) for count in range(len(parts)))


def _locate(name: str, folder: Path | None, even_installed: bool) -> Path | None:
    """A module's file. For a folder with no __init__.py, the place where that would be."""
    top, *rest = name.split(".")
    if not top.isidentifier() or top in (*sys.stdlib_module_names, *OWN_PACKAGES, "__main__"):
        return None
    in_use = getattr(sys.modules.get(top), "__file__", None)
    if in_use and is_installed(in_use) and not even_installed:
        return None
    spec = neighbour = PathFinder.find_spec(top, [str(folder)]) if folder else None
    if not (neighbour and neighbour.origin):
        with suppress(ImportError, ValueError):
            spec = find_spec(top) or neighbour
    if spec is None:
        return None
    if spec.origin:
        file = Path(spec.origin)
    elif folders := list(spec.submodule_search_locations or ()):
        file = Path(folders[0], "__init__.py")
    else:
        return None
    for part in rest:
        if (inner := _submodule(file, part)) is None:
            return None
        file = inner
    if file.suffix == ".py" and (even_installed or not is_installed(str(file))):
        return file
    return None


def _submodule(package: Path, name: str) -> Path | None:
    """The file of a module in the package whose __init__.py is given, if it has such a module.

    A bare folder comes last, as it does for Python: a compiled module often has one of the same
    name beside it, with its type stubs.
    """
    if package.name != "__init__.py" or name == "*":
        return None
    folder = package.with_name(name)
    modules = [package.with_name(name + suffix) for suffix in (".py", *EXTENSION_SUFFIXES)]
    for file in (folder / "__init__.py", *modules):
        if file.is_file():
            return file
    return folder / "__init__.py" if folder.is_dir() else None
