"""Objectives and constraints from text and files."""

import numpy as np
import pandas as pd
import pytest

import wolfepack
from problems import example
from wolfepack import InputError
from wolfepack.problems.constraints import budget_amount


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    contents = {
        "w.csv": "item,x,y\nd,1,0\nc,0,2\nb,3,0\na,0,4\n",
        "costs.csv": "node,cost\na,4\nb,3\nc,2\nd,1\n",
        "groups.csv": "Group,Node,Budget\nred,a,0.5\nred,b,0.5\nblue,c,50%\nblue,d,50%\n",
        "plain.csv": "a,red\nb,red\nc,blue\nd,blue\n",
        "short.csv": "a,red\nb,red\nc,blue\n",
        "twice.csv": "a,red\na,blue\nb,red\nc,red\nd,red\n",
        "ab.csv": "1,1,0,0,0.5\n0,0,1,2,1\n",
        "named.csv": "a,b,c,d,limit\n4,0,0,0,1\n",
        "empty.csv": "1,1,1,1,-1\n",
        "ends.csv": "from,to\np,q\nq,r\nr,s\ns,t\n",
        "actions.csv": "a,b,c,d\n0.5,0,0,0\n0,0,0,0.5\n",
        "mine.py": (
            "import wolfepack\n"
            "def size(members):\n    return len(members)\n"
            "def both(matrix, weight=2.0):\n"
            "    cover = wolfepack.SetCover(matrix)\n"
            "    return wolfepack.Sum([cover, wolfepack.Flid(matrix)], [weight, 0])\n"
            "def broken():\n    return {}['key']\n"
        ),
    }
    for name, text in contents.items():
        (tmp_path / name).write_text(text)
    np.save("a.npy", np.eye(4))


@pytest.mark.parametrize(
    ("constraint", "budget", "vertex"),
    [
        ("box", None, [1, 1, 1, 1]),
        (None, "50%", [0, 0, 1, 1]),
        ("budget:costs=costs.csv", "30%", [1, 1, 0, 0]),
        ("groups:count=2", 0.5, [0, 0.5, 0, 0.5]),
        ("groups:file=groups.csv", None, [0, 1, 0, 0.5]),
        ("partition:file=plain.csv", None, [0, 1, 0, 1]),
        ("partition:count=1,capacity=3", None, [0, 1, 1, 1]),
        ("simplex:total=1.5", None, [0, 0, 0.5, 1]),
        ("polytope:file=ab.csv", None, [0, 0.5, 1, 0]),
        ("polytope:file=named.csv", None, [1, 1, 1, 0.25]),
        ("polytope:a=a.npy,b=0.1:0.2:0.3:2", None, [0.1, 0.2, 0.3, 1]),
        ("matching:file=ends.csv", None, [0, 1, 0, 1]),
        ("matching:left=1", None, [0, 0, 0, 1]),
    ],
)
def test_every_constraint_can_be_written_as_text(constraint, budget, vertex):
    problem = example("facility-location", "w.csv", constraint, budget)
    assert problem.inputs.variables == ["d", "c", "b", "a"]
    assert problem.constraint.maximize_linear(np.array([1.0, 2, 3, 4])) == pytest.approx(vertex)


def test_named_numbers_follow_their_names_and_not_their_lines():
    flid = example("flid:utilities=costs.csv", "w.csv").objective
    assert flid.evaluate(np.zeros(4))[1].tolist() == [1, 2, 3, 4]
    problem = example("influence:actions=actions.csv", "w.csv")
    assert problem.inputs.variables == ["action 1", "action 2"]
    assert problem.objective.value(np.array([1.0, 0])) == pytest.approx(0.5 * 4)


