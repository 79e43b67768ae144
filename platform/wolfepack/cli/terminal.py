"""What all commands write in the same way. Results go to stdout, and the rest to stderr."""

import math
import os
import re
import sys

from rich import box
from rich.console import Console
from rich.table import Table

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def console(*, stderr: bool = False) -> Console:
    """A console that takes no text for markup, and folds no line when it is piped."""
    width = None if (sys.stderr if stderr else sys.stdout).isatty() else 200
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def inert(text: str) -> str:
    """The text with control characters and undecodable bytes spelled out, for any terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def complain(sentence: str) -> None:
    console(stderr=True).print(f"Error: {inert(sentence)}", style="red", soft_wrap=True)


def table(*headings: str, figures: tuple[str, ...] = ()) -> Table:
    """An empty table whose `figures` columns stand to the right and are never folded."""
    made = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        if heading in figures:
            made.add_column(heading, justify="right", no_wrap=True)
        else:
            made.add_column(heading, overflow="fold")
    return made


def figure(number: float | None) -> str:
    if number is None:
        return "-"
    return f"{number:,.2f}" if 100 <= abs(number) < 1e15 else f"{number:.6g}"


def share(ratio: float | None) -> str:
    """A proved ratio, rounded down so that it claims no more than was proved."""
    return "-" if ratio is None else f"{math.floor(ratio * 10_000) / 100:.2f}%"


def on_desktop() -> bool:
    has_screen = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    return sys.stdout.isatty() and bool(has_screen)


def examples(*commands: str) -> str:
    return "\n\n".join(["[bold]Examples[/bold]", *commands])
