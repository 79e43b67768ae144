import io

import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmwrite

from wolfepack import InputError, Observer, load_graph, load_matrix
from wolfepack.problems.datasets import load_dataset
from wolfepack_datasets.matrix import Matrix

MATRIX = np.array([[0, 1.5, 2], [3, 0, -4e-3]])


def saved(save, *arguments, **arrays):
    save(buffer := io.BytesIO(), *arguments, **arrays)
    return buffer.getvalue()


FILES = [
    ("m.npy", saved(np.save, MATRIX)),
    ("m.npz", saved(np.savez, weights=MATRIX)),
    ("m.NPZ", saved(sparse.save_npz, sparse.csc_matrix(MATRIX))),
    ("m.mtx", saved(mmwrite, MATRIX)),
    ("m.mtx", saved(mmwrite, sparse.coo_array(MATRIX))[1:]),
    ("m.txt", saved(np.savetxt, MATRIX)),
    ("m.csv", b"0,1.5,2\r\n3,0,-4e-3\r\n"),
    ("m.csv", "a;b;c\n0;1,5;2\n3;0;-0,004\n".encode("utf-16")),
    ("m.csv", b",0,1,2\n0,0,1.5,2\n1,3,0,-0.004\n"),
    ("m.csv", b"0,1,2\n0.0,1.5,2.0\n3.0,0.0,-0.004\n"),
    ("m.csv", b"ann,0,1.5,2\nbo,3,0,-0.004\n"),
    ("m.csv", b'"a","b","c"\n"1",0,1.5,2\n"2",3,0,-0.004\n'),
]


@pytest.mark.parametrize(("name", "content"), FILES, ids=range(len(FILES)))
def test_every_format_gives_the_same_matrix(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    np.testing.assert_array_equal(sparse.csr_array(load_matrix(tmp_path / name)).toarray(), MATRIX)


@pytest.mark.parametrize(
    ("content", "is_matrix"),
    [
        ("2,1,0\n1,2,1\n0,1,2\n", True),
        ("0.5,1\n1,0.25\n0,1\n", True),
        ("1,0,0,1,1\n0,1,1,0,0\n", True),
        ("item,a,b\nx,1,2\ny,3,4\nz,0,1\nw,1,1\n", True),
        ("1 2\n2 3\n3 4\n", False),
        ("source,target,weight\n1,2,0.5\n2,3,1\n", False),
        ("% bip positive\n1 1 1\n1 2 1\n2 1 1\n", False),
        ("ann,bo,2\nbo,cy,3\ncy,di,1\n", False),
    ],
)
def test_a_text_file_is_told_from_an_edge_list(tmp_path, content, is_matrix):
    (path := tmp_path / "data.csv").write_text(content)
    assert isinstance(load_dataset(path, None, 0, Observer(), "matrix").data, Matrix) is is_matrix


def test_a_square_matrix_is_a_graph(tmp_path):
    np.save(tmp_path / "m.npy", [[0, 2], [0, 0]])
    assert repr(load_graph(tmp_path / "m.npy")) == "2 nodes, 1 directed weighted edges"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("m.npy", saved(np.save, np.array([{}])), "Python objects"),
        ("m.npy", FILES[0][1][:-9], "not a whole NumPy"),
        ("m.npy", b"", "not a whole NumPy"),
        ("m.npy", saved(np.save, np.ones((2, 2, 2))), "shape (2, 2, 2)"),
        ("m.npy", saved(np.save, np.ones((2, 2), complex)), "real numbers"),
        ("m.npz", saved(np.savez, a=MATRIX, b=MATRIX), "holds 2 arrays (a, b)"),
        ("m.mtx", FILES[4][1][:-12], "not a whole Matrix Market"),
        ("m.mtx", FILES[4][1].rstrip().rpartition(b"\n")[0], "not a whole Matrix Market"),
        ("m.csv", b"1,2\n3\n", "line 2: has 1 fields"),
        ("m.csv", b"1,2\nNaN,4\n", "line 2: field 1 is 'NaN'"),
        ("m.csv", b"1,,2\n3,4,5\n", "line 1: field 2 is ''"),
        ("m.csv", b",5,2\n3,4,5\n", "line 1: field 1 is ''"),
        ("m.csv", b"#DIV/0!,2\n3,4\n", "line 1: field 1 is '#DIV/0!'"),
        ("m.csv", b"a,b\n1,2 kg\n", "line 2: field 2 is '2 kg'"),
        ("m.csv", b"a,1\na,2\n", "two rows 'a'"),
    ],
    ids=range(15),
)
def test_a_bad_file_is_refused_by_name_and_cause(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=name) as refusal:
        load_matrix(tmp_path / name)
    assert message in str(refusal.value)


