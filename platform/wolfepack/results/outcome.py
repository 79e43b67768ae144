"""How a run ended, in a form that can be sent from a worker and stored."""

from __future__ import annotations

import traceback
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from wolfepack_solvers.errors import sentence

if TYPE_CHECKING:
    import pyarrow as pa

    from wolfepack.execution.coordinator import Coordinator, Result
    from wolfepack.results.run import Status


@dataclass(frozen=True)
class Outcome:
    status: Status
    result: Result | None = None
    """None if the process that ran the solver was lost, and its steps with it."""
    error: str | None = None
    traceback: str | None = None

    @classmethod
    def of(cls, coordinator: Coordinator, failure: BaseException | None) -> Outcome:
        if failure is None:
            return cls("finished", coordinator.result())
        if not isinstance(failure, Exception):
            return cls("interrupted", coordinator.result("interrupt"))
        lines = traceback.format_exception(failure)
        return cls("failed", coordinator.result("error"), sentence(failure), "".join(lines))

    def trajectory(self) -> pa.Table:
        from wolfepack.execution.coordinator import TRAJECTORY

        return self.result.trajectory if self.result else TRAJECTORY.empty_table()

    def figures(self) -> dict[str, Any]:
        """Its columns of the run table."""
        result, figures = self.result, {"status": self.status, "error": self.error}
        if result is None:
            return {
                **dict.fromkeys(("value", "standard_error", "value_low", "value_high", "gap")),
                **dict.fromkeys(("upper_bound", "certified", "bound", "rounded_value")),
                **{"seconds": 0.0, "iterations": 0, "oracle_calls": 0},
                "stopped": "error" if self.status == "failed" else "interrupt",
                "guarantee": "none: the run left no answer",
                **figures,
            }
        low, high = result.interval or (None, None)
        same = ("standard_error", "gap", "upper_bound", "seconds", "iterations", "oracle_calls")
        return {
            **{name: getattr(result, name) for name in (*same, "stopped")},
            "value": result.value if result.x.size else None,
            "value_low": low,
            "value_high": high,
            "certified": result.certified if result.x.size else None,
            "bound": _proof(result),
            "rounded_value": result.rounded.value if result.rounded else None,
            "guarantee": str(result.guarantee),
            **figures,
        }


def _proof(result: Result) -> str | None:
    if result.bound is None:
        return None
    _, method, confidence = result.bound
    return f"{method}, with {confidence * 100:.10g}% confidence" if confidence else method
