"""Public benchmark instances by name.

instances.csv lists their files, each with the words that it begins with and, where a copy was at
hand to be hashed, its SHA-256.
"""

import csv
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from wolfepack_datasets.sources.download import Instance, PublicFile
from wolfepack_datasets.sources.entry import Entry

GITHUB = "https://raw.githubusercontent.com"
BOXQP_SETTINGS = {"constraint": "box", "linear": "dataset"}


@dataclass(frozen=True)
class _UnhashedFile(PublicFile):
    """A file that is known only by the sizes in its first line."""

    begins: str = ""

    def _verified(self, path: Path) -> Path | None:
        words = self.begins.encode().split()
        with path.open("rb") as file:
            first = next((line for line in file if not line.startswith(b"c")), b"")
        return path if first.split()[: len(words)] == words else None


class _Collection(NamedTuple):
    prefix: str
    summary: str
    credit: str
    urls: Callable[[str, str], tuple[str, ...]]
    """Where a file is published, given its name without the suffix and its `place` in the list."""


def _gset(stem: str, _: str) -> tuple[str, ...]:
    return (
        f"{GITHUB}/0816keisuke/max-cut-problem-benchmark/HEAD/{stem}/{stem}.txt",
        f"https://web.stanford.edu/~yyye/yyye/Gset/{stem}",
    )


def _dimacs(stem: str, commit_and_folder: str) -> tuple[str, ...]:
    places = (commit_and_folder, "HEAD/resources")
    return tuple(f"{GITHUB}/xgillard/ddo/{place}/misp/{stem}.clq" for place in places)


def _boxqp(stem: str, _: str) -> tuple[str, ...]:
    size = int(stem[4:7])
    folder = "basic" if size <= 60 else "extended" if size <= 100 else "extended2"
    return (f"{GITHUB}/sburer/BoxQP_instances/HEAD/{folder}/{stem}.in",)


def _pmedian(stem: str, _: str) -> tuple[str, ...]:
    return (
        f"{GITHUB}/nicholasio/PMedianTabuSearch/HEAD/test-data/{stem}.txt",
        f"https://people.brunel.ac.uk/~mastjjb/jeb/orlib/files/{stem}.txt",
    )


_COLLECTIONS = {
    "gset": _Collection(
        "gset-",
        "{} of Gset, a graph for max-cut.",
        "C. Helmberg and F. Rendl, SIAM Journal on Optimization 10, 2000; made with G. Rinaldi's "
        "generator rudy, and hosted by Y. Ye.",
        _gset,
    ),
    "dimacs": _Collection(
        "dimacs-",
        "The complement of the DIMACS clique graph {}, for stability.",
        "The Second DIMACS Implementation Challenge: D. Johnson and M. Trick (editors), Cliques, "
        "Coloring, and Satisfiability, AMS, 1996. As complemented in X. Gillard's ddo.",
        _dimacs,
    ),
    "boxqp": _Collection(
        "boxqp-",
        "{} of BoxQP, a non-convex quadratic on the unit box.",
        "D. Vandenbussche and G. Nemhauser, Mathematical Programming 102, 2005; S. Burer and "
        "D. Vandenbussche, Computational Optimization and Applications 43, 2009; S. Burer, "
        "Mathematical Programming Computation 2, 2010.",
        _boxqp,
    ),
    "pmedian": _Collection(
        "",
        "{} of OR-Library, a p-median problem, as utilities for facility-location.",
        "J. E. Beasley, 'A Note on Solving Large p-Median Problems', European Journal of "
        "Operational Research 21, 1985.",
        _pmedian,
    ),
}
"""By the name of their format, which is also that of their folder."""


def _entry(row: Mapping[str, str]) -> tuple[str, Entry]:
    kind, stem = row["format"], row["file"].rpartition(".")[0]
    collection = _COLLECTIONS[kind]
    name = collection.prefix + re.sub(r"[_.]", "-", stem.lower())
    summary, urls = collection.summary.format(stem), collection.urls(stem, row["place"])
    if row["sha256"]:
        file = PublicFile(urls, row["file"], row["sha256"], kind)
    else:
        file = _UnhashedFile(urls, row["file"], "", kind, row["begins"])
        summary += " It is checked by its size, as no hash of it is known."
    settings: dict[str, float | str] = {}
    if kind == "boxqp":
        settings |= BOXQP_SETTINGS
    elif kind == "pmedian":
        settings["budget"] = row["begins"].split()[2]
    return name, Entry(summary, collection.credit, Instance(file, kind), settings)


_ROWS = Path(__file__).with_suffix(".csv").read_text(encoding="utf-8").splitlines()
INSTANCES = dict(map(_entry, csv.DictReader(_ROWS)))
