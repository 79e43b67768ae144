"""Public benchmark instances by name.

instances.csv lists their files, each with its SHA-256. A p-median problem also has its p, as
`budget`, and a DIMACS graph has the commit and folder that hold it, as `place`.
"""

import csv
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from wolfepack_datasets.sources.download import Instance, PublicFile
from wolfepack_datasets.sources.entry import Entry

GITHUB = "https://raw.githubusercontent.com"
BOXQP_SETTINGS = {"constraint": "box", "linear": "dataset"}


class _Collection(NamedTuple):
    prefix: str
    summary: str
    credit: str
    urls: Callable[[str, str], tuple[str, ...]]
    """Where a file is published, given its name without the suffix and its `place` in the list."""


def _gset(stem: str, _: str) -> tuple[str, ...]:
    return (
        f"{GITHUB}/0816keisuke/max-cut-problem-benchmark/HEAD/instance/{stem}/{stem}.txt",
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
    kind = row["format"]
    stem = row["file"].rpartition(".")[0]
    collection = _COLLECTIONS[kind]
    name = collection.prefix + re.sub(r"[_.]", "-", stem.lower())
    summary = collection.summary.format(stem)
    file = PublicFile(collection.urls(stem, row["place"]), row["file"], row["sha256"], kind)
    settings: dict[str, float | str] = {}
    if kind == "boxqp":
        settings |= BOXQP_SETTINGS
    elif kind == "pmedian":
        settings["budget"] = row["budget"]
    return name, Entry(summary, collection.credit, Instance(file, kind), settings)


_ROWS = Path(__file__).with_suffix(".csv").read_text(encoding="utf-8").splitlines()
INSTANCES = dict(map(_entry, csv.DictReader(_ROWS)))
