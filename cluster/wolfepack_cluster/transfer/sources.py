"""Users' modules, imported from source that is held in memory: here, and on any other node.

Importing the very bytes that were hashed means that no stale module or bytecode can stand in.
"""

import sys
from collections.abc import Mapping, Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple


class Source(NamedTuple):
    path: str
    text: bytes

    @property
    def is_package(self) -> bool:
        return Path(self.path).name == "__init__.py"


class _Importer(MetaPathFinder, Loader):
    def __init__(self) -> None:
        self.sources: dict[str, Source] = {}

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if (source := self.sources.get(name)) is None:
            return None
        spec = ModuleSpec(name, self, origin=source.path)
        spec.has_location = True
        if source.is_package:
            spec.submodule_search_locations = [str(Path(source.path).parent)]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        source = self.sources[module.__name__]
        exec(compile(source.text, source.path, "exec", dont_inherit=True), vars(module))


_importer = _Importer()


def provide(sources: Mapping[str, Source]) -> None:
    """Import these modules from these sources. If one has changed, all are loaded afresh."""
    if _importer not in sys.meta_path:
        sys.meta_path.insert(0, _importer)
    if any(_importer.sources.get(name, source) != source for name, source in sources.items()):
        for name in sources:
            sys.modules.pop(name, None)
    _importer.sources |= sources


class Provided:
    """Pickled ahead of something, it lets the receiving process import what this one can."""

    def __reduce__(self) -> tuple[Any, ...]:
        return provide, (_importer.sources,)
