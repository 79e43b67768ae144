"""A file of many blocks, with its fast path, is read exactly as a file of one."""

import numpy as np
import pytest

from wolfepack import InputError
from wolfepack_datasets.readers.tables import edge_rows
from wolfepack_datasets.readers.text import decoding as text

BLOCK = 4096
LINES = 900


@pytest.fixture
def outcome(read, monkeypatch):
    def outcome(content, block):
        monkeypatch.setattr(text, "BLOCK", block)
        try:
            graph = read(content)
        except InputError as error:
            return str(error)
        return graph.fingerprint, graph.reading, graph.notices

    return outcome


def lines(pattern, seed=0):
    random = np.random.default_rng(seed)
    ends = random.integers(1, 500, (LINES, 2)).tolist()
    weights = np.round(random.random(LINES) * 10.0 ** random.integers(5, size=LINES), 9).tolist()
    return [pattern.format(*pair, weight) for pair, weight in zip(ends, weights, strict=True)]


DIALECTS = [
    ("", "{} {}\n"),
    ("", "  {}\t{} {:.9f} \r\n"),
    ("", "{},{},{:.0f}\r"),
    ("% bip positive\n% 900 500 500\n", "{} {}\t2\t1084560796\n"),
    ("when;weight;target;source\n", "2020-01-01T10:00; {2:.2f} ;{1};{0}\n"),
    ("source\ttarget\tthe weight\n", "{}\t{}\t{:.1f}\n"),
    ("%%MatrixMarket matrix coordinate real general\n500 500 900\n", "{} {} {:.3f}\n"),
]


@pytest.mark.parametrize(("header", "pattern"), DIALECTS, ids=range(len(DIALECTS)))
def test_clean_blocks_take_the_fast_path_to_the_same_graph(outcome, monkeypatch, header, pattern):
    content = header + "".join(lines(pattern))
    expected, slow, split_rows = outcome(content, 2**20), [], edge_rows.split_rows

    def noted(text, line, *rest):
        slow.append(line)
        return split_rows(text, line, *rest)

    monkeypatch.setattr(edge_rows, "split_rows", noted)
    assert outcome(content, BLOCK // 2) == expected
    assert expected[1].listed == LINES
    assert max(slow) <= header.count("\n") + 2


@pytest.mark.parametrize(("header", "pattern"), DIALECTS, ids=range(len(DIALECTS)))
def test_a_change_far_down_has_the_same_effect_in_any_block(outcome, header, pattern):
    random, kinds = np.random.default_rng(1), set()
    oddities = [*' \t,;|"#%-.0ex\n\r\0\x1aé', "", "\n\n", "\n# note\n", "9" * 10, "9" * 20, "\r\n"]
    for oddity in oddities:
        rows = lines(pattern)
        row = int(random.integers(LINES - 200, LINES))
        place = int(random.integers(len(rows[row])))
        rows[row] = rows[row][:place] + oddity + rows[row][place + random.integers(2) :]
        content = header + "".join(rows)
        expected = outcome(content, 2**20)
        assert outcome(content, BLOCK) == expected, rows[row]
        kinds.add(type(expected))
    assert kinds == {str, tuple}


@pytest.mark.parametrize(
    ("first", "last", "message"),
    [
        (b"1;2;0,5\n", b"2;3;1.500\n", "line 902: the weight is '1.500'"),
        (
            "Zoë;2;1\n".encode(),
            "Björn;3;1\n".encode("cp1252"),
            "line 902: is in an unknown encoding",
        ),
        (b"1;2;1\n", b"2;3", "line 902: has 2 fields"),
    ],
)
def test_the_whole_file_is_held_to_one_style(outcome, first, last, message):
    assert message in outcome(first + "".join(lines("{};{};1\r\n")).encode() + last, BLOCK)


@pytest.mark.parametrize(("header", "pattern"), DIALECTS, ids=range(len(DIALECTS)))
def test_the_rest_of_a_long_first_block_takes_the_fast_path_too(
    outcome, monkeypatch, header, pattern
):
    contents = [header + "".join(lines(pattern)) + end for end in ("", "lonely\n")]
    expected = [outcome(content, 2**20) for content in contents]
    monkeypatch.setattr(edge_rows, "_LEARNED_FROM", 100)
    monkeypatch.setattr(edge_rows, "_WORTH_SCANNING", 0)
    assert [outcome(content, 2**20) for content in contents] == expected


def test_a_line_end_or_a_character_may_straddle_two_blocks(outcome):
    content = "".join(lines("é{} 😀{}\r\n")) + "lonely\r\n"
    for block in range(BLOCK, BLOCK + 16):
        for encoding in ("utf-8", "utf-16"):
            assert "line 901: has 1 field" in outcome(content.encode(encoding), block)
