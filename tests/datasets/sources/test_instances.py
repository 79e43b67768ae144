"""The public benchmark instances: where they are looked for, and how a copy is checked."""

import re

import pytest

from wolfepack import InputError, load_graph
from wolfepack_datasets.sources.instances import INSTANCES


def test_every_instance_has_a_hash_of_its_own():
    hashes = {entry.source.file.sha256 for entry in INSTANCES.values()}
    assert len(hashes) == len(INSTANCES) == 71 + 62 + 99 + 40
    assert all(re.fullmatch("[0-9a-f]{64}", each) for each in hashes)


def test_a_copy_with_the_right_sizes_and_other_edges_is_refused(tmp_path, monkeypatch):
    pairs = [(low, high) for low in range(1, 801) for high in range(low + 1, 801)]
    edges = "".join(f"{low} {high} 1\n" for low, high in pairs[:19176])
    (tmp_path / "G2.txt").write_text(f"800 19176\n{edges}")
    monkeypatch.setenv("WOLFEPACK_DATA", str(tmp_path))
    with pytest.raises(InputError, match=r"G2\.txt is not the file published"):
        load_graph("gset-g2")


def test_gset_is_first_looked_for_in_the_folder_where_its_public_copy_keeps_it():
    first = INSTANCES["gset-g70"].source.file.urls[0]
    assert first.endswith("/max-cut-problem-benchmark/HEAD/instance/G70/G70.txt")


def test_a_p_median_problem_has_its_p_as_its_budget():
    budgets = [INSTANCES[f"pmed{number}"].settings["budget"] for number in range(1, 6)]
    assert budgets == ["5", "10", "10", "20", "33"]
