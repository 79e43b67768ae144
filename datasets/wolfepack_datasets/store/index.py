"""Which store holds which source, and listing and removing stores."""

import hashlib
import json
import shutil
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from wolfepack_datasets.errors import DatasetError
from wolfepack_datasets.graph import Graph, Reading
from wolfepack_datasets.store.cache import Scratch, clear_debris, unwritable
from wolfepack_datasets.store.folders import FACTS, VERSION, build_once, stores_folder
from wolfepack_datasets.store.graphs import open_graph

ID_LENGTH = 12


@dataclass(frozen=True)
class Store:
    """A store as it is listed. Its size includes those of its Wᵀ and W + Wᵀ, if ever built."""

    id: str
    folder: Path
    nodes: int | None
    edges: int | None
    bytes: int
    sources: list[str]


def remembered(
    source: str, details: object, build: Callable[[Scratch], Graph], touched: int | None = None
) -> Graph:
    """The stored graph of this source with these details, or else what `build` makes of it.

    `touched` is as for `recall`.
    """
    entry = _entry(source, details)

    def build_and_note(scratch: Scratch) -> Graph:
        graph = build(scratch)
        if graph.stored:
            facts = {"source": source, "store": graph.stored.folder.name, "left": graph.left}
            facts["touched"] = touched
            told = {"notices": graph.notices, "reading": asdict(graph.reading)}
            draft = scratch.folder() / entry.name
            draft.write_text(json.dumps(facts | told))
            entry.parent.mkdir(exist_ok=True)
            draft.replace(entry)
        return graph

    return build_once(entry.stem, lambda: recall(source, details, touched), build_and_note)


def recall(source: str, details: object, touched: int | None = None) -> Graph | None:
    """The stored graph of this source with these details, if there is one.

    Args:
        source: The path of a file or a folder, or a generator's name.
        details: Whatever else decides the graph, such as the file's size and time of writing.
        touched: When the system last saw the source change, which no program can set back. Other
            content can have the same details, as after `cp -p` or `tar`.
    """
    facts = _read(_entry(source, details))
    # Releases 0.1 and 0.2 did not note it.
    if facts.get("touched", touched) != touched:
        return None
    graph = open_graph(stores_folder() / facts["store"]) if facts else None
    if graph is None:
        return None
    reading = Reading(**facts["reading"])
    return replace(graph, left=facts["left"], notices=tuple(facts["notices"]), reading=reading)


def list_stores() -> list[Store]:
    clear_debris(stores_folder())
    entries = list(map(_read, stores_folder().glob("sources/*.json")))
    stores = []
    for folder in sorted(stores_folder().glob("*-v*[0-9]")):
        facts, files = _read(folder / FACTS), folder.parent.glob(f"{folder.name}*/*")
        sources = {entry["source"] for entry in entries if entry.get("store") == folder.name}
        counts = facts.get("nodes"), facts.get("edges")
        size = sum(path.stat().st_size for path in files)
        stores.append(Store(folder.name[:ID_LENGTH], folder, *counts, size, sorted(sources)))
    return stores


def find_stores(name: str) -> list[Store]:
    """The stores with this id, or made from this file or generator."""
    names = {name, str(Path(name).expanduser().resolve())}
    found = [store for store in list_stores() if names & {store.id, *store.sources}]
    if not found:
        raise DatasetError(
            f"There is no store of {name!r}; give an id that `wolfepack datasets stores` lists."
        )
    return found


def remove_store(store: Store) -> None:
    try:
        for entry in stores_folder().glob("sources/*.json"):
            if _read(entry).get("store") == store.folder.name:
                entry.unlink(missing_ok=True)
        for folder in store.folder.parent.glob(f"{store.folder.name}*"):
            shutil.rmtree(folder)
    except OSError as error:
        raise unwritable(error) from None


def _entry(source: str, details: object) -> Path:
    key = hashlib.sha256(ascii((VERSION, source, details)).encode()).hexdigest()[:32]
    return stores_folder() / "sources" / f"{key}.json"


def _read(path: Path) -> Any:
    try:
        return json.loads(path.read_text())
    except (OSError, ValueError):
        return {}
