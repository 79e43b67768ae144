"""One holder at a time, whatever the file system makes of the system's locks."""

import errno
import fcntl
import os
import subprocess
import sys
from contextlib import contextmanager

import pytest
from filelock import FileLock

from commands import wait_for
from wolfepack_machine.locks import LAPSE_SECONDS, Lock

PRELUDE = """
import fcntl, os, pathlib, socket, sys
from wolfepack_machine import locks
path, host = pathlib.Path(sys.argv[1]), sys.argv[2]
fcntl.flock = lambda *_: None
if host:
    socket.gethostname = lambda: host
lock = locks.Lock(path)
"""


def program(text, path, host):
    command = [sys.executable, "-c", PRELUDE + text, path, host]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)


@contextmanager
def holder(path, host="", first=""):
    """A process that holds the lock, and whose system locks nobody else can see."""
    with program(f"{first}\nwith lock: print(flush=True); input()", path, host) as process:
        try:
            assert process.stdout.readline()
            yield process
        finally:
            process.kill()


def claim_on(path):
    [claim] = path.parent.glob(f"{path.name}.claim/*")
    return claim


def age(claim):
    then = claim.stat().st_mtime - LAPSE_SECONDS - 1
    os.utime(claim, (then, then))


@pytest.fixture
def path(tmp_path):
    return tmp_path / ".job.lock"


def test_a_holder_on_another_host_keeps_the_lock_until_its_claim_lapses(path):
    lock = Lock(path)
    with holder(path, "node7"):
        assert not lock.acquire(0)
    assert lock.is_held()
    assert lock.remote_holder().host == "node7"
    age(claim_on(path))
    assert not lock.is_held()
    assert lock.acquire(0)
    lock.release()
    assert not list(path.parent.iterdir())


def test_a_live_holder_renews_its_claim_and_stakes_a_lost_one_again(path):
    with holder(path, "node7", "locks.RENEWAL_SECONDS = 0.01"):
        claim = claim_on(path)
        age(claim)
        assert wait_for(Lock(path).is_held)
        claim.unlink()
        assert wait_for(claim.exists)


def test_a_kill_on_this_host_is_seen_at_once_even_before_the_process_is_reaped(path):
    with holder(path) as process:
        assert Lock(path).is_held()
        assert Lock(path).remote_holder() is None
        process.kill()
        os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
        assert not Lock(path).is_held()
        assert path.exists()


def test_a_host_whose_clock_is_fast_takes_no_live_claim(path, monkeypatch):
    with holder(path, "node7"):
        monkeypatch.setattr("time.time", lambda: claim_on(path).stat().st_mtime + 3600)
        assert not Lock(path).acquire(0)


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_it_works_where_the_system_refuses_locks(path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", refuse)
    path.touch()
    assert not Lock(path).is_held()
    with Lock(path):
        assert not Lock(path).acquire(0)
    assert not list(path.parent.iterdir())


def test_a_bare_system_lock_is_respected_and_its_empty_file_is_not(path):
    lock = Lock(path)
    with FileLock(path):
        assert lock.is_held()
        assert not lock.acquire(0)
    assert lock.acquire(0)
    lock.release()


def test_only_the_object_that_holds_it_can_take_it_again(path):
    with Lock(path) as lock:
        with lock:
            assert not Lock(path).acquire(0)
        assert Lock(path).is_held()
    assert not Lock(path).is_held()


def test_a_forked_child_does_not_release_its_parents_lock(path):
    forking = "lock.acquire()\nif not os.fork(): lock.release(); os._exit(0)\nos.wait()"
    with program(f"{forking}\nprint(locks.Lock(path).is_held())", path, "") as process:
        assert process.stdout.read() == b"True\n"


def test_hosts_that_race_for_a_dead_claim_lose_no_update(path):
    with holder(path, "dead"):
        count = path.with_name("count")
    age(claim_on(path))
    count.write_text("0")
    counting = (
        "locks._POLL_SECONDS = 0\ncount = path.with_name('count')\n"
        "for _ in range(200):\n"
        "    with lock: count.write_text(str(int(count.read_text()) + 1))"
    )
    for process in [program(counting, path, f"node{number}") for number in range(3)]:
        process.communicate()
    assert count.read_text() == "600"
    assert list(path.parent.iterdir()) == [count]
