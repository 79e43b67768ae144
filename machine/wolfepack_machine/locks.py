"""A lock that holds between all the hosts that share a folder, and that dies with its holder.

The system's file lock is not enough. Under Lustre's `localflock` or NFS's `nolock` it holds on one
host only, and some file systems refuse it. So the holder also leaves a claim: an empty file, named
after its host and process, in a folder beside the lock's file. It touches that file now and then.

    .job.lock                                    has the system's lock, where there is one
    .job.lock.claim/node7,5f0c22d1,4711,9a3e61b0 host, boot, process id, and a random token

The folder is renamed into place with the claim in it, which fails while another claim is there. No
two claims have one name, so removing a dead one can never remove its successor.

A claim is dead at once if its process is seen to be gone, and otherwise when it has not been
touched for `LAPSE_SECONDS`. filelock's own lease would not do: a taker must watch it for that long,
so no short command could ever find one dead.
"""

import errno
import math
import os
import secrets
import shutil
import socket
import tempfile
import threading
import time
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self
from urllib.parse import quote, unquote

import psutil
from filelock import FileLock, Timeout

RENEWAL_SECONDS = 10.0
"""How often a holder touches its claim."""
LAPSE_SECONDS = 120.0
"""How long an untouched claim stands. It outlasts the minute for which NFS may cache a time."""

_POLL_SECONDS = 0.05
"""The pause between tries, short because most locks are held for one write."""
_NO_SYSTEM_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP)


@dataclass(frozen=True)
class RemoteHolder:
    """The holder of a lock, on a host whose processes cannot be seen from here.

    Attributes:
        host: The name of that host.
        seconds_left: How soon the lock will be free, if the holder has died.
    """

    host: str
    seconds_left: int


