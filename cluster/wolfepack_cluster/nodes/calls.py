"""Waiting for actors, with Ray's errors turned into ours."""

import re
from typing import Any

from wolfepack_cluster.nodes.runtime import ray
from wolfepack_solvers.errors import InputError, RunError


class LostError(RunError):
    """An actor died or stopped answering. Unlike an error in its work, that may not recur.

    Args:
        cause: What happened, as a clause such as "its node went down".
        actors: The indices of the actors that were lost, where they are known.
    """

    def __init__(self, cause: str, actors: tuple[int, ...] = ()) -> None:
        super().__init__(cause, actors)
        self.cause, self.actors = cause, actors

    def __str__(self) -> str:
        return self.cause


def reply(call: Any, seconds: float | None, who: str = "A shard") -> Any:
    """What the call returned.

    Args:
        call: Ray's reference to the result.
        seconds: How long to wait before raising Ray's `GetTimeoutError`, or None for no limit.
        who: What to call the actor in a message.

    Raises:
        LostError: If the actor or its data was lost.
        RunError: If its work raised an error.
    """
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
        if type(cause) is ray.exceptions.RayError:
            # Ray's stand-in for an exception that could not be pickled.
            raise RunError(f"{who} raised {_last_error(error.traceback_str)}") from error
        if isinstance(cause, ray.exceptions.RayError):
            raise LostError("its data was lost with a node") from error
        raise RunError(f"{who} raised {type(cause).__name__}: {cause}") from error
    except ray.exceptions.UnserializableException as error:
        raise RunError(f"{who} raised {_last_error(str(error))}") from error
    except ray.exceptions.OutOfMemoryError as error:
        raise LostError("it ran out of memory") from error
    except ray.exceptions.RayError as error:
        if isinstance(error, ray.exceptions.RaySystemError) and error.traceback_str:
            unread = _last_error(error.traceback_str)
            raise RunError(f"{who} sent a result that cannot be read here ({unread}).") from error
        if "node has died" in str(error):
            raise LostError("its node went down") from error
        cut_off = isinstance(error, ray.exceptions.ActorUnavailableError)
        raise LostError("it was cut off" if cut_off else "its process died") from error


def _last_error(traceback: str) -> str:
    """The type and message that follow the last frame of a traceback."""
    ending = re.split(r'^  File ".*\n(?:  .*\n)*', traceback, flags=re.MULTILINE)[-1]
    return re.sub(r"^(?:[\w<>]+\.)+(?=\w+(?::|$))", "", ending.strip())