@pytest.mark.parametrize(
    ("text", "dataset", "first", "count"),
    [
        ("influence", "davis-southern-women", "Evelyn Jefferson", 18),
        ("influence:model=ic", "davis-southern-women", "Evelyn Jefferson", 32),
        ("budget-allocation:advertisers=3,p=0.1", "w.csv", "advertiser 1: d", 12),
        ("set-cover", pd.DataFrame({"x": [1, 0], "y": [1, 1]}, index=["p", "q"]), "p", 2),
        ("set-cover", pd.DataFrame({"source": ["p"], "target": ["q"]}), "p", 2),
        ("softmax", np.eye(3), "0", 3),
    ],
)
def test_variables_keep_the_users_names(text, dataset, first, count):
    variables = example(text, dataset).inputs.variables
    assert (variables[0], len(variables)) == (first, count)


def test_plain_functions_are_plug_ins():
    objective = example(
        "multilinear:function=mine.py:size,dimension=3,monotone=true", None
    ).objective
    assert objective.properties.monotone
    assert objective.value(np.array([1.0, 0, 1])) == 2
    assert example("mine.py:both:weight=3", "w.csv").objective.value(np.ones(4)) == 6


@pytest.mark.parametrize(
    ("text", "dataset"),
    [
        ("set-cover", "w.csv"),
        ("multilinear:function=coverage", "w.csv"),
        ("stability", "karate-club"),
        ("trial-revenue", "karate-club"),
        ("max-coverage", "w.csv"),
    ],
)
@pytest.mark.slow
def test_the_default_solver_suits_the_problem(text, dataset):
    [run] = wolfepack.run(text, dataset)
    assert (run.solver, run.status) == ("auto", "finished")
    assert (run.standard_error is not None) == text.startswith("multilinear")


@pytest.mark.parametrize(
    ("text", "dataset", "constraint", "message"),
    [
        ("softmax", None, None, "--dataset random-kernel"),
        ("random-quadratic", "w.csv", None, "takes no graph or matrix"),
        ("multilinear", "w.csv", None, "add function= and one of coverage, cut"),
        ("multilinear:function=cover", "w.csv", None, "did you mean 'coverage'"),
        ("multilinear:function=mine.py:size", None, None, "needs the option dimension"),
        ("influence:p=often", "w.csv", None, "a valid number or 'wc' or 'weights'"),
        ("flid:utilities=absent.csv", "w.csv", None, "absent.csv: there is no such file"),
        ("flid:utilities=costs.csv", "karate-club", None, "no entry for '0'"),
        ("mine.py:broken", None, None, "raised KeyError"),
        ("revenue", "a.npy", None, "no edge"),
        ("flid", "w.csv", "partition", "file=FILE"),
        ("flid", "w.csv", "groups:file=short.csv", "no entry for 'd'"),
        ("flid", "w.csv", "groups:file=twice.csv", "lists 'a' twice"),
        ("flid", "w.csv", "polytope:file=empty.csv", "polytope is empty"),
        ("flid", "w.csv", "polytope:a=a.npy", "polytope:a=FILE,b=B"),
        (
            "flid",
            "karate-club",
            "polytope:file=ab.csv",
            "4 columns; it needs one for each of the 34",
        ),
        ("flid", "w.csv", "matching:left=3", "must divide"),
        ("max-coverage", "w.csv", "simplex", "No solver takes"),
    ],
)
def test_a_bad_problem_is_refused_with_its_cure(text, dataset, constraint, message):
    with pytest.raises(InputError) as refusal:
        wolfepack.run(text, dataset, constraint=constraint)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    "content",
    [
        "node;group;budget\na;red;0,5\nb;red;0,50\nc;blue;50 %\nd;blue;50%\n",
        "Plan for 2020\n\nOwner,GROUP,Node,Note,Budget\n"
        "Al,red,a,,0.5\nAl,red,b,x,\nBo,blue,c,,1\nBo,blue,d,,\n",
        "sep=;\nnode;group;budget\na;red;5e-1\nb;red;0.5\nc;blue;1\nd;blue;1\nTotal;;3\n",
        "a,red,\nb,red,0.5\nc,blue,1\nd,blue,1\n",
    ],
    ids=["european", "extra columns", "total", "a blank first budget"],
)
def test_a_file_of_groups_may_be_as_a_spreadsheet_saves_it(tmp_path, content):
    (tmp_path / "saved.csv").write_text(content, encoding="utf-16")
    constraint = example("facility-location", "w.csv", "groups:file=saved.csv").constraint
    assert constraint.maximize_linear(np.array([1.0, 2, 3, 4])) == pytest.approx([0, 1, 0, 0.5])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a;red;1,500\nb;red;1,500\nc;red;\nd;red;\n", "line 1: the budget is '1,500'"),
        ("a,red,1\nb,red,2\nc,red,\nd,red,\n", "line 2: gives the group 'red' two budgets"),
        ("node,group\na,red\nb,\nc,red\nd,red\n", "line 3: the group is blank"),
        ("node,group,budget\na,red,0,5\nb,red,1\nc,red,1\nd,red,1\n", "line 2: has 4 fields"),
    ],
    ids=range(4),
)
def test_a_doubtful_file_of_groups_is_refused_at_its_line(tmp_path, content, message):
    (tmp_path / "saved.csv").write_text(content)
    with pytest.raises(InputError, match=message):
        example("facility-location", "w.csv", "groups:file=saved.csv")


