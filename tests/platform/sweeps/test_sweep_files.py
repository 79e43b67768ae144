"""Reading and planning sweeps. Nothing here starts Ray."""

import codecs
import math

import networkx as nx
import pytest

import wolfepack
from wolfepack import InputError
from wolfepack.sweeps.grid import MOST_TRIALS, Grid

BASE = "objective: revenue\ndataset: karate-club\n"
PLUGIN = """
import wolfepack

class Line(wolfepack.Objective):
    dimension, upper = 2, 1.0

    def evaluate(self, x):
        return {slope} * x.sum(), {slope} + 0 * x
"""


class Listener(wolfepack.Observer):
    def __init__(self):
        self.notices = []
        self.notice = self.notices.append


@pytest.fixture
def plan(tmp_path):
    def trials(text, observer=None):
        (tmp_path / "s.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return wolfepack.sweep(tmp_path / "s.yaml", dry_run=True, observer=observer).to_pylist()

    return trials


def ids(trials):
    return [trial["run_id"] for trial in trials]


def test_every_list_is_an_axis(plan, tmp_path):
    trials = plan(
        "objective: revenue\ndataset: [karate-club, florentine-families]\nsolver:\n  - two-phase\n"
        "  - {name: pga, step: sqrt, scale: [0.1, 1, 10]}\nbudget: [5%, 10%]\nseed: {range: 3}\n"
    )
    assert len(set(ids(trials))) == len(trials) == 2 * 4 * 2 * 3
    assert {trial["solver"] for trial in trials} == {
        "two-phase",
        *(f"pga:step=sqrt,scale={scale}" for scale in (0.1, 1, 10)),
    }
    assert len({trial["problem"] for trial in trials}) == 4
    assert [path.name for path in tmp_path.iterdir()] == ["s.yaml"]


def test_a_trial_is_the_same_however_it_is_spelled(plan):
    plain = BASE + "solver: [two-phase, 'pga:tolerance=0.001']\nbudget: 34\ntime_limit: 5\n"
    fancy = (
        "Objective: {name: Revenue, q: 9e-1}\r\nDataset: Karate_Club\r\nSolvers:\r\n"
        "\t- Two-Phase\r\n\t- {name: pga, tolerance: 1e-3, iterations: 1e2}\r\n"
        "budget: 10 %\r\nTime-Limit: 5.0\r\nseed: 0.0\r\n"
    )
    assert ids(plan(codecs.BOM_UTF16_LE + fancy.encode("utf-16-le"))) == ids(plan(plain))


def test_a_trial_follows_the_content_of_its_files_and_not_their_place(tmp_path):
    def identity(folder, edges="a b\nb c\n", slope=1):
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / "edges.txt").write_text(edges)
        (tmp_path / folder / "mine.py").write_text(PLUGIN.format(slope=slope))
        texts = {"g": "objective: revenue\ndataset: edges.txt", "p": "objective: mine.py:Line"}
        for name, text in texts.items():
            (tmp_path / folder / f"{name}.yaml").write_text(text)
        files = [tmp_path / folder / f"{name}.yaml" for name in texts]
        return wolfepack.sweep(files, dry_run=True)["run_id"].to_pylist()

    graph, plugin = identity("here")
    assert identity("there", edges="b c\nb a\n") == [graph, plugin]
    changed = identity("here", edges="a b\na c\n", slope=2)
    assert graph != changed[0]
    assert plugin != changed[1]


