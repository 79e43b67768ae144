"""Every public name and argument is explained, and every example runs."""

import doctest
import inspect
import re

import numpy as np
import pytest

import wolfepack

PUBLIC = {name: getattr(wolfepack, name) for name in wolfepack.__all__}
TRACKED = {"run", "sweep", "scale", "run_suite"}
FLAGS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS


def is_ours(thing):
    return (getattr(thing, "__module__", None) or "").startswith("wolfepack")


def unexplained(label, function, text):
    if not text:
        return [label]
    names = inspect.signature(function).parameters if function else ()
    wanted = (name for name in names if name not in ("self", "cls") and name[0] != "_")
    return [f"{label}({name})" for name in wanted if not re.search(rf"^ +\**{name}: ", text, re.M)]


def gaps(name, thing):
    if not inspect.isclass(thing):
        return unexplained(name, thing, inspect.getdoc(thing))
    own = vars(thing).get("__doc__") or ""
    lineage = "\n".join(inspect.getdoc(kind) or "" for kind in thing.__mro__ if is_ours(kind))
    built = is_ours(thing.__init__) or hasattr(thing, "_fields")
    generated = own.startswith(f"{name}(")
    found = unexplained(name, thing if built else None, own and not generated and lineage)
    for key, member in inspect.getmembers(thing):
        function = member.fget if isinstance(member, property) else getattr(member, "func", member)
        if key[0] != "_" and inspect.isroutine(function) and is_ours(function):
            texts = (getattr(vars(kind).get(key), "__doc__", None) for kind in thing.__mro__)
            found += unexplained(f"{name}.{key}", function, "\n".join(filter(None, texts)))
    return found


def test_every_public_name_and_argument_is_explained():
    assert [gap for name, thing in PUBLIC.items() for gap in gaps(name, thing)] == []


def test_a_missing_argument_or_method_is_found():
    class Sparse(wolfepack.Box):
        """It says little."""

        def more(self, amount):
            """It names no argument."""

    Sparse.more.__module__ = "wolfepack"
    assert gaps("Sparse", Sparse) == ["Sparse.more(amount)"]


def examples():
    for name, thing in PUBLIC.items():
        names = {"wolfepack": wolfepack, "np": np}
        for test in doctest.DocTestFinder().find(thing, name, module=False, globs=names):
            if test.examples:
                marks = [pytest.mark.slow] * (name in TRACKED)
                yield pytest.param(test, id=test.name, marks=marks)


@pytest.mark.parametrize("example", list(examples()))
def test_an_example_prints_what_it_shows(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert doctest.DocTestRunner(optionflags=FLAGS).run(example).failed == 0
