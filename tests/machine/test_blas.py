"""BLAS keeps within the limit while Wolfepack works, and gets its threads back afterwards."""

import os
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest
from threadpoolctl import ThreadpoolController

import wolfepack
from wolfepack_machine import blas
from wolfepack_machine.threads import use_threads


def blas_threads():
    return {each["num_threads"] for each in ThreadpoolController().select(user_api="blas").info()}


@pytest.fixture(autouse=True)
def _three_threads():
    """Not by `threadpool_limits`, within which threadpoolctl obeys no other thread."""
    libraries = blas._loaded("blas")
    if not libraries:
        pytest.skip("needs a BLAS whose threads can be set")
    earlier = [library.num_threads for library in libraries]
    for library in libraries:
        blas._set_threads(library, 3)
    yield
    for library, threads in zip(libraries, earlier, strict=True):
        blas._set_threads(library, threads)


def test_solve_keeps_blas_to_its_one_thread():
    seen = set()
    wolfepack.solve(
        wolfepack.Modular([3, 2, 1]),
        wolfepack.Budget([1, 1, 1], 2),
        "pga:iterations=2",
        threads=1,
        on_step=lambda record: seen.update(blas_threads()),
    )
    assert seen == {1}
    assert blas_threads() == {3}


@pytest.mark.parametrize(("threads", "expected"), [(1, 1), (2, 2), (8, 3)])
def test_a_users_objective_has_the_runs_threads_for_blas_but_no_more_than_it_had(threads, expected):
    seen = set()

    class Mine(wolfepack.Modular):
        def evaluate(self, x):
            seen.update(blas_threads())
            return super().evaluate(x)

    total = wolfepack.Sum([Mine([3, 2, 1]), wolfepack.Modular([1, 1, 1])])
    wolfepack.solve(total, wolfepack.Budget([1, 1, 1], 2), "pga:iterations=2", threads=threads)
    assert seen == {expected}


def test_the_number_of_threads_changes_no_bit_of_an_answer_that_rests_on_lapack():
    objective = wolfepack.Softmax(wolfepack.load_matrix("random-kernel:items=200"))
    budget = wolfepack.Budget(1, 50, dimension=200)
    answers = {
        wolfepack.solve(objective, budget, "pga:iterations=10", threads=threads).x.tobytes()
        for threads in (None, 1, 2)
    }
    assert len(answers) == 1


def test_an_inner_block_that_fails_leaves_the_outer_ones_limit():
    with use_threads(2):
        with pytest.raises(ZeroDivisionError), use_threads(1):
            raise ZeroDivisionError
        assert blas_threads() == {1}
    assert blas_threads() == {3}


def test_blocks_that_overlap_on_two_threads_hold_the_limit_until_both_have_left():
    entered = threading.Event()
    may_leave = threading.Event()
    seen = []

    def second():
        with use_threads(1):
            entered.set()
            may_leave.wait()
            seen.append(blas_threads())

    thread = threading.Thread(target=second, daemon=True)
    with use_threads(1):
        thread.start()
        entered.wait()
    may_leave.set()
    thread.join()
    assert seen == [{1}]
    assert blas_threads() == {3}


def test_a_blas_that_is_set_for_each_thread_is_restored_on_each(monkeypatch):
    setting = threading.local()
    mkl = SimpleNamespace(
        internal_api="mkl",
        filepath="libmkl_rt.so",
        get_num_threads=lambda: getattr(setting, "threads", 8),
        set_num_threads=lambda count: setattr(setting, "threads", count),
    )
    monkeypatch.setattr(blas, "_loaded", lambda interface: [mkl])
    seen = []

    def second():
        with use_threads(1):
            seen.append(mkl.get_num_threads())
        seen.append(mkl.get_num_threads())

    with use_threads(1):
        thread = threading.Thread(target=second)
        thread.start()
        thread.join()
    assert seen == [1, 8]


def test_libraries_are_looked_for_again_only_after_an_import(monkeypatch):
    scans = []

    def scan():
        scans.append(ThreadpoolController())
        return scans[-1]

    monkeypatch.setattr(blas, "ThreadpoolController", scan)
    blas._scan.cache_clear()
    for expected in (1, 2):
        for _ in range(5):
            with use_threads(1):
                assert len(scans) == expected
        monkeypatch.setitem(sys.modules, f"newly_imported_{expected}", sys)


def test_scipys_blas_is_limited_even_if_it_is_first_wanted_within_the_block():
    script = (
        "import threadpoolctl; from wolfepack_machine.threads import use_threads\n"
        "with use_threads(1):\n"
        "    import scipy.linalg\n"
        "    print(max(each['num_threads'] for each in threadpoolctl.threadpool_info()))"
    )
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    assert subprocess.check_output([sys.executable, "-c", script], env=environment).strip() == b"1"
