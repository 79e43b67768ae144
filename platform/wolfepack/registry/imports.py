"""The user's own modules that a file of code imports, directly or through others."""

import ast
import os
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from importlib.machinery import PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path

from wolfepack_cluster.transfer.sources import Source
from wolfepack_solvers.subclasses import OWN_PACKAGES

_IMPORTERS = ("import_module", "__import__")


def is_installed(path: str) -> bool:
    """Whether the file belongs to Python or to an installed package."""
    standard = sysconfig.get_path("stdlib") + os.sep
    return path.startswith(standard) or not {"site-packages", "dist-packages"}.isdisjoint(
        Path(path).parts
    )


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
        inside = file.with_name(part) if file.name == "__init__.py" and part != "*" else None
        if inside is None:
            return None
        module, package = inside.with_suffix(".py"), inside / "__init__.py"
        file = module if module.is_file() and not package.is_file() else package
        if not (file.is_file() or inside.is_dir()):
            return None
    return (
        file if file.suffix == ".py" and (even_installed or not is_installed(str(file))) else None
    )