def test_random_search_is_seeded_and_keeps_its_draws_when_the_sweep_grows(plan):
    def text(draws, budgets="10%", more=""):
        drawn = "{name: pga, step: sqrt, scale: {log-uniform: [1e-2, 100]}}"
        return f"{BASE}solver: [two-phase, {drawn}]\ndraws: {draws}\nbudget: [{budgets}]\n{more}"

    few, many = plan(text(5)), plan(text(300, "10%, 20%"))
    assert (len(few), len(many) > 590) == (6, True)
    assert set(ids(few)) < set(ids(many))
    assert len(set(ids(few)) & set(ids(plan(text(5, more="draw_seed: 1"))))) == 1
    powers = [math.log10(float(t["solver"].split("=")[-1])) for t in many if "=" in t["solver"]]
    shares = [sum(low <= p < low + 1 for p in powers) / len(powers) for low in range(-2, 2)]
    assert shares == pytest.approx([0.25] * 4, abs=0.08)
    assert -2 <= min(powers) < max(powers) <= 2


def test_ranges_give_whole_numbers_and_percentages():
    ranges = {"iterations": {"integer": [3, 5]}, "budget": {"uniform": ["1%", "2%"]}}
    points = list(Grid.read({"objective": "revenue", "draws": 60, **ranges}).points())
    assert {point.request().iterations for point in points} == {3, 4, 5}
    assert all(1 <= float(point.request().budget.removesuffix("%")) <= 2 for point in points)


def test_a_solver_that_does_not_fit_is_skipped_with_its_reason(plan):
    listener = Listener()
    trials = plan(
        "objective: [revenue, max-coverage]\ndataset: karate-club\nseed: [0, 1]\n"
        "solver: [pga, coordinate-greedy]\n",
        listener,
    )
    assert len(trials) == 6
    default_budget, notice = listener.notices
    assert "No budget was given" in default_budget
    assert "Skipping 2 trials. For max-coverage: pga follows gradients" in notice


def test_a_guess_at_the_encoding_is_told(plan):
    listener = Listener()
    text = f"{BASE}budget: 9\nname: café\n"
    assert plan(text.encode("cp1252"), listener) == plan(text)
    assert ["save it as UTF-8" in notice for notice in listener.notices] == [True]


def test_python_may_give_a_dict_with_graphs_in_it():
    graphs = [nx.path_graph(4), nx.cycle_graph(4)]
    source = {"objective": "revenue", "dataset": graphs, "seed": range(3), "upper": [1, 2.5]}
    assert len(set(wolfepack.sweep(source, dry_run=True)["run_id"].to_pylist())) == 12


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BASE + "solvr: pga", r"line 3: there is no key 'solvr'; did you mean 'solver'"),
        (BASE + "solver:\n  - pga\n  - two-fase", "line 5, solver: .* did you mean 'two-phase'"),
        (BASE + "solver:\n  name: pga\n  step: sqrt\n  scale: [1, -1]", "line 6, solver.scale: "),
        (BASE + "solver:\n  name: pga\n  stp: sqrt", "line 5, solver.stp: .* did you mean 'step'"),
        (BASE + "solver: [pga:step=sqrt,scale=1]", "line 3, solver: .* put quotes"),
        (BASE + "solver: {step: sqrt}", "line 3, solver: this entry needs a name"),
        (BASE + "budget:\n  - 5%\n  - lots", "line 5, budget: the budget must be"),
        (BASE + "budget: 5,10", r"line 3, budget: write a list as \[1, 2\]"),
        (BASE + "seed: [0, 1.5]", "line 3, seed: seed should be"),
        (BASE + "seed: []", "line 3, seed: the list is empty"),
        (BASE + "seed: [[0]]", "line 3, seed: a list inside a list"),
        (BASE + "seed: 1\nseed: 2", "line 4: seed is given twice"),
        (BASE + "upper:", "line 3, upper: give it once, with a value"),
        (BASE + "upper: {uniform: [2, 1]}", "line 3, upper: .* low below high"),
        (BASE + "upper: {log-uniform: [0, 1]}", "line 3, upper: .* above zero"),
        (BASE + "upper: {normal: [0, 1]}", "line 3, upper: there is no kind of range"),
        (BASE + "draws: 5", "line 3, draws: nothing is drawn"),
        (BASE + "constraint: simplx", "line 3, constraint: .* did you mean 'simplex'"),
        (BASE + "solver: [pga", "line 3: this is not YAML"),
        (BASE + "seed: !!python/object/apply:os.getpid []", "line 3, seed: .* no tags"),
        (BASE + "seed: &a [*a]", "nested or repeated too often"),
        pytest.param(BASE + "seed: " + "[" * 100_000, "nested too deeply", id="deep"),
        ("dataset: karate-club\nobjective: {name: revenue, q: [0.5, 2]}", "line 2, objective.q: q"),
        ("objective: revenue\ndataset: [karate-club, no.csv]", "line 2, dataset: .*no such file"),
        ("objective: max-cut\ndataset: karate-club\nupper: 2", "line 3, upper: .* up to x = 1"),
        ("objective: max-coverage\ndataset: karate-club\nsolver: pga", "No trial of s can run"),
        ("dataset: karate-club", "needs an objective"),
        ("- revenue", "lines of 'key: value'"),
        ("", "is empty"),
    ],
)
def test_an_error_names_the_key_and_the_line(plan, text, message):
    with pytest.raises(InputError, match=message):
        plan(text)


