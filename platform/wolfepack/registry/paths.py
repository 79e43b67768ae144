"""Relative paths inside a setting's text."""

import os
import re
from contextlib import suppress
from pathlib import Path


def beside(folder: Path, text: str) -> str:
    """The text, with each path that names a file in `folder` made to lead there from here."""

    def lead(piece: re.Match[str]) -> str:
        path = Path(piece[0].strip())
        with suppress(OSError, ValueError):
            if (
                re.search(r"[./]", piece[0])
                and not path.is_absolute()
                and (folder / path).is_file()
            ):
                moved = os.path.relpath(folder / path)
                return moved if re.search(r"[./]", moved) else f"./{moved}"
        return piece[0]

    return re.sub(r"[^:=,]+", lead, text)
