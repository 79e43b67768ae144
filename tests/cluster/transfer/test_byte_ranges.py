import numpy as np
import pytest

from wolfepack_cluster.transfer import byte_ranges
from wolfepack_cluster.transfer.byte_ranges import ByteRange


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.setattr(byte_ranges, "PIECE_BYTES", 100)
    monkeypatch.setenv("WOLFEPACK_CACHE", str(tmp_path / "node"))
    path = tmp_path / "graphs" / ("ab" * 16) / "targets"
    path.parent.mkdir(parents=True)
    np.arange(260, dtype=np.int32).tofile(path)
    return np.asarray(np.memmap(path, np.int32, "r"))


def test_a_visible_store_is_mapped_where_it_is(stored):
    byte_range = ByteRange.of(stored[30:70][5:])
    assert byte_range.missing() == []
    assert byte_range.map().view(np.int32).tolist() == list(range(35, 70))


def test_a_node_needs_only_its_own_pieces_and_keeps_them_for_other_layouts(stored):
    wanted, shifted, last = map(ByteRange.of, (stored[30:70], stored[60:110], stored[255:]))
    pieces = {piece: wanted.read(piece) for piece in range(11)}
    wanted.path.unlink()
    assert wanted.missing() == [1, 2]
    for byte_range in (wanted, last):
        for piece in byte_range.missing():
            byte_range.keep(piece, pieces[piece])
    assert (wanted.missing(), shifted.missing()) == ([], [3, 4])
    assert wanted.map().view(np.int32).tolist() == list(range(30, 70))
    assert last.map().view(np.int32).tolist() == list(range(255, 260))
    # A copy with holes in it must never pass for the whole file.
    assert ByteRange.of(wanted.map())._replace(start=0).missing() == [0]


def test_an_array_that_could_change_is_not_an_extent(stored, tmp_path):
    assert ByteRange.of(stored.copy()) is ByteRange.of(stored[::2]) is None
    assert ByteRange.of(np.memmap(ByteRange.of(stored).path, np.int32, "r+")) is None
    stored.tofile(tmp_path / "mine")
    assert ByteRange.of(np.memmap(tmp_path / "mine", np.int32, "r")) is None
