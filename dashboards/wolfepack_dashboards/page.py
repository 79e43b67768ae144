"""A report as one HTML page, which holds its data, scripts and styles, and fetches nothing."""

import dataclasses
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from importlib import resources
from typing import TextIO

import jinja2
import numpy as np

from wolfepack_dashboards.model import Report, Series

_SCRIPTS = ("elements.js", "tables.js", "charts.js", "ranks.js", "page.js")
# Inside a script element only "<" can end it or open a comment. JSON has it only within strings.
_INERT = str.maketrans({"<": "\\u003c"})


def write_page(report: Report, file: TextIO) -> None:
    # Importing Plotly is slow, and `import wolfepack` should not pay for it.
    from plotly.offline import get_plotlyjs

    template = jinja2.Environment(autoescape=True).from_string(_asset("page.html"))
    file.writelines(
        template.generate(
            report=report,
            style=_asset("page.css"),
            plotly=get_plotlyjs(),
            script="\n".join(map(_asset, _SCRIPTS)),
            colours=_json(list(report.colours.items())),
            panels=_panels(report),
        )
    )


def _asset(name: str) -> str:
    return (resources.files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _panels(report: Report) -> Iterator[tuple[str, str]]:
    """Each panel is a document of its own, which the browser parses only when it is picked."""
    for i, section in enumerate(report.sections):
        for j, panel in enumerate(section.panels):
            yield f"panel-{i}-{j}", _json(panel)


def _json(data: object) -> str:
    return json.dumps(_plain(data), separators=(",", ":"), allow_nan=False).translate(_INERT)


def _plain(data: object, digits: int = 17) -> object:
    if isinstance(data, float):
        return float(f"{data:.{digits}g}") if math.isfinite(data) else None
    if isinstance(data, str | int | None):
        return data
    if isinstance(data, np.ndarray):
        data = data.tolist()
    if isinstance(data, Sequence):
        return [_plain(item, digits) for item in data]
    if dataclasses.is_dataclass(data):
        digits = 7 if isinstance(data, Series) else digits
        data = {field.name: getattr(data, field.name) for field in dataclasses.fields(data)}
    assert isinstance(data, Mapping)
    return {key: _plain(item, digits) for key, item in data.items()}