def test_damage_only_ever_gives_a_matrix_or_a_refusal(tmp_path):
    random, outcomes = np.random.default_rng(0), set()
    for attempt in range(1500):
        name, content = FILES[attempt % len(FILES)]
        damaged = bytearray(content)
        position, byte = (
            random.integers(len(damaged)),
            random.choice([*b" \n,-09", random.integers(256)]),
        )
        damaged[position : position + 1] = bytes([byte]) * random.integers(3)
        (tmp_path / name).write_bytes(damaged)
        try:
            outcomes.add(load_matrix(tmp_path / name).ndim)
        except InputError:
            outcomes.add("refused")
    assert outcomes == {2, "refused"}


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        ("Scores, 2020\n\nitem;a;b;c\nx;0;1,5;2\ny;3;0;-0,004\n", "title above line 3"),
        ("Scores,,\n0,1.5,2\n3,0,-0.004\n", "title above line 2"),
        ("a,note,item,b,c\n0,new,x,1.5,2\n3,,y,0,-0.004\n", "the column 'note'"),
        ("item,a,b,c,note\nx,0,1.5,2,\ny,3,0,-0.004,old\n", "the column 'note'"),
        ("sep=;\n0;150 %;2\n3;0;−4E-3\n", ""),
        ("item,a,b,c\nx,0,1.5,2\ny,3,0,-0.004\nTotal,3,1.5,2\n", "the row 'Total'"),
        (
            ",a,b,c,Sum\nx,0,1.5,2,3.5\ny,3,0,-0.004,2.996\nTOTAL,3,1.5,1.996,6.496\n",
            "column 'Sum'",
        ),
        (
            "%%MatrixMarket matrix coordinate real general\n"
            "%2 3 4\n1 2 1,5\n1 3 2\n2 1 3\n2 3 -4e-3",
            "",
        ),
    ],
    ids=range(8),
)
def test_what_spreadsheets_put_round_a_matrix_is_left_out(tmp_path, content, notice):
    (path := tmp_path / "m.csv").write_text(content)
    matrix = load_dataset(f"matrix:{path}", None, 0, Observer(), "matrix").data
    np.testing.assert_array_equal(matrix.dense(), MATRIX)
    assert notice in " ".join(matrix.notices)


def test_a_total_that_does_not_add_up_is_refused(tmp_path):
    (path := tmp_path / "m.csv").write_text("a,1\nb,2\nTotal,7\n")
    with pytest.raises(InputError, match="line 3: the row 'Total' is not the sum"):
        load_matrix(path)


@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
@pytest.mark.parametrize("sign", [1, -1])
def test_one_triangle_of_a_matrix_market_file_gives_both(tmp_path, form, sign):
    square = np.arange(16.0).reshape(4, 4) ** 2
    expected = square + sign * square.T
    symmetry = "symmetric" if sign == 1 else "skew-symmetric"
    mmwrite(path := tmp_path / "m.mtx", form(expected), symmetry=symmetry)
    np.testing.assert_array_equal(sparse.csr_array(load_matrix(path)).toarray(), expected)
