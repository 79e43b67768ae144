"""When a run saves its state."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

from wolfepack.storage.checkpoints import Checkpoint, Checkpoints
from wolfepack.storage.solutions import Labels
from wolfepack_solvers.errors import sentence

USUAL_SECONDS = 180.0
USUAL_SHARE = 0.05
"""Unless an interval is asked for, saving takes at most this share of the time."""


@dataclass
class Checkpointing:
    """Saves a run every `seconds`: 0 is never, and None every few minutes. A failure is no harm."""

    checkpoints: Checkpoints
    labels: Labels
    seconds: float | None
    notice: Callable[[str], None]
    _due: float = field(init=False)
    _unsaved: Checkpoint | None = field(init=False, default=None)
    _warned: bool = field(init=False, default=False)

    def __post_init__(self) -> None:
        self._due = time.monotonic() + (self.seconds or USUAL_SECONDS)

    def offer(self, checkpoint: Checkpoint | None) -> None:
        """Keep the run's latest state at hand, and save it if that is due."""
        self._unsaved = checkpoint or self._unsaved
        if time.monotonic() >= self._due:
            self.save()

    def forget(self) -> None:
        """Let go of a state whose vectors were lost with their shards."""
        self._unsaved = None

    def save(self) -> None:
        checkpoint, self._unsaved, start = self._unsaved, None, time.monotonic()
        if checkpoint is None or self.seconds == 0:
            return
        try:
            self.checkpoints.save(checkpoint, self.labels)
        except (OSError, TypeError) as error:
            if not self._warned:
                self.notice(
                    f"A checkpoint could not be saved ({sentence(error)}); the run goes on."
                )
            self._warned = True
        now = time.monotonic()
        self._due = now + (self.seconds or max(USUAL_SECONDS, (now - start) / USUAL_SHARE))
