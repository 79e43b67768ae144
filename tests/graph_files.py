"""Writing graph files, and comparing what is read from them."""

import io
import tarfile
import zipfile

from wolfepack import Observer


def arcs(graph):
    """Each arc by its labels; for an undirected graph, the one that goes up the node order."""
    labels, matrix = graph.labels.to_pylist(), graph.to_scipy().tocoo()
    return {
        (labels[i], labels[j]): weight
        for i, j, weight in zip(matrix.row, matrix.col, matrix.data, strict=True)
        if graph.directed or i < j
    }


def tarred(members):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:bz2") as archive:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


def zipped(data):
    members = data if isinstance(data, dict) else {"edges.txt": data}
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


class Listener(Observer):
    def __init__(self):
        self.notices = []

    def notice(self, text):
        self.notices.append(text)
