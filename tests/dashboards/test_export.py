import re
from io import BytesIO

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from made_up import HOSTILE, scaling_study, step_size_sweep
from wolfepack_dashboards.export import pictures
from wolfepack_dashboards.labels import file_names
from wolfepack_dashboards.model import Axis, Chart, RankDiagram, Series, Style
from wolfepack_dashboards.report import compose


@pytest.fixture(scope="module")
def charts(tmp_path_factory):
    runs = step_size_sweep(tmp_path_factory.mktemp("sweep"))
    report = compose("", runs.table(), scaling_study(dataset="graph"))
    return {chart.title: chart for _, chart in report.charts()}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "title",
    [
        *("Distance from the best", "Quality by solver.scale", "Profile of time"),
        *("Strong scaling: speed-up", "Strong scaling: breakdown, graph"),
    ],
)
def test_a_figure_shows_each_series_in_its_colour(charts, title):
    files = pictures(charts[title], "A problem")
    pixels = (imread(BytesIO(files["png"]))[..., :3] * 255).round()
    for series in charts[title].series:
        for colour in series.colours or [series.style.colour]:
            assert (pixels == np.round(np.array(to_rgb(colour)) * 255)).all(axis=-1).any()
    assert files["pdf"].startswith(b"%PDF")
    assert b"/FontFile2" in files["pdf"]
    assert b"/Type3" not in files["pdf"]


@pytest.mark.filterwarnings("error")
def test_labels_are_never_read_as_formulas():
    formula = r"$\nonsense{$"
    series = [Series(name, "bars", Style("#0072B2"), [0], [1]) for name in (*HOSTILE, "a\0\nb")]
    chart = Chart(formula, Axis(formula, ticks=[(0, formula)]), Axis(formula), series, formula)
    assert pictures(chart, formula)["png"].startswith(b"\x89PNG")


def test_file_names_are_plain_short_and_distinct():
    titles = [(text, text) for text in (*HOSTILE, "", "..", "漢", "a b", "A/B", "x" * 1000)]
    names = list(file_names(titles))
    assert len(set(names)) == len(titles)
    assert all(re.fullmatch(r"[a-z0-9][a-z0-9.-]{0,200}", name) for name in names)
    assert list(file_names([("revenue:q=0.9 on ego", "Gap")])) == ["revenue-q-0.9-on-ego--gap"]


def test_a_bar_shows_even_between_solvers_of_the_same_rank():
    def black(groups):
        diagram = RankDiagram("", [("a", 1.5, "#0072B2"), ("b", 1.5, "#D55E00")], groups)
        return (imread(BytesIO(pictures(diagram, "")["png"]))[..., :3] == 0).all(axis=2).sum()

    assert black([(1.5, 1.5)]) > black([]) + 200