class Lock:
    """Held by one of these objects at a time, in all processes on all hosts.

    The object that holds it may take it again, and must then release it as often. It is for one
    thread. `with lock:` waits for as long as it takes.

    Args:
        path: The lock's file. It is removed on release, so one that stays is a sign of a death.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._folder = path.with_name(f"{path.name}.claim")
        self._system = FileLock(path, thread_local=False, fallback_to_soft=False)
        self._claim: Path | None = None
        self._depth = 0

    def __enter__(self) -> Self:
        self.acquire()
        return self

    def __exit__(self, *failure: object) -> None:
        self.release()

    def acquire(self, seconds: float = math.inf) -> bool:
        """Take the lock, and say whether that worked.

        Args:
            seconds: How long to wait for another holder. With 0 it is tried once.
        """
        deadline = time.monotonic() + seconds
        while not self._depth and not self._try():
            if time.monotonic() >= deadline:
                return False
            time.sleep(_POLL_SECONDS)
        self._depth += 1
        return True

    def release(self) -> None:
        """Undo one `acquire`."""
        self._depth -= 1
        # A forked child has a copy of this object, but the lock is still its parent's.
        if self._depth or not _renewer.keeps(self._claim):
            return
        with suppress(OSError):
            self.path.unlink()
        self._let_go()

    def is_held(self) -> bool:
        """Whether anyone who may be alive holds it. The file of a dead holder stays."""
        if self._depth or any(_seconds_left(claim) > 0 for claim in self._claims()):
            return True
        if not self.path.exists():
            return False
        if not self._take_system_lock():
            return True
        self._system.release()
        return False

    def remote_holder(self) -> RemoteHolder | None:
        """Its holder, if that is on another host and may be alive."""
        for claim in self._claims():
            if _local_process(claim) is None and (left := _seconds_left(claim)) > 0:
                host = unquote(claim.name.partition(",")[0])
                return RemoteHolder(host, math.ceil(left))
        return None

    def _try(self) -> bool:
        for claim in self._claims():
            if _seconds_left(claim) > 0:
                return False
            claim.unlink(missing_ok=True)
        self._claim = self._folder / f"{_this_host()},{os.getpid()},{secrets.token_hex(4)}"
        taken = False
        try:
            # The system's lock still counts: a suspended process keeps it, and release 0.2 took
            # no other.
            if _stake(self._claim) and self._take_system_lock():
                _renewer.add(self._claim)
                taken = True
        finally:
            if not taken:
                self._let_go()
        return taken

    def _let_go(self) -> None:
        assert self._claim is not None
        _renewer.discard(self._claim)
        self._system.release()
        with suppress(OSError):
            self._claim.unlink()
            self._folder.rmdir()

    def _take_system_lock(self) -> bool:
        """False only if another has it. Where there are no such locks, the claim must do."""
        try:
            self._system.acquire(timeout=0)
        except Timeout:
            return False
        except OSError as error:
            if error.errno not in _NO_SYSTEM_LOCKS:
                raise
        return True

    def _claims(self) -> list[Path]:
        try:
            return list(self._folder.iterdir())
        except OSError as error:
            if error.errno in (errno.ENOENT, errno.ESTALE):
                return []
            raise


def _stake(claim: Path) -> bool:
    """Put a claim in its place, unless another is there."""
    folder = claim.parent
    draft = folder.with_name(f".claim-{secrets.token_hex(8)}.draft")
    try:
        draft.mkdir(parents=True)
        (draft / claim.name).touch()
        # Windows renames nothing onto a folder, even an empty one.
        with suppress(OSError):
            folder.rmdir()
        try:
            draft.rename(folder)
        except OSError as error:
            if error.errno not in (errno.EEXIST, errno.ENOTEMPTY, errno.ENOENT):
                raise
            # NFS may repeat a rename that has worked, and report the second as a failure.
            return claim.exists()
        return True
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _seconds_left(claim: Path) -> float:
    """How much longer a claim stands if it is not touched; zero or less for a dead one."""
    process = _local_process(claim)
    if process is not None and not _is_running(process):
        return 0.0
    try:
        # Opening a file makes NFS ask its server, where `stat` might answer from a cache.
        with claim.open("rb") as file:
            touched = os.fstat(file.fileno()).st_mtime
    except OSError as error:
        if error.errno in (errno.ENOENT, errno.ESTALE):
            return 0.0
        raise
    return LAPSE_SECONDS - (_time_in(claim.parent.parent) - touched)


def _time_in(folder: Path) -> float:
    """The time by the clock that dates this folder's files, which may be a server's."""
    try:
        with tempfile.TemporaryFile(dir=folder, prefix=".") as file:
            return os.fstat(file.fileno()).st_mtime
    except OSError:
        return time.time()


def _this_host() -> str:
    """Its name, and a mark that tells it from any other machine or container of that name."""
    marks = b""
    with suppress(OSError):
        marks += Path("/proc/sys/kernel/random/boot_id").read_bytes()
        marks += bytes(Path("/proc/self/ns/pid").readlink())
    name = quote(os.fsencode(socket.gethostname()), safe="")
    return f"{name},{zlib.crc32(marks):08x}"


def _local_process(claim: Path) -> int | None:
    """The id of the process that made a claim, if that is an id on this host."""
    prefix = f"{_this_host()},"
    process = claim.name.removeprefix(prefix).partition(",")[0]
    return int(process) if claim.name.startswith(prefix) and process.isdecimal() else None


def _is_running(process: int) -> bool:
    try:
        return bool(psutil.Process(process).status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return True


class _Renewer:
    """One thread that touches all the claims of this process, so that they lapse together."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._claims: set[Path] = set()
        self._changing = threading.RLock()
        self._thread: threading.Thread | None = None

    def keeps(self, claim: Path | None) -> bool:
        return claim in self._claims

    def add(self, claim: Path) -> None:
        with self._changing:
            self._claims.add(claim)
            if self._thread is None:
                self._thread = threading.Thread(target=self._renew_for_ever, daemon=True)
                self._thread.start()

    def discard(self, claim: Path) -> None:
        with self._changing:
            self._claims.discard(claim)

    def _renew_for_ever(self) -> None:
        while True:
            time.sleep(RENEWAL_SECONDS)
            with self._changing:
                for claim in self._claims:
                    with suppress(OSError):
                        _renew(claim)


def _renew(claim: Path) -> None:
    try:
        os.utime(claim)
    except FileNotFoundError:
        # It lapsed while this process was suspended. A folder that was deleted stays deleted.
        if claim.parent.parent.is_dir():
            _stake(claim)


_renewer = _Renewer()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renewer.reset)
