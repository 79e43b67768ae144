"""Series, data frames and dicts are matched by name."""

import pandas as pd
import pyarrow as pa
import pytest

from wolfepack import InputError
from wolfepack_solvers.named.labelled import in_order

NAMES = pa.array(["ash", "birch", "cedar"])
COSTS = {"cedar": 3.0, "ash": 1.0, "birch": 2.0}


@pytest.mark.parametrize(
    "data",
    [
        COSTS,
        pd.Series(COSTS),
        pd.Series(COSTS).to_frame(),
        pd.Series(COSTS).reset_index(),
        pd.Series([1, 2, 3]),
        [1, 2, 3],
    ],
)
def test_values_come_out_in_the_order_of_the_names(data):
    assert list(in_order("costs", data, NAMES)) == [1, 2, 3]


@pytest.mark.parametrize(
    ("data", "names", "expected"),
    [
        (pd.Series([10, 11, 12]), ["2", "0", "1"], [12, 10, 11]),
        (pd.Series([10, 11, 12]), ["1", "2", "3"], [10, 11, 12]),
        ({2.0: 12, 1.0: 11}, ["1", "2"], [11, 12]),
        ({2: 12, 0: 10, 1: 11}, None, [10, 11, 12]),
        ({2: 12, 1: 11}, ["left:1", "left:2"], [11, 12]),
        (COSTS, None, [3, 1, 2]),
        ({"b": 2, "e\u0301": 1}, ["\u00e9", "b"], [1, 2]),
    ],
)
def test_numbers_are_names_where_they_match_and_positions_where_nothing_can(data, names, expected):
    assert list(in_order("costs", data, names)) == expected


def test_a_default_stands_for_whatever_is_not_listed():
    assert list(in_order("lower", {"birch": 1}, NAMES, default=0.5)) == [0.5, 1, 0.5]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"ash": 1, "cedar": 3}, "no entry for 'birch'"),
        ({"ash": 1, "brich": 2, "cedar": 3}, "lists 'brich'.*did you mean 'birch'"),
        (COSTS | {"oak": 4}, "lists 'oak'.*remove it"),
        ({"x": 1, "y": 2, "z": 3}, "'x' and 2 more.*no entry for 'ash'"),
        (pd.Series([1, 2, 3], ["ash", "ash", "cedar"]), "'ash' twice"),
        (pd.DataFrame({"a": COSTS, "b": COSTS}), "2 columns"),
    ],
)
def test_a_name_that_does_not_match_is_shown(data, message):
    with pytest.raises(InputError, match=message):
        in_order("costs", data, NAMES)
