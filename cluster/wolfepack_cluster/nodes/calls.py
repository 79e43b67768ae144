"""Waiting for actors, with Ray's errors turned into ours."""

from typing import Any

from wolfepack_cluster.nodes.runtime import ray
from wolfepack_solvers.errors import InputError, RunError


class LostError(RunError):
    """An actor died or stopped answering. Unlike an error in its work, that may not recur."""

    def __init__(self, cause: str, actors: tuple[int, ...] = ()) -> None:
        super().__init__(cause, actors)
        self.cause, self.actors = cause, actors

    def __str__(self) -> str:
        return self.cause


def reply(call: Any, seconds: float | None, who: str = "A shard") -> Any:
    """What the call returned. Ray's own error is raised if the time runs out."""
    try:
        return ray.get(call, timeout=seconds)
    except ray.exceptions.GetTimeoutError:
        raise
    except ray.exceptions.RayTaskError as error:
        cause = error.cause
        if isinstance(cause, LostError):
            raise LostError(cause.cause) from error
        if isinstance(cause, RunError | InputError):
            raise RunError(str(cause)) from error
        if isinstance(cause, ray.exceptions.RayError):
            raise LostError("its data was lost with a node") from error
        raise RunError(f"{who} raised {type(cause).__name__}: {cause}") from error
    except ray.exceptions.OutOfMemoryError as error:
        raise LostError("it ran out of memory") from error
    except ray.exceptions.RayError as error:
        if "node has died" in str(error):
            raise LostError("its node went down") from error
        cut_off = isinstance(error, ray.exceptions.ActorUnavailableError)
        raise LostError("it was cut off" if cut_off else "its process died") from error