def test_a_sweep_that_is_too_large_is_refused_with_its_count_before_any_data_is_read(plan):
    text = "objective: revenue\ndataset: no.csv\nseed: {range: 1e15}\nbudget: [1, 2, 3]\n"
    with pytest.raises(InputError, match=f"3,000,000,000,000,000 trials.* {MOST_TRIALS:,}"):
        plan(text)


def planned(**settings):
    return wolfepack.sweep({"name": "s", **settings}, dry_run=True).to_pylist()


def test_problems_are_listed_whole_and_take_the_rest_from_the_sweep():
    problems = [
        {"label": "Club", "dataset": "karate-club", "budget": [5, 9]},
        {"label": "=Cut", "objective": "max-cut", "dataset": "les-miserables", "constraint": "box"},
    ]
    trials = planned(objective="revenue", problems=problems, solver="pga", call_limit=50)
    assert [trial["problem"] for trial in trials] == ["Club, budget=5", "Club, budget=9", "=Cut"]
    alone = {"objective": "revenue", "dataset": "karate-club", "budget": 9, "solver": "pga"}
    assert ids(planned(**alone, call_limit=50)) == [trials[1]["run_id"]]
    assert ids(planned(**alone, call_limit=51)) != [trials[1]["run_id"]]


def test_a_solver_is_the_same_trial_as_text_class_or_object_and_under_any_label():
    base = {"objective": "revenue", "dataset": "karate-club", "iterations": 7, "seed": [0, 1]}
    labelled = {"name": wolfepack.ShrunkenFrankWolfe(), "label": "Ours, v=2"}
    spellings = ["shrunken-fw", wolfepack.ShrunkenFrankWolfe, wolfepack.ShrunkenFrankWolfe(7)]
    plans = [planned(**base, solver=each) for each in (*spellings, labelled)]
    assert all(ids(each) == ids(plans[0]) for each in plans)
    assert [trial["solver"] for trial in plans[-1]] == ["Ours, v=2"] * 2
    assert ids(planned(**base, solver=wolfepack.ShrunkenFrankWolfe(8))) != ids(plans[0])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"problems": []}, "the list is empty"),
        ({"problems": ["revenue"]}, "a problem is lines of"),
        ({"problems": [{"solver": "pga"}]}, "no key 'solver'"),
        ({"problems": [{"label": "a"}, {"label": "a"}]}, "two problems are called a"),
        ({"solver": {"name": "pga", "label": None}}, "a label is one piece of text"),
        ({"solver": {"name": wolfepack.FrankWolfe(), "tolerance": 1}}, "leave out tolerance"),
        ({"solver": object()}, "not a object"),
        ({"call_limit": 0}, "call_limit must be"),
    ],
)
def test_bad_problems_labels_and_objects_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        planned(objective="revenue", dataset="karate-club", **settings)
