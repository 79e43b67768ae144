"""Progress on standard error: bars on a terminal, and occasional lines in a log."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Self

from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from wolfepack.cli.terminal import console, inert
from wolfepack.observer import Observer

if TYPE_CHECKING:
    from wolfepack.results.trajectory import Record

_LINE_SECONDS = 10


class ProgressDisplay(Observer):
    def __init__(self) -> None:
        self._console = console(stderr=True)
        self._bars = Progress(
            SpinnerColumn(),
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TextColumn("{task.fields[detail]}", markup=False),
            TimeElapsedColumn(),
            console=self._console,
            transient=True,
            redirect_stdout=False,
            refresh_per_second=5,
            disable=not self._console.is_terminal,
        )
        self._activity = ""
        self._last_line = 0.0

    def __enter__(self) -> Self:
        self._bars.start()
        return self

    def __exit__(self, *failure: object) -> None:
        if not self._bars.disable:
            self._bars.stop()

    def working(self, activity: str) -> None:
        self._begin(activity, None)

    def downloading(self, name: str, done: int, total: int | None) -> None:
        if self._activity != f"Downloading {name}":
            self._begin(f"Downloading {name}", total)
            self._line(self._activity)
        self._advance(done, f"{done / 1000:,.0f} kB")

    def counted(self, activity: str, done: int, total: int) -> None:
        if self._activity != activity:
            self._begin(activity, total)
            self._last_line = 0.0
        self._advance(done, f"{done:,} of {total:,}")

    def notice(self, text: str) -> None:
        self._console.print(f"Notice: {inert(text)}", style="yellow", soft_wrap=True)

    def started(self, solver: str, length: int | None) -> None:
        self._begin(f"Running {inert(solver)}", length)
        self._line(self._activity)

    def stepped(self, record: Record) -> None:
        self._advance(record.iteration + 1, f"step {record.iteration:,}, value {record.value:,.7g}")

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For writing to standard output, which may be the terminal that the bars are on."""
        ProgressDisplay.__exit__(self)
        yield
        sys.stdout.flush()
        self._bars.start()

    def _begin(self, activity: str, total: int | None) -> None:
        for task in self._bars.task_ids:
            self._bars.remove_task(task)
        self._activity = activity
        self._bars.add_task(inert(activity), total=total, detail="")

    def _advance(self, done: int, detail: str) -> None:
        self._bars.update(self._bars.task_ids[0], completed=done, detail=detail)
        if time.monotonic() - self._last_line >= _LINE_SECONDS:
            self._line(f"{self._activity}: {detail}")

    def _line(self, text: str) -> None:
        self._last_line = time.monotonic()
        if self._bars.disable:
            self._console.print(inert(text), soft_wrap=True)
