"""Every format, written by its own library where it has one, and read back."""

import bz2
import gzip
import io
import json
import lzma
import pickle

import networkx as nx
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import sparse
from scipy.io import mmwrite, savemat

from graph_files import arcs, tarred, zipped
from wolfepack import InputError, load_graph

NAMES = ["007", "7", "NA", "Zoë", "Ann Lee", "O'Hara", "a,b", "x;y", "9" * 23, "1e3", "u", "<&>"]


def saved(save, *arguments, **options):
    save(buffer := io.BytesIO(), *arguments, **options)
    return buffer.getvalue()


def networkx(write):
    return lambda network: saved(lambda file: write(network, file))


def matrix(network):
    return nx.to_scipy_sparse_array(network)


def triples(network):
    return [(str(u), str(v), weight) for u, v, weight in network.edges(data="weight")]


def delimited(separator, decimal=".", heading="Source,TARGET,weight", above=""):
    def write(network):
        kind = "Directed" if network.is_directed() else "Undirected"
        rows = [[*heading.split(","), "Type"]]
        for *ends, weight in triples(network):
            quoted = [f'"{end}"' if set(end) & set(" ,;") else end for end in ends]
            rows.append([*quoted, str(weight).replace(".", decimal), kind])
        return above + "\n".join(map(separator.join, rows))

    return write


def snap(network):
    kind = "Directed" if network.is_directed() else "Undirected"
    lines = [f"# {kind} graph", f"# Nodes: {len(network)} Edges: {network.size()}"]
    return "\n".join(lines + [f"{u}\t{v} {weight}" for u, v, weight in triples(network)])


def konect(network):
    lines = [f"% {'a' * network.is_directed()}sym posweighted"]
    lines.append(f"% {network.size()} {len(network)} {len(network)}")
    return "\n".join(lines + [f"{u} {v}\t{w}\t1084560796" for u, v, w in triples(network)])


def metis(network):
    lists = (" ".join(f"{v} {edge['weight']}" for v, edge in network[u].items()) for u in network)
    return "\n".join([f"% made here\n{len(network)} {network.size()} 001", *lists, ""])


def parquet(network):
    table = pa.table(list(zip(*triples(network), strict=True)), names=["src", "dst", "weight"])
    return saved(lambda file: pq.write_table(table, file, row_group_size=5))


def adjacency(network):
    rows = zip(network, matrix(network).toarray().tolist(), strict=True)
    lines = [["", *network], *([name, *row] for name, row in rows)]
    return "\n".join("\t".join(map(str, line)) for line in lines)


def workbook(network):
    book = openpyxl.Workbook()
    for row in [("From", "To", "Weight"), *triples(network)]:
        book.active.append(row)
    return saved(book.save)


def in_json(convert, **options):
    return lambda network: json.dumps(convert(network, **options), indent=1, ensure_ascii=False)


def matlab(**options):
    return lambda network: saved(
        savemat,
        {
            "n": 3,
            "Problem": {"name": "g", "A": matrix(network), "notes": np.array(["a", 1], object)},
        },
        **options,
    )


