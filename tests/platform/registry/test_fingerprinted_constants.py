"""The constants in a user's code count by value in a fingerprint."""

import pytest

from wolfepack.registry.fingerprints import fingerprint


def fingerprint_of(source):
    scope = {"__name__": "not_imported"}
    exec(source, scope)
    return fingerprint(scope["thing"])


@pytest.mark.parametrize(
    ("first", "second"),
    [("x[:2]", "x[:3]"), ("x[..., 1:]", "x[..., 2:]"), ("x in {'a', 'b'}", "x in {'a', 'c'}")],
)
def test_slices_and_sets_count_by_value(first, second):
    same, again, other = (
        fingerprint_of(f"def thing(x): return {expression}")
        for expression in (first, first, second)
    )
    assert same == again != other


def test_a_class_with_annotations_has_the_same_fingerprint_each_time():
    source = "class thing:\n    rate: float = 0.5"
    assert fingerprint_of(source) == fingerprint_of(source)
