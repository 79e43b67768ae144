import networkx as nx
import pytest
from matplotlib.figure import Figure

import wolfepack as wp
from problems import karate


def test_a_result_is_short_at_the_prompt():
    result = wp.solve(*karate(), "pga")
    assert repr(result).startswith(f"Result(value={result.value:.7g}, ")
    assert len(repr(result)) < 160


def test_a_plot_has_the_values_and_the_bound():
    result = wp.solve(*karate(), "shrunken-fw")
    curve, bound = result.plot("oracle_calls", Figure().add_subplot()).lines
    assert curve.get_xdata().tolist() == result.trajectory["oracle_calls"].to_pylist()
    assert curve.get_ydata().tolist() == result.trajectory["value"].to_pylist()
    assert bound.get_ydata()[0] == result.upper_bound


@pytest.mark.slow
def test_a_run_gives_its_allocation_by_name_and_shows_text_as_text(tmp_path):
    graph, path = nx.star_graph(["hub", "a", "b"]), tmp_path / "<b>$edges$.csv"
    nx.to_pandas_edgelist(graph).to_csv(path, index=False)
    (run,) = wp.run("revenue", path, budget=1, rounding=True, workspace=tmp_path)
    assert run.allocation().rounded.to_dict() == {"hub": 1, "a": 0, "b": 0}
    assert "&lt;b&gt;$edges$" in run._repr_html_()
    assert len(repr(run)) < 160
    assert run.plot(ax=Figure().add_subplot()).lines[0].get_ydata().max() == run.value
