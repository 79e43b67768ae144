"""Text that cannot be decoded, such as a Latin-1 file name, on its way into Arrow and back.

Python holds each such byte as a lone surrogate, which UTF-8 cannot encode and Arrow refuses. Tables
spell it out as Python does, and JSON keeps it as it is.
"""

import json
import os
import re
from pathlib import Path

_SURROGATE = re.compile(r"[\ud800-\udfff]")
_SPELLED_BYTE = re.compile(r"\\u(dc[89a-f][0-9a-f])")


def encodable(text: str) -> str:
    """The text with each lone surrogate spelled out: `caf\\udce9.csv`. Other text is unchanged.

    Args:
        text: Any that a user, a file's name or a plug-in may have given.
    """
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()


def encodable_json(text: str) -> str:
    """JSON whose strings are all `encodable` once it has been parsed.

    Args:
        text: A JSON document.
    """
    unescaped = json.dumps(json.loads(text), ensure_ascii=False)
    return _SURROGATE.sub(lambda found: "\\" + encodable(found[0]), unescaped)


def real_path(spelled: str | os.PathLike[str]) -> Path:
    """The path that a table's cell stands for, which undoes `encodable`.

    Args:
        spelled: A path. If a file has that very name, it is meant.
    """
    text = os.fspath(spelled)
    decoded = _SPELLED_BYTE.sub(lambda found: chr(int(found[1], 16)), text)
    return Path(text if decoded == text or os.path.lexists(text) else decoded)
