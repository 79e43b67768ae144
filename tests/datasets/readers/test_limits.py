"""Files past the stated limits are refused, and take little memory to refuse."""

import gzip
import io
import struct
import tracemalloc
import zipfile
import zlib

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from graph_files import zipped
from wolfepack import InputError


def packed(line, mebibytes):
    return gzip.compress(line * (2**20 // len(line))) * mebibytes


def npz(**arrays):
    np.savez_compressed(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


def constant_parquet():
    ends = pa.chunked_array([pa.array(np.zeros(10**6, np.int8))] * 10)
    pq.write_table(pa.table({"u": ends, "v": ends}), buffer := io.BytesIO())
    return buffer.getvalue()


def workbook(rows):
    """A real workbook whose sheet holds this XML."""
    openpyxl.Workbook().save(buffer := io.BytesIO())
    with zipfile.ZipFile(buffer) as book:
        members = {name: book.read(name) for name in book.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    members[sheet] = members[sheet].replace(b"<sheetData>", b"<sheetData>" + rows)
    return zipped(members)


def matlab(mebibytes):
    packer = zlib.compressobj()
    data = b"".join(packer.compress(bytes(2**20)) for _ in range(mebibytes)) + packer.flush()
    return b"MATLAB 5.0".ljust(124) + b"\x00\x01IM" + struct.pack("<II", 15, len(data)) + data


def nested(data, times):
    return nested(gzip.compress(data), times - 1) if times else data


BILLION = 2 * 10**9
ENTITIES = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
ONE = np.ones(1, int)
CASES = {
    "line 2: is over 16 MiB long": lambda: gzip.compress(b"1 2\n") + packed(b"7", 2000),
    "200 times its size": lambda: gzip.compress(b"1 2\n") + packed(b" " * 999 + b"\n", 2000),
    "holds no edges or rows near its start": lambda: packed(b" " * 99 + b"\n", 2000),
    "line 1: is not text": lambda: packed(b"\0", 2000),
    "packed more than 3 times": lambda: nested(b"1 2\n", 9),
    "over 10,000 files": lambda: zipped({str(number): "" for number in range(10_001)}),
    "nests lists over 100 deep": lambda: "graph [" + "a [ " * 10**5,
    "nests tags over 100 deep": lambda: "<graphml>" + "<a>" * 10**5,
    "declares an XML entity": lambda: f'<!DOCTYPE g [<!ENTITY e0 "x">{ENTITIES}]><graphml>&e9;',
    "declares 2,000,000,000 nodes for 1 ": lambda: f"*Vertices {BILLION}\n*Edges\n1 2\n",
    "declares 2,000,000,000 nodes for 2 ": lambda: f"# Nodes: {BILLION} Edges: 2\n1 2\n2 3\n",
    f"declares {BILLION:,} edges but lists 1": lambda: (
        f"%%MatrixMarket matrix coordinate pattern general\n{BILLION} {BILLION} {BILLION}\n1 2\n"
    ),
    f"declares {BILLION**2:,} entries": lambda: (
        f"%%MatrixMarket matrix array real general\n{BILLION} {BILLION}\n1\n"
    ),
    "at most 10,000,000 may be isolated": lambda: npz(
        format=b"coo", shape=(BILLION, BILLION), data=ONE, row=ONE, col=ONE
    ),
    "save it without compression": constant_parquet,
    "unpacks to more than": lambda: workbook(b" " * 70 * 2**20),
    "if it is really data": lambda: workbook(
        b"".join(b'<row r="%d"><c r="XFD%d"/></row>' % (row, row) for row in range(1, 2000))
    ),
    "more than 200 times": lambda: matlab(80),
    "nests too deep": lambda: '{"nodes": ' + "[" * 10**5,
    "tags over 100 deep": lambda: "<gexf>" + "<a>" * 10**5,
    "an XML entity": lambda: f'<!DOCTYPE g [<!ENTITY e0 "x">{ENTITIES}]><gexf>&e9;',
}


@pytest.mark.parametrize("message", CASES)
def test_a_file_past_a_limit_is_refused_in_little_memory(read, message):
    read(b"1 2\n" + b" " * 2**20 + b"\n2 3\n")
    content = CASES[message]()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read(content)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 64 * 2**20


def test_a_sheet_with_a_row_past_excels_last_is_refused(read):
    with pytest.raises(InputError, match="sheet of over 1,048,576 rows"):
        read(workbook(b'<row r="2000000000"><c><v>1</v></c></row>'))
