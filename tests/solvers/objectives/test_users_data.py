"""Objectives on data as users hold it: other libraries' objects, names, and rounded numbers."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import wolfepack
from wolfepack import InputError

EDGES = [("zed", "ash", 2.0), ("ash", "elm", 1.0), ("elm", "zed", 3.0), ("elm", "fir", 4.0)]
TABLE = pd.DataFrame(EDGES, columns=["source", "target", "weight"])
NETWORK = nx.from_pandas_edgelist(TABLE, edge_attr="weight")
WORTH = {"fir": 0.4, "ash": 0.1, "zed": 0.3, "elm": 0.2}
ON_GRAPHS = [
    *("Revenue", "TrialRevenue", "MaxCut", "Ising", "Stability", "Quadratic", "Influence"),
    *("SetCover", "FacilityLocation", "Flid", "Gibbs", "BudgetAllocation", "Sensors", "Deep"),
    *("MaxCoverage", "Summarization", "ScaledFacility", "MultiResolution"),
]


def names(objective):
    return [str(name) for name in objective.variable_names]


def point(objective):
    return np.array([WORTH[name] for name in names(objective)])


def directed(*arcs):
    network = nx.DiGraph()
    network.add_weighted_edges_from(arcs)
    return network


@pytest.mark.parametrize("name", ON_GRAPHS)
def test_it_takes_whatever_load_graph_takes_and_keeps_the_names(name, tmp_path):
    TABLE.to_csv(path := tmp_path / "edges.csv", index=False)
    make = getattr(wolfepack, name)
    for source in (NETWORK, TABLE, path, str(path)):
        graph = wolfepack.load_graph(source)
        direct, loaded = make(source), make(graph)
        assert loaded.variable_names is graph.labels
        assert names(direct) == names(loaded)
        assert direct.value(point(direct)) == loaded.value(point(loaded))


@pytest.mark.parametrize(
    "name", sorted({*ON_GRAPHS} - {"MaxCut", "Ising", "Quadratic", "Stability"})
)
def test_negative_weights_are_refused_where_they_mean_nothing(name):
    with pytest.raises(InputError, match="negative weights"):
        getattr(wolfepack, name)(TABLE.assign(weight=[2, -1, 3, 4]))


@pytest.mark.parametrize(
    ("name", "option"),
    [
        *[("SetCover", "credits"), ("MaxCoverage", "credits"), ("Summarization", "credits")],
        *[("Flid", "utilities"), ("Gibbs", "field"), ("Gibbs", "coefficients"), ("Ising", "field")],
        *[("Quadratic", "linear"), ("Influence", "activation"), ("TrialRevenue", "uptake")],
    ],
)
def test_values_are_matched_by_name(name, option):
    make = getattr(wolfepack, name)
    x = point(make(NETWORK))
    expected = make(NETWORK, **{option: x}).value(5 * x - 0.5 * (name == "TrialRevenue"))
    for given in (WORTH, pd.Series(WORTH), pd.Series(WORTH).to_frame()):
        made = make(NETWORK, **{option: given})
        assert made.value(5 * x - 0.5 * (name == "TrialRevenue")) == expected
    with pytest.raises(InputError, match="no entry for 'fir'"):
        make(NETWORK, **{option: pd.Series(WORTH).drop("fir")})


def test_a_frame_names_its_rows_and_columns():
    covers = pd.DataFrame([[1, 0, 0], [0, 1, 1]], ["north", "south"], ["tea", "jam", "rye"])
    cover = wolfepack.SetCover(covers, credits={"rye": 4, "tea": 1, "jam": 2})
    assert names(cover) == names(wolfepack.Multilinear(cover)) == ["north", "south"]
    assert cover.evaluate(np.zeros(2))[1].tolist() == [1, 6]
    assert wolfepack.SetCover(pd.DataFrame(covers.to_numpy())).variable_names is None
    kernel = pd.DataFrame([[1, 4], [3, 1]], ["ash", "elm"], ["elm", "ash"])
    np.testing.assert_array_equal(wolfepack.Softmax(kernel).kernel(), [[4, 1], [1, 3]])


def test_sums_and_compositions_match_their_parts_by_name():
    cover, x = wolfepack.SetCover(NETWORK), point(wolfepack.SetCover(NETWORK))
    total = wolfepack.Sum([wolfepack.Modular(WORTH), cover])
    assert total.variable_names is cover.variable_names
    assert total.value(x) == pytest.approx(cover.value(x) + x @ x)
    np.testing.assert_allclose(total.evaluate(x)[1], cover.evaluate(x)[1] + x)
    gain = total.cursor(x).gains(0, np.ones(1))[0]
    assert gain == pytest.approx(total.value(np.append(1, x[1:])) - total.value(x))
    actions = pd.DataFrame([WORTH], ["poster"])
    influence = wolfepack.Influence(NETWORK, actions=actions)
    assert names(influence) == ["poster"]
    assert influence.value(np.ones(1)) == pytest.approx(
        wolfepack.FacilityLocation(NETWORK).value(x)
    )
    with pytest.raises(InputError, match="'oak'"):
        wolfepack.Sum([cover, wolfepack.SetCover(nx.relabel_nodes(NETWORK, {"fir": "oak"}))])


def test_threshold_weights_may_exceed_one_by_their_rounding():
    def influence(weight):
        arcs = directed(*((source, "hub", weight) for source in range(6)), ("hub", "end", 1))
        return wolfepack.Influence(arcs, model="lt", p="weights", activation=1, samples=2000)

    rounded = influence(0.166667)
    assert rounded.value(np.array([name.isdigit() for name in names(rounded)], float)) == 8
    assert "1.000002" in rounded.notices[0]
    with pytest.raises(InputError, match=r"into 'hub' add up to 1\.08"):
        influence(0.18)


def test_weights_that_look_like_probabilities_are_pointed_out():
    arcs = directed((1, 3, 0.01), (2, 3, 0.9))
    assert "p=weights" in wolfepack.Influence(arcs, model="ic").notices[0]
    assert not wolfepack.Influence(arcs, model="ic", p="weights").notices
    assert not wolfepack.Influence(NETWORK, model="ic").notices
    assert not wolfepack.Influence(directed((1, 3, 0.1), (2, 3, 0.9)), model="ic").notices


def test_the_probabilities_of_two_directions_are_not_added():
    table = pd.DataFrame([("hub", "ash", 0.9), ("ash", "hub", 0.05)], columns=TABLE.columns)
    with pytest.raises(InputError, match="--directed"):
        wolfepack.Influence(table, model="ic", p="weights")
    cured = wolfepack.load_graph(table, directed=True)
    spread = wolfepack.Influence(cured, model="ic", p="weights", activation=1)
    assert spread.value(np.array(names(spread)) == "hub") == pytest.approx(1.9, abs=0.01)


def test_a_low_rank_kernel_in_single_precision_is_accepted():
    features = np.random.default_rng(0).normal(size=(5, 3)).astype(np.float32)[np.arange(60) % 5]
    kernel = features @ features.T * np.random.default_rng(1).normal(1, 1e-7, (60, 60))
    softmax = wolfepack.Softmax(kernel.astype(np.float32))
    assert "rounding" in softmax.notices[0]
    assert np.linalg.eigvalsh(softmax.kernel())[0] > 0
    expected = np.linalg.slogdet(kernel[:2, :2])[1]
    assert softmax.value(np.arange(60) < 2) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("decimals", [3, 4, 5])
def test_a_low_rank_kernel_written_with_few_decimals_is_accepted(decimals):
    kernel = np.corrcoef(np.random.default_rng(0).normal(size=(60, 8)))
    softmax = wolfepack.Softmax(kernel.round(decimals))
    assert "rounding" in softmax.notices[0]
    assert np.linalg.eigvalsh(softmax.kernel())[0] > 0
    kernel[0, 1] = kernel[1, 0] = kernel[0, 1] + 0.1
    with pytest.raises(wolfepack.InputError, match="semidefinite"):
        wolfepack.Softmax(kernel.round(decimals))


def test_constraints_show_their_limits():
    shown = [
        wolfepack.Polytope([[1, 1]], 1),
        wolfepack.MinimumSpend(1, 2, 1, dimension=3),
        wolfepack.AtLeast(wolfepack.Box([1, 1]), [0, 1]),
    ]
    assert list(map(repr, shown)) == [
        "<Polytope: 2 variables, upper 1, 1 row>",
        "<MinimumSpend: 3 variables, upper 1, budget 2, at least 1>",
        "<AtLeast: lower bounds on 1 of <Box: 2 variables, upper 1>>",
    ]


def test_a_move_to_a_singular_set_loses_everything():
    cursor = wolfepack.Softmax([[4, 4, 0], [4, 4, 0], [0, 0, 2]]).cursor(np.array([1.0, 0, 0]))
    assert cursor.gains(1, np.array([0, 1.0])).tolist() == [0, -np.inf]
    assert cursor.gains(2, np.ones(1)) == pytest.approx(np.log(2))


def test_a_numbered_part_does_not_keep_the_named_ones_from_matching():
    other = nx.Graph([("fir", "zed"), ("fir", "ash"), ("fir", "elm")])
    parts = [wolfepack.MaxCut(each) for each in (nx.cycle_graph(4), NETWORK, other)]
    total = wolfepack.Sum(parts)
    slopes = dict(zip(names(total), total.evaluate(np.zeros(4))[1], strict=True))
    assert slopes == {n: 2 + NETWORK.degree(n, "weight") + other.degree(n) for n in NETWORK}
    (notice,) = total.notices
    assert "Objective 1" in notice
    assert "by position" in notice


def test_numbers_as_keys_are_matched_to_nodes_that_come_in_another_order():
    worth, path = {1: 10, 2: 20, 0: 0}, nx.path_graph([2, 0, 1])
    total = wolfepack.Sum([wolfepack.Modular(worth), wolfepack.MaxCut(path)])
    slopes = dict(zip(names(total), total.evaluate(np.zeros(3))[1], strict=True))
    assert (slopes, total.notices) == ({"0": 2, "1": 11, "2": 21}, ())
    second = pd.Series({1: 1.0, 0: 0.0})
    reach = wolfepack.BudgetAllocation([[0.5]], advertisers=2, importance=second)
    assert reach.value(np.array([0.0, 1.0])) == pytest.approx(0.5)


def test_the_layers_of_a_network_are_matched_by_name():
    turned = nx.Graph()
    turned.add_nodes_from(WORTH)
    turned.add_weighted_edges_from(EDGES)
    same, other = wolfepack.Deep([NETWORK, NETWORK]), wolfepack.Deep([NETWORK, turned])
    assert other.value(point(other)) == pytest.approx(same.value(point(same)))


@pytest.mark.parametrize("wrong", [None, np.nan, "much", -1])
def test_an_unusable_value_is_refused_by_its_name(wrong):
    with pytest.raises(InputError, match="credits for 'elm'"):
        wolfepack.SetCover(NETWORK, credits=WORTH | {"elm": wrong})
    with pytest.raises(InputError, match="activation has no entry for 'ash'"):
        wolfepack.Influence(NETWORK, activation={"zed": wrong})


@pytest.mark.parametrize("parts", [[], [1, 2], wolfepack.Modular([1])])
def test_a_sum_of_anything_but_objectives_is_refused(parts):
    with pytest.raises(InputError, match="list of one or more objectives"):
        wolfepack.Sum(parts)


def test_a_square_frames_headings_are_matched_unless_they_only_count():
    def slopes(rows, columns):
        frame = pd.DataFrame([[1, 0], [0, 0]], rows, columns)
        return wolfepack.Quadratic(frame).evaluate(np.array([0, 2.0]))[1].tolist()

    assert slopes(["a", "b"], ["b", "a"]) == slopes(None, [1, 0]) == [1, 0]
    assert slopes([0, 1], [1, 2]) == slopes(["a b", "c"], ["a.b", "c"]) == [0, 0]
    with pytest.raises(InputError, match="'c'"):
        slopes(["a", "b"], ["c", "a"])


def test_maps_and_set_functions_show_their_sizes():
    assert repr(wolfepack.Linear(np.ones((2, 3)))) == "<Linear: 2 inputs, 3 outputs>"
    assert "3 items" in repr(wolfepack.PlainSetFunction(len, 3))
    assert repr(wolfepack.SetCover(NETWORK)) == "<SetCover: 4 variables, monotone, DR-submodular>"
