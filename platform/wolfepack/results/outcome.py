"""How a trial ended, in a form that can be sent from a worker and stored."""

import math
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from wolfepack.results.result import Result
from wolfepack.results.run import RUN_TABLE, Status
from wolfepack.results.trajectory import TRAJECTORY


@dataclass(frozen=True)
class Outcome:
    status: Status
    result: Result | None = None
    """None if the process that ran the solver was lost, and its steps with it."""
    error: str | None = None
    traceback: str | None = None

    def trajectory(self) -> pa.Table:
        return self.result.trajectory if self.result else TRAJECTORY.empty_table()

    def figures(self) -> dict[str, Any]:
        """Its columns of the run table. A result's number goes in the column of the same name."""
        result, ending = self.result, {"status": self.status, "error": self.error}
        if result is None:
            return ending | {"stopped": "error" if self.status == "failed" else "interrupt"}
        low, high = result.interval or (None, None)
        return {
            **{name: getattr(result, name) for name in _SAME},
            "value": result.value if result.x.size and not math.isnan(result.value) else None,
            "value_low": low,
            "value_high": high,
            "bound": _proof(result),
            "rounded_value": result.rounded.value if result.rounded else None,
            "guarantee": str(result.guarantee),
            "notices": "\n".join(result.notices) or None,
            **ending,
        }


_SAME = {*Result.__annotations__, *dir(Result)}.intersection(RUN_TABLE.names) - {"trajectory"}


def _proof(result: Result) -> str | None:
    if result.bound is None:
        return None
    _, method, confidence = result.bound
    return f"{method}, with {confidence * 100:.10g}% confidence" if confidence else method