# The file's name, its writer, how nodes are named, and whether isolated ones are declared.
FORMATS = {
    "csv": ("g.csv", delimited(","), "names", False),
    "european": (
        "g.csv",
        delimited(";", ",", "From,To,Weight", "Ties in 2020\n;;\n"),
        "names",
        False,
    ),
    "tsv": ("g.tsv", delimited("\t", heading="node_1,node_2,count"), "names", False),
    "spaces": ("g.txt", delimited("  "), "names", False),
    "bars": ("g.txt", delimited("|", above="sep=|\n"), "names", False),
    "snap": ("g.txt", snap, 0, True),
    "konect": ("out.g", konect, 1, True),
    "networkx": ("g.edgelist", networkx(nx.write_edgelist), 0, False),
    "adjacency": ("g.tsv", adjacency, "names", True),
    "market": ("g.mtx", lambda network: saved(mmwrite, matrix(network)), 1, True),
    "metis": ("g.graph", metis, 1, True),
    "pajek": ("g.net", networkx(nx.write_pajek), "names", True),
    "gml": ("g.gml", networkx(nx.write_gml), "names", True),
    "graphml": ("g.graphml", networkx(nx.write_graphml), "names", True),
    "npz": ("g.npz", lambda network: saved(sparse.save_npz, matrix(network)), 0, True),
    "parquet": ("g.parquet", parquet, "names", False),
    "excel": ("g.xlsx", workbook, "names", False),
    "gexf": ("g.gexf", networkx(nx.write_gexf), "names", True),
    "links": ("g.json", in_json(nx.node_link_data, edges="links"), "names", True),
    "edges": ("g.json", in_json(nx.node_link_data, edges="edges"), 0, True),
    "neighbours": ("g.json", in_json(nx.adjacency_data), "names", True),
    "cytoscape": ("g.cyjs", in_json(nx.cytoscape_data), "names", True),
    "matlab": ("g.mat", matlab(), 0, True),
    "packed matlab": ("g.mat", matlab(do_compression=True), 0, True),
}
BINARY = {"npz", "parquet", "excel", "matlab", "packed matlab"}
SILENT = {"networkx", "parquet", "excel"}
PACKINGS = [
    lambda name, data: (name, data),
    lambda name, data: (f"{name}.gz", gzip.compress(data, mtime=0)),
    lambda name, data: (f"{name}.bz2", bz2.compress(data)),
    lambda name, data: (f"{name}.xz", lzma.compress(data, preset=0)),
    lambda name, data: ("g.zip", zipped({"readme.html": "<html>", name: data, "__MACOSX/._g": ""})),
    lambda name, data: ("g.tar.bz2", tarred({"g/README.g": b"hi", f"g/{name}": data})),
]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]


def random_network(random, naming, directed):
    count = int(random.integers(6, len(NAMES) + 1))
    names = (
        random.permutation(NAMES)[:count].tolist()
        if naming == "names"
        else range(naming, naming + count)
    )
    network = nx.DiGraph() if directed else nx.Graph()
    network.add_nodes_from(names)
    network.add_edge(names[0], names[1], weight=0.25)
    for u, v in random.integers(count - 1, size=(2 * count, 2)).tolist():
        if u != v and {u, v} != {0, 1}:
            network.add_edge(
                names[u],
                names[v],
                weight=float(random.choice([1, 2.5, 1e-3, round(random.random(), 15)])),
            )
    return network


def encoded(content):
    return content.encode() if isinstance(content, str) else content


