import functools
import gzip
import os
import shutil
import threading
from dataclasses import replace
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import networkx as nx
import pytest

from commands import free_port
from graph_files import zipped
from wolfepack import InputError, load_graph
from wolfepack_datasets.errors import DatasetError
from wolfepack_datasets.readers import files
from wolfepack_datasets.sources.catalog import CATALOG
from wolfepack_datasets.sources.download import Counts, Published

TEXT = "".join(f"{node} {node + 1}\n" for node in range(30_000)).encode()
FINGERPRINT = load_graph(nx.path_graph(30_001)).fingerprint


class Site(SimpleHTTPRequestHandler):
    """As some publishers do, it turns away the agent that Python sends by default."""

    def do_GET(self):
        if self.headers["User-Agent"].startswith("Python-urllib"):
            return self.send_error(403)
        return super().do_GET()


def ignore(done, total):
    pass


@pytest.fixture
def folders(tmp_path, monkeypatch):
    for name in ("site", "data"):
        (tmp_path / name).mkdir()
    monkeypatch.setenv("WOLFEPACK_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("WOLFEPACK_DATA", str(tmp_path / "data"))
    return tmp_path


@pytest.fixture
def published(folders):
    (folders / "site/path.txt.gz").write_bytes(gzip.compress(TEXT))
    handler = functools.partial(Site, directory=folders / "site")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield Published(
            f"http://127.0.0.1:{server.server_port}/path.txt.gz", "path.txt", FINGERPRINT
        )
        server.shutdown()


def test_a_download_shows_progress_and_is_cached(folders, published):
    progress, served = [], folders / "site/path.txt.gz"
    assert published.load(lambda *report: progress.append(report)).edges == 30_000
    assert len(progress) > 1
    assert progress[-1] == (served.stat().st_size,) * 2
    served.unlink()
    assert published.load(ignore).edges == 30_000
    assert [path.name for path in (folders / "cache").iterdir()] == ["path.txt.gz"]
    assert not any((folders / "data").iterdir())


@pytest.mark.parametrize(
    "reply",
    [b"<html>Moved</html>", gzip.compress(TEXT)[:500], TEXT[:-12]],
    ids=["page", "cut", "short"],
)
def test_a_wrong_download_is_refused_and_not_kept(folders, published, reply):
    (folders / "site/path.txt.gz").write_bytes(reply)
    with pytest.raises(DatasetError, match="not the published graph"):
        published.load(ignore)
    assert not any((folders / "cache").iterdir())


def test_offline_the_error_says_which_file_to_put_where(folders, published):
    offline = replace(published, url=f"http://127.0.0.1:{free_port()}/path.txt.gz")
    with pytest.raises(DatasetError, match="WOLFEPACK_DATA") as refusal:
        offline.load(ignore)
    assert f"put path.txt.gz or path.txt in {folders / 'cache'}" in str(refusal.value)
    (folders / "cache/path.txt").write_bytes(TEXT.replace(b"\n", b"\r\n"))
    assert offline.load(ignore).edges == 30_000


def test_each_address_is_tried_in_turn_until_one_gives_the_graph(folders, published):
    site = published.url.rpartition("/")[0]
    (folders / "site/other.txt").write_bytes(TEXT + b"0 2\n")
    failing = replace(
        published,
        url=f"http://127.0.0.1:{free_port()}/path.txt.gz",
        mirrors=(f"{site}/absent.txt", f"{site}/other.txt"),
    )
    with pytest.raises(DatasetError, match=r"refused.*not found.*not the published.*put path"):
        failing.load(ignore)
    working = replace(failing, mirrors=(*failing.mirrors, published.url))
    assert working.load(ignore).fingerprint == FINGERPRINT
    (folders / "site/path.txt.gz").unlink()
    assert working.load(ignore).fingerprint == FINGERPRINT


def test_all_but_the_largest_graphs_have_a_second_site_and_a_fingerprint():
    for name in CATALOG.keys() - {"pokec", "livejournal", "orkut", "friendster"}:
        if isinstance(source := CATALOG[name].source, Published):
            assert len({urlsplit(url).hostname for url in (source.url, *source.mirrors)}) > 1
            assert isinstance(source.content, str)


def test_a_local_copy_is_checked_too(folders, published):
    (folders / "data/path.txt").write_bytes(TEXT + b"0 2\n")
    with pytest.raises(DatasetError, match=r"data/path\.txt is not the graph"):
        published.load(ignore)


@pytest.mark.parametrize(
    ("name", "nodes", "edges"),
    [
        ("karate-club", 34, 78),
        ("Les_Miserables", 77, 254),
        ("florentine-families", 15, 20),
        ("davis-southern-women", 32, 89),
    ],
)
def test_networkx_graphs_need_no_file(name, nodes, edges):
    graph = load_graph(name)
    assert (graph.nodes, graph.edges) == (nodes, edges)


@pytest.mark.parametrize(
    ("name", "nodes", "edges", "directed"),
    [
        ("reality-mining", 96, 2539, False),
        ("residence-hall", 217, 2672, True),
        ("infectious", 410, 2765, False),
        ("rovira-email", 1133, 5451, False),
        ("ego-facebook", 4039, 88_234, False),
        ("uc-irvine-forum", 899 + 522, 7089, False),
    ],
)
def test_the_papers_graphs_have_their_published_counts(real_data, name, nodes, edges, directed):
    graph = load_graph(name)
    assert (graph.nodes, graph.edges, graph.directed) == (nodes, edges, directed)


def test_the_subgraph_of_figure_7_reads_each_line_as_an_arc(real_data):
    graph = load_graph("reality-mining-subgraph")
    assert (graph.labels.to_pylist(), graph.directed) == (list("ABCDE"), True)
    assert graph.to_scipy().toarray().tolist() == [
        [0, 22194, 143, 305, 410],
        [0, 0, 0, 520, 0],
        [0, 161, 0, 3652, 0],
        [0, 0, 0, 0, 0],
        [0, 499, 82, 357, 0],
    ]


def test_a_bipartite_graph_can_be_cut_to_its_first_nodes():
    whole, part = (load_graph(f"davis-southern-women{cut}") for cut in ("", ":left=12,right=3"))
    kept = [*range(12), 18, 19, 20]
    assert (part.left, part.labels) == (12, whole.labels.take(kept))
    assert (part.to_scipy() != whole.to_scipy()[kept][:, kept]).nnz == 0
    assert 0 in part.to_scipy().sum(axis=1)
    with pytest.raises(InputError, match="right must be from 1 to 14"):
        load_graph("davis-southern-women:right=15")
    with pytest.raises(InputError, match="Only a bipartite"):
        load_graph("karate-club:left=2")


@pytest.mark.parametrize(
    ("name", "nodes", "edges", "directed"),
    [
        ("wiki-vote", 7115, 103_689, True),
        ("nethept", 15_233, 31_398 - 22, False),
        ("slashdot", 82_168, 948_464 - 78_303, True),
    ],
)
def test_the_larger_graphs_have_their_published_counts(real_data, name, nodes, edges, directed):
    graph = load_graph(name)
    assert (graph.nodes, graph.edges, graph.directed) == (nodes, edges, directed)


def test_a_large_download_is_checked_by_its_counts_and_stored_once(published, monkeypatch):
    monkeypatch.setenv("WOLFEPACK_MEMORY", "1MiB")
    with pytest.raises(DatasetError, match="not the published graph"):
        replace(published, content=Counts(30_001, 29_999)).load(ignore)
    counted = replace(published, content=Counts(30_001, 30_000), directed=True)
    stored = counted.load(ignore).stored
    monkeypatch.setattr(files, "open_content", None)
    assert (counted.load(ignore).stored, stored is None) == (stored, False)


def test_a_download_needs_room_and_is_kept_if_only_its_store_has_none(
    folders, published, monkeypatch
):
    monkeypatch.setenv("WOLFEPACK_MEMORY", "1MiB")
    size, usage = (folders / "site/path.txt.gz").stat().st_size, shutil.disk_usage(folders)
    for free, purpose in ((size - 1, "Downloading path"), (size, "Building this graph")):
        monkeypatch.setattr(shutil, "disk_usage", lambda _, free=free: usage._replace(free=free))
        with pytest.raises(DatasetError, match=f"{purpose}.* needs about"):
            published.load(ignore)
        assert (published.find() is not None) == (free == size)


def test_what_a_killed_download_left_is_cleared(folders, published):
    for name in ("old", "live"):
        (folders / f"cache/.download-{name}").mkdir(parents=True)
    os.utime(folders / "cache/.download-old", (0, 0))
    published.load(ignore)
    assert [path.name for path in folders.glob("cache/.download-*")] == [".download-live"]


def test_a_graph_is_picked_from_an_archive_of_several(folders):
    (folders / "data/all.zip").write_bytes(zipped({"other.txt": "1 2\n", "path.txt": TEXT}))
    source = Published(f"http://127.0.0.1:{free_port()}/all.zip", "path.txt", FINGERPRINT)
    assert source.load(ignore).edges == 30_000
