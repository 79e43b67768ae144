"""What the catalog knows of one dataset."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from wolfepack_datasets.build.subgraphs import renamed
from wolfepack_datasets.graph import Graph
from wolfepack_datasets.matrix import Matrix
from wolfepack_datasets.readers.objects import from_object
from wolfepack_datasets.sources.download import Progress


class Source(Protocol):
    def find(self) -> Path | None:
        """A copy on this machine, if there is one."""

    def load(self, progress: Progress) -> Graph | Matrix:
        """The data, downloaded first if need be."""


@dataclass(frozen=True)
class Entry:
    summary: str
    credit: str
    source: Source | str
    """A download, or the name of the function in NetworkX that makes it."""
    settings: Mapping[str, float | str] = field(default_factory=dict)
    """Defaults for the options of the objective and the constraint."""
    excerpt: dict[str, str] | None = None
    """If only some nodes are meant, the new name of each."""

    def at_hand(self) -> bool:
        """Whether it loads without a download."""
        return isinstance(self.source, str) or self.source.find() is not None

    def load(self, progress: Progress) -> Graph | Matrix:
        if isinstance(self.source, str):
            import networkx

            return from_object(getattr(networkx, self.source)())
        data = self.source.load(progress)
        return renamed(data, self.excerpt) if self.excerpt and isinstance(data, Graph) else data
