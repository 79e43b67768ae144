"""Short hashes of settings, in which files count by their content."""

import hashlib
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any


def digest(tree: Any, files: dict[str, str] | None = None) -> str:
    """A short hash, in which each of the `files` counts by its content and not by its path."""

    def by_content(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: by_content(value) for key, value in item.items() if value is not None}
        if isinstance(item, list):
            return list(map(by_content, item))
        if isinstance(item, str) and files and "\0" not in item:
            for path in (item, item.rpartition(":")[0]):
                # Path.expanduser raises for text that only begins with a tilde.
                real = os.path.realpath(os.path.expanduser(path))  # noqa: PTH111
                if content := files.get(real):
                    return content + item.removeprefix(path)
        return float(item) if type(item) is int and abs(item) < 2**53 else item

    whole = [by_content(tree), sorted((files or {}).values())]
    return hashlib.sha256(json.dumps(whole, sort_keys=True).encode()).hexdigest()[:16]


def file_hashes(paths: Iterable[Path]) -> dict[str, str]:
    return {
        str(path.resolve()): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in paths
        if path.is_file()
    }
