"""Wolfepack in a Python that lacks what Windows lacks: it solves, and refuses the rest."""

import subprocess
import sys

import pytest

from commands import user_environment
from wolfepack.system import require_posix

pytestmark = pytest.mark.slow

WITHOUT_POSIX = """
import mmap, os, signal, sys

# These know Windows by its name, and on any other system take POSIX for granted.
import asyncio, concurrent.futures.thread, subprocess
import filelock, numba, platformdirs, psutil, threadpoolctl

for name in ("fcntl", "grp", "pwd", "resource", "termios"):
    sys.modules[name] = None
for name in (
    "fork register_at_fork getuid geteuid getgid nice pread preadv pwrite sched_getaffinity "
    "killpg setsid getpgid getloadavg"
).split():
    vars(os).pop(name, None)
for name in "SIGHUP SIGKILL SIGALRM SIGVTALRM SIGUSR1 setitimer ITIMER_VIRTUAL alarm".split():
    vars(signal).pop(name, None)
for name in [name for name in vars(mmap) if name.startswith("MADV_")]:
    delattr(mmap, name)


class MapWithoutAdvice(mmap.mmap):
    @property
    def madvise(self):
        raise AttributeError("madvise")


mmap.mmap = MapWithoutAdvice
"""
COMMAND_LINE = "from wolfepack.cli import main; main()"


def without_posix(code, *arguments, **variables):
    return subprocess.run(
        [sys.executable, "-c", WITHOUT_POSIX + code, *map(str, arguments)],
        env=user_environment(**variables),
        capture_output=True,
        text=True,
    )


def test_a_problem_is_solved_certified_evaluated_and_checked():
    code = """
import wolfepack
objective = wolfepack.Modular([3, 2, 1])
budget = wolfepack.Budget([1, 1, 1], 2)
result = wolfepack.solve(objective, budget)
print(round(result.value), round(wolfepack.solve(objective, budget, "slsqp").value))
print(round(wolfepack.certify(objective, budget).value))
print(round(wolfepack.evaluate(objective, result.x, budget).value))
print(bool(wolfepack.check(objective)))
"""
    done = without_posix(code)
    assert done.stdout.split() == ["5", "5", "5", "5", "True"], done.stderr


def test_a_solver_is_checked():
    done = without_posix("import wolfepack; print(bool(wolfepack.check('pga', trials=2)))")
    assert done.stdout.split() == ["True"], done.stderr


def test_a_file_is_stored_mapped_and_solved_on_long_vectors_as_it_is_with_posix(tmp_path):
    nodes = 300_000
    edges = "".join(f"n{node} n{node * 7 % nodes + 1}\n" for node in range(nodes))
    (tmp_path / "edges.txt").write_text(edges)
    code = """
import sys, wolfepack
from wolfepack_solvers.numerics.blocks import is_long
graph = wolfepack.load_graph(sys.argv[1])
graph.stored.release()
budget = wolfepack.Budget(1, 100, dimension=graph.nodes)
result = wolfepack.solve(wolfepack.Revenue(graph), budget, "shrunken-fw:iterations=2")
print(is_long(graph.nodes), graph.fingerprint, result.value)
"""
    small = {"WOLFEPACK_MEMORY": "1MiB"}
    done = without_posix(code, tmp_path / "edges.txt", WOLFEPACK_CACHE=tmp_path / "first", **small)
    assert done.stdout.startswith("True"), done.stderr
    usual = subprocess.check_output(
        [sys.executable, "-c", code, tmp_path / "edges.txt"],
        env=user_environment(WOLFEPACK_CACHE=tmp_path / "second", **small),
        text=True,
    )
    assert done.stdout == usual


def test_the_temporary_cache_needs_no_number_for_the_user(tmp_path):
    code = "from wolfepack_machine.folders import temporary_cache; print(temporary_cache().parent)"
    done = without_posix(code, TMPDIR=tmp_path)
    assert done.stdout.strip() == str(tmp_path), done.stderr


def test_help_is_shown():
    done = without_posix(COMMAND_LINE, "--help")
    assert (done.returncode, "sweep" in done.stdout) == (0, True), done.stderr


@pytest.mark.parametrize(
    "command",
    [
        "node start --head --host 127.0.0.1",
        "node status --address auto",
        "ui --no-browser",
        "run revenue --dataset karate-club --budget 5 --shards 1",
        "run revenue --dataset karate-club --budget 5",
        "suite run quick",
        "scale revenue --dataset karate-club",
        "paper",
        "sync",
        "merge other",
    ],
)
def test_the_rest_is_refused_in_a_sentence_that_names_wsl(command):
    done = without_posix(COMMAND_LINE, *command.split())
    assert done.returncode == 2, done.stderr
    [sentence] = done.stderr.splitlines()
    assert "needs Linux or macOS; on Windows, install Wolfepack inside WSL" in sentence


def test_one_missing_name_is_enough_to_refuse(monkeypatch):
    require_posix("A sweep")
    monkeypatch.delattr("os.register_at_fork")
    with pytest.raises(ValueError, match=r"^A sweep needs Linux or macOS.*WSL"):
        require_posix("A sweep")