@pytest.mark.parametrize("format", FORMATS)
def test_random_graphs_read_back_equal_in_every_dialect(read, format):
    name, write, naming, keeps_isolated = FORMATS[format]
    for seed in range(18):
        random = np.random.default_rng(seed)
        directed = format != "metis" and bool(random.integers(2))
        network = random_network(random, naming, directed)
        data = encoded(write(network))
        if format not in BINARY:
            text = data.decode().replace("\n", ["\n", "\r\n", "\r"][seed // 6])
            data = text.encode(ENCODINGS[(seed + seed // 6) % 6])
        packed_name, packed = PACKINGS[seed % 6](name, data)
        graph = read(packed, packed_name, directed=directed if format in SILENT else None)

        nodes = {str(node) for node in network if keeps_isolated or network.degree(node)}
        expected = {(u, v): weight for u, v, weight in triples(network)}
        found = arcs(graph)
        if not directed:
            expected, found = (
                {frozenset(ends): w for ends, w in each.items()} for each in (expected, found)
            )
        assert (set(graph.labels.to_pylist()), graph.directed, found) == (nodes, directed, expected)


@pytest.mark.parametrize("format", FORMATS)
def test_damage_to_any_format_gives_a_graph_or_one_sentence(read, format):
    name, write, naming, _ = FORMATS[format]
    random, refusals = np.random.default_rng(0), 0
    sound = encoded(write(random_network(random, naming, directed=False)))
    for attempt in range(100):
        packed_name, packed = PACKINGS[attempt % 6 * (attempt % 5 == 0)](name, sound)
        damaged = bytearray(
            packed[: random.integers(9, len(packed))] if attempt % 9 == 0 else packed
        )
        for position in random.integers(len(damaged) - 3, size=random.integers(1, 4)):
            byte = random.choice([*b' \n\t,;"#%-*[]<>.09', random.integers(256)])
            damaged[position : position + 1] = bytes([byte]) * random.integers(3)
        try:
            graph = read(bytes(damaged), packed_name)
        except InputError as error:
            refusals, message = refusals + 1, str(error)
        else:
            graph.to_scipy().check_format()
            message = packed_name
        assert packed_name in message
    assert refusals


MARKET = "%%MatrixMarket matrix coordinate"
PATH = {("1", "2"): 1, ("2", "3"): 1}


def graphml(body, default="undirected", keys=""):
    nodes = '<node id="1"/><node id="2"/><node id="3"/>\n'
    return f'<graphml>{keys}<graph edgedefault="{default}">\n{nodes}{body}</graph></graphml>'


def gml(body):
    return f"graph [\nnode [ id 1 ] node [ id 2 ] node [ id 3 ]\n{body}\n]"


@pytest.mark.parametrize(
    ("content", "directed", "expected"),
    [
        ("%MatrixMarket matrix coordinate pattern symmetric \n3 3 2\n2 1\n3 2\n", False, PATH),
        (f"{MARKET} pattern symmetric\n% 3 3 2\n2 1\n3 2\n", False, PATH),
        (f"{MARKET} real symmetric\n%3 3 2\n2 1 1\n3 2 1\n", False, PATH),
        (f"{MARKET} pattern symmetric\n3 3 4\n2 1\n1 2\n3 2\n2 3\n", False, PATH),
        (f"{MARKET} pattern general\n3 3 4\n2 1\n1 2\n3 2\n2 3\n", False, PATH),
        (f"{MARKET} integer general\n3 3 2\n1 2 1\n2 3 1\n", True, PATH),
        ("%%MatrixMarket matrix array real symmetric\n3 3\n0\n1\n0\n0\n1\n0\n", False, PATH),
        ("3 3 2\n1 2\n2 3\n", False, PATH),
        ("*Vertices 3\n*Arcs\n*Edges\n1 2\n2 3 1 c Blue\n", False, PATH),
        (
            "*Network x\n*vertices 3\n*Arcslist\n1 2\n2 3\n*Partition p\n*Vertices 3\n1\n",
            True,
            PATH,
        ),
        ("*Vertices 3\n*Matrix\n0 1 0\n0 0 1\n0 0 0\n", True, PATH),
        ("*Vertices 3\n*Matrix\n0 1 0\n1 0 1\n0 1 0\n", False, PATH),
        ("*Vertices 3\n*Arcs\n1 2\n*Edges\n2 3\n", True, PATH | {("3", "2"): 1}),
        ('*Vertices 3\n1 "a"\n2 "a"\n*Edges\n1 2\n2 3\n', False, PATH),
        (
            gml("edge [ source 1 target 2 ] edge [ source 1 target 2 value 2 ]"),
            False,
            {("1", "2"): 3},
        ),
        (
            gml("directed 1 # arcs\nedge [ source 2 target 1 graphics [ w 9 ] ]"),
            True,
            {("2", "1"): 1},
        ),
        (graphml('<edge source="1" target="2" directed="true"/>'), True, {("1", "2"): 1}),
        (
            graphml(
                '<edge source="1" target="2"/>'
                '<edge source="2" target="3"><data key="k">3</data></edge>',
                keys='<key id="k" for="edge" attr.name="Weight"><default>0.5</default></key>',
            ),
            False,
            {("1", "2"): 0.5, ("2", "3"): 3},
        ),
    ],
    ids=range(18),
)
def test_a_format_is_told_by_its_content_in_the_shapes_met_in_public(
    read, content, directed, expected
):
    graph = read(content)
    assert (graph.nodes, graph.directed, arcs(graph)) == (3, directed, expected)


def test_metis_skips_node_weights_and_keeps_a_blank_line_as_a_node(read):
    assert arcs(read("3 2 11 2\n5 5 2 1\n5 5 1 1 3 1\n5 5 2 1\n", "g.graph")) == PATH
    assert arcs(read("3 1\n3\n\n1\n", format="metis")) == {("1", "3"): 1}


def test_a_two_mode_pajek_network_is_bipartite(read):
    assert read("*Vertices 3 1\n*Edges\n1 2\n1 3\n").left == 1


def test_graphml_takes_names_for_counted_ids_in_its_declared_encoding(read):
    nodes = "".join(
        f'<node id="n{n}"><data key="k">{name}</data></node>' for n, name in enumerate("Юя")
    )
    text = (
        '<?xml version="1.0" encoding="windows-1251"?><graphml><key id="k" attr.name="name"/>'
        f'<graph>{nodes}<edge source="n0" target="n1"/></graph></graphml>'
    )
    assert arcs(read(text.encode("cp1251"))) == {("Ю", "я"): 1}


@pytest.mark.parametrize(
    "format",
    [
        "csv",
        "market",
        "metis",
        "pajek",
        "gml",
        "graphml",
        "npz",
        "parquet",
        "excel",
        "gexf",
        "links",
        "matlab",
    ],
)
def test_the_user_overrules_direction_and_weights_in_any_format(read, format):
    name, write, naming, _ = FORMATS[format]
    network = random_network(np.random.default_rng(0), naming, directed=False)
    graph = read(write(network), name, directed=True, weight="none")
    arcs_an_edge = 2 if format in ("market", "metis", "npz", "matlab") else 1
    assert (graph.directed, graph.weights, graph.edges) == (
        True,
        None,
        arcs_an_edge * network.size(),
    )


def table(**columns):
    return saved(lambda file: pq.write_table(pa.table(columns), file))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (
            "g.mtx",
            f"{MARKET} pattern general\n3 3 3\n1 2\n2 3\n",
            "line 2: declares 3 edges but lists 2",
        ),
        ("g.mtx", f"{MARKET} pattern general\n3 3 1\n0 1\n", "line 3: names the node '0'"),
        ("g.mtx", f"{MARKET} real general\n3 3 2\n1 2 1\n2 3\n", "line 4: has 2 fields"),
        ("g.mtx", f"{MARKET} real general\n3 3 1\n1 2 inf\n", "line 3: the weight is 'inf'"),
        ("g.mtx", f"{MARKET} pattern general\n3 3 1\n1 2 5\n", "line 3: has a value"),
        ("g.mtx", f"{MARKET} pattern general\n1 2\n2 3\n", "line 2: is not a whole Matrix Market"),
        (
            "g.mtx",
            f"{MARKET} complex general\n3 3 1\n1 2 1 1\n",
            "line 1: does not announce a real",
        ),
        ("g.mtx", f"{MARKET} pattern general\n2 3 1\n1 2\n", "must be square"),
        ("g.graph", "3 2\n2\n1 3\n", "line 1: declares 2 edges but lists 1.5"),
        ("g.graph", "3 1\n2\n3\n\n", "each edge at both its ends"),
        ("g.graph", "2 1\n2\n1\n1\n", "line 4: is past the 2 nodes"),
        ("g.graph", "2 1 1\n2 1\n1\n", "line 3: lacks a weight"),
        ("g.graph", "2 1\n2\n3\n", "line 3: names the node '3'"),
        ("g.graph", "a b\nb c\n", "format=edges"),
        ("g.net", "*Vertices 2\n*Edges\n1 3\n", "line 3: names the vertex '3'"),
        ("g.net", "*Vertices 2\n*Edges\n1 2 NaN\n", "line 3: the weight is 'NaN'"),
        ("g.net", "*Vertices 2\n*Edges\n1 2\n2", "line 4: has 1 field"),
        ("g.net", "*Vertices 2\n*Matrix\n0 1\n", "after 1 of 2 rows"),
        ("g.net", "*Vertices 2\n*Edges\n1 2\n*Vertices 2\n", "line 4: starts a second network"),
        ("g.gml", gml("edge [ source 1 target 4 ]"), "line 3: names the node '4'"),
        ("g.gml", gml("edge [ source 1 target 2 weight INF ]"), "line 3: the weight is 'INF'"),
        ("g.gml", gml("node [ id 1 ]"), "line 3: declares the node '1' again"),
        ("g.gml", gml("edge [ source 1 target 2 ]")[:-1], "in the middle of a list"),
        ("g.graphml", graphml('<edge source="1" target="2"/>')[:-5], "line 3: is not whole XML"),
        ("g.graphml", graphml('<edge source="1"/>'), "line 3: has an edge with no source or no"),
        ("g.graphml", graphml("<hyperedge/>"), "line 3: has a hyperedge"),
        ("g.parquet", table(source=[1], target=[2])[:-9], "not a whole Parquet"),
        ("g.parquet", table(a=[1], b=[0.5]), "columns a, b are the ends"),
        ("g.parquet", table(u=[1, 2], v=[2, None]), "first in row 2"),
        ("g.parquet", table(u=[1, 2], v=[2, 3], w=[1, np.inf]), "weight in row 2 is inf"),
        ("g.npz", "version https://git-lfs.github.com/spec/v1\noid sha256:ab\nsize 9\n", "Git LFS"),
        ("g.txt.gz", "\n<HTML><title>403</title></HTML>", "is a web page"),
        ("g.graphml", "404: Not Found", "is a web page"),
        ("g.txt", '{"nodes": [1, 2]}', "is JSON, but no graph"),
        ("g.xlsx", zipped({"[Content_Types].xml": "", "xl/a": ""}), "save the sheet as CSV"),
        ("g.txt", pickle.dumps(nx.path_graph(3)), "is not text"),
        ("g.tar.bz2", tarred({"out.g": b"1 2\n"})[:-9], "cannot be unpacked"),
        ("g.zip", zipped("1 2\n")[:-9], "cannot be unpacked"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_bad_file_of_any_format_is_refused_by_name_line_and_cause(read, name, content, message):
    with pytest.raises(InputError, match=f"{name}: .*; ") as refusal:
        read(content, name)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "nodes", "edges", "listed", "directed"),
    [
        ("facebook_combined.txt", 4039, 88_234, 88_234, False),
        ("out.moreno_oz_oz", 217, 2672, 2672, True),
        ("out.sociopatterns-infectious", 410, 2765, 17_298, False),
        ("out.arenas-email", 1133, 5451, 5451, False),
        ("out.mit.gz", 96, 2539, 1_086_404, False),
        ("download.tsv.opsahl-ucforum.tar.bz2", 899 + 522, 7089, 33_720, False),
        ("out.opsahl-ucforum", 899 + 522, 7089, 33_720, False),
        ("formats/soc-dolphins.mtx", 62, 159, 159, False),
        ("formats/ca-netscience.mtx", 379, 914, 914, False),
        ("formats/fb-pages-food.edges", 620, 2102 - 11, 2102, False),
        ("formats/asoiaf-book1-edges.csv", 187, 684, 684, False),
        ("formats/USAir97.net", 332, 2126, 2126, False),
        ("formats/football.gml", 115, 613, 613, False),
        ("formats/quakers-network.graphml", 96, 162, 162, False),
        ("formats/lesmis.graph", 77, 254, 2 * 254, False),
    ],
)
def test_real_samples_give_their_documented_counts(real_data, name, nodes, edges, listed, directed):
    graph = load_graph(real_data / name)
    assert (graph.nodes, graph.edges, graph.directed) == (nodes, edges, directed)
    assert graph.reading.listed == listed


def test_real_weights_come_from_the_right_place(real_data):
    thrones = load_graph(real_data / "formats/asoiaf-book1-edges.csv")
    assert arcs(thrones)["Addam-Marbrand", "Tywin-Lannister"] == 6
    novel = load_graph(real_data / "formats/lesmis.graph")
    assert sorted(novel.weights) == sorted(load_graph("les-miserables").weights)
