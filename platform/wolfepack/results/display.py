"""What a `Result` and a `Run` show at the prompt, in a notebook and in a plot."""

import html
from collections.abc import Mapping
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc

if TYPE_CHECKING:
    from matplotlib.axes import Axes

from wolfepack_machine.text import encodable
from wolfepack_solvers.errors import InputError

_AXES = {"iteration": "step", "seconds": "seconds", "oracle_calls": "oracle calls"}


def one_line(kind: str, facts: Mapping[str, object]) -> str:
    listed = (f"{name}={text}" for name, text in _spelled(facts, quoted=True).items())
    return f"{kind}({', '.join(listed)})"


def as_html(kind: str, facts: Mapping[str, object]) -> str:
    left = 'style="text-align: left"'
    rows = (
        f"<tr><th {left}>{name.replace('_', ' ')}</th><td {left}>{html.escape(text)}</td></tr>"
        for name, text in _spelled(facts, quoted=False).items()
    )
    return f"<table><caption {left}>{kind}</caption>{''.join(rows)}</table>"


def plot(steps: pa.Table, against: str, ax: "Axes | None", label: str | None) -> "Axes":
    """The value of the steps that count, and the upper bound."""
    if against not in _AXES:
        raise InputError(f"Plot against one of {', '.join(_AXES)}, not {against!r}.")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(layout="constrained").add_subplot()
    steps = steps.filter(pc.and_(steps["feasible"], steps["checked"]))
    # Matplotlib reads what is between dollar signs as a formula.
    name = encodable(label).replace("$", r"\$") if label else None
    along, marker = steps[against].to_numpy(), "." if len(steps) < 30 else None
    (line,) = ax.plot(along, steps["value"].to_numpy(), marker=marker, label=name or "value")
    if len(bounds := steps["upper_bound"].drop_null()):
        text = f"upper bound ({name})" if name else "upper bound"
        ax.axhline(bounds[-1].as_py(), color=line.get_color(), linestyle=":", label=text)
    ax.set(xlabel=_AXES[against], ylabel="value")
    ax.legend()
    return ax


def _spelled(facts: Mapping[str, object], *, quoted: bool) -> dict[str, str]:
    def spell(value: object) -> str:
        if isinstance(value, float):
            return f"{value:.7g}"
        return repr(value) if quoted and isinstance(value, str) else encodable(str(value))

    return {name: spell(value) for name, value in facts.items() if value is not None}
