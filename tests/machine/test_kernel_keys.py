"""A kernel's key changes with every constant that is compiled into it, and with nothing else."""

import os
import subprocess
import sys

import numba
import pytest

from wolfepack_machine.kernel_keys import ingredients

IMPORTS = "import collections, enum, numba, numpy as np\n"


def key(expression, constant="None"):
    scope = {"__name__": "kernels"}
    exec(f"{IMPORTS}CONSTANT = {constant}\ndef function(x):\n    return {expression}", scope)
    return ingredients(numba.njit(scope["function"]))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        # From Python 3.14 on, such a slice is one constant, where it used to be built from two.
        ("x[:2]", "x[:3]"),
        ("x[1:, ::2]", "x[1:, ::3]"),
        ("x in {1, 2, 3}", "x in {1, 2, 4}"),
        ("x + 0.0", "x + -0.0"),
    ],
)
def test_a_constant_in_the_code_counts_by_value(first, second):
    assert key(first) == key(first) != key(second)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("slice(2)", "slice(3)"),
        ("(1, slice(0, 4, 1))", "(1, slice(0, 4, 2))"),
        ("frozenset('ab')", "frozenset('ac')"),
        ("range(2)", "range(3)"),
        ("((1,), 2)", "((1, 2),)"),
        ("np.dtype('<U2')", "np.dtype('<U3')"),
        ("np.arange(2)", "np.arange(1, 3)"),
        ("np.ones", "np.eye"),
        ("numba.int32", "numba.int64"),
        ("enum.Enum('Side', {'LEFT': 1})", "enum.Enum('Side', {'LEFT': 2})"),
        ("enum.Enum('Side', {'LEFT': 1}).LEFT", "enum.Enum('Side', {'LEFT': 2}).LEFT"),
        ("collections.namedtuple('P', 'a b')(1, 2)", "collections.namedtuple('P', 'b a')(1, 2)"),
    ],
)
def test_a_global_counts_by_value(first, second):
    assert key("CONSTANT", first) == key("CONSTANT", first) != key("CONSTANT", second)


def test_the_key_of_a_set_of_strings_is_the_same_in_every_process():
    script = (
        "import numba; from wolfepack_machine.kernel_keys import ingredients\n"
        "print(ingredients(numba.njit(lambda x: x in {'north', 'south', 'east', 'west'})))"
    )
    keys = {
        subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed}, text=True
        )
        for seed in ("1", "2")
    }
    assert len(keys) == 1
    assert "north" in keys.pop()