@pytest.mark.parametrize(
    ("text", "amount"), [("0,5", 0.5), ("12,5 %", 1), ("0,125", 0.125), ("1e-3", 0.001)]
)
def test_a_budget_means_what_it_appears_to(text, amount):
    assert budget_amount(text, 8) == amount


@pytest.mark.parametrize("text", ["1,500", "12,500%", "1,500,000", "1,5,0"])
def test_a_budget_whose_comma_could_mark_thousands_is_refused(text):
    with pytest.raises(InputError, match="budget must be"):
        budget_amount(text, 8)


def test_accents_match_between_files_however_they_are_composed(tmp_path):
    composed, decomposed = "Zo\u00eb", "Zoe\u0308"
    (tmp_path / "ties.csv").write_text(f"source,target\nAl,{decomposed}\n")
    (tmp_path / "costs.csv").write_text(f"node,cost\n{composed},4\nAl,1\n")
    problem = example("revenue", "ties.csv", "budget:costs=costs.csv", 4)
    assert problem.inputs.labels().to_pylist() == ["Al", decomposed]
    assert problem.constraint.maximize_linear(np.array([0.0, 1])).tolist() == [0, 1]


@pytest.mark.parametrize("objective", ["revenue", "influence"])
def test_a_graphs_labels_reach_the_variables_without_a_copy(objective):
    graph = wolfepack.load_graph("les-miserables")
    labels = example(objective, graph).inputs.labels()
    assert labels.buffers()[2].address == graph.labels.buffers()[2].address


def test_costs_are_found_among_other_columns(tmp_path):
    rows = "".join(f"2020,{cost},{name},\n" for name, cost in zip("bcd", (3, 2, 1), strict=True))
    (tmp_path / "saved.csv").write_text(f"Year,Cost,Node,Note\n2020,4,a,dear\n{rows}")
    problem = example("facility-location", "w.csv", "budget:costs=saved.csv", "30%")
    assert problem.constraint.maximize_linear(np.array([1.0, 2, 3, 4])).tolist() == [1, 1, 0, 0]


def test_groups_that_differ_only_in_case_get_a_notice(tmp_path, caplog):
    (tmp_path / "saved.csv").write_text("a,Red\nb,red\nc,caf\u00e9\nd,cafe\u0301\n")
    constraint = example("facility-location", "w.csv", "partition:file=saved.csv").constraint
    assert constraint.maximize_linear(np.ones(4)).sum() == 3
    assert "'Red' and 'red' for two groups" in caplog.text
