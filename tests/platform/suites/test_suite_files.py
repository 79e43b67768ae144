"""Users' suite files, and the results stored beside them."""

import pytest

import wolfepack
from wolfepack.suites.references import read_references, record_references

CUT = "{label: cut, objective: max-cut, dataset: ring.txt, constraint: box, optimum: 4}"


class Notices(wolfepack.Observer):
    def __init__(self):
        self.said = []

    def notice(self, text):
        self.said.append(text)


@pytest.fixture
def write(tmp_path):
    (tmp_path / "ring.txt").write_text("a b\nb c\nc d\nd a\n")

    def written(text):
        (tmp_path / "mine.yaml").write_text(text)
        return tmp_path / "mine.yaml"

    return written


def test_defaults_fill_in_what_a_problem_leaves_out(write):
    suite = wolfepack.load_suite(
        write(
            "summary:\ncall-limit: 1e3\nseeds: [2]\n"
            "defaults: {objective: revenue, budget: 10%, directed: no}\n"
            "problems:\n- {label: 007, best known: 1.5e2}\n- {label: b, budget: 3}\n"
        )
    )
    assert (suite.name, suite.call_limit, suite.seeds) == ("mine", 1000, (2,))
    found = [(p.label, p.budget, p.directed, p.published) for p in suite.problems]
    assert found == [("007", "10%", False, 150), ("b", "3", False, None)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "mine.yaml is empty"),
        ("- a", "a suite is lines of"),
        ("name: x", "give it its problems"),
        ("problems: []", "line 1, problems: the list is empty"),
        (f"problems: [{CUT}]\nseeds: 5", "line 2, seeds: write a list"),
        ("problems: [gset]", "write a problem as"),
        (f"problem: [{CUT}]", "line 1.*did you mean 'problems'"),
        (f"file: x\nproblems: [{CUT}]", "line 1.*no key 'file'"),
        (f"problems:\n- {CUT}\n- {CUT}", "line 3.*'cut' is used twice"),
        (f"problems:\n- {CUT}\n- {{label: b}}", "line 3.*give it its objective"),
        (f"problems: [{CUT}]\ndefaults:\n  optimun: 3", "line 3.*did you mean 'optimum'"),
        (f"problems: [{CUT}]\ndefaults: {{best_known: 3}}", "an optimum or a best_known"),
        (f"problems: [{CUT}]\ndefaults: {{offset: 3}}", "goes with 'scoring: cost'"),
        (f"problems: [{CUT}]\ndefaults: {{scoring: min}}", "line 2.*'value', 'cost' or"),
        (f"problems: [{CUT}]\ndefaults: [a]", "line 2.*that all problems share"),
        (f"problems: [{CUT}]\ncall_limit: 0", "line 2, call_limit: .*greater than 0"),
        ("problems:\n- {label: a, objective: revenue, optimum: nan}", "line 2.*finite"),
        ("problems:\n- label: a\n  objective: revenue\n  optimum: 1,5", "line 4.*a number"),
        ("problems:\n- {label: a, objective: revenue, optimum: 11,624}", "line 2.*comma"),
        ("problems:\n- {label: a, objective: revenu}", "problem a: .*did you mean 'revenue'"),
        ("problems:\n- {label: a, objective: revenue, dataset: no.txt}", "problem a: .*no.txt"),
        (
            "problems:\n- {label: a, objective: random-quadratic, optimum: 1}",
            "each seed draws another instance",
        ),
    ],
)
def test_a_mistake_is_named_at_its_place_before_anything_is_made(write, tmp_path, text, message):
    with pytest.raises(wolfepack.InputError, match=message):
        wolfepack.run_suite(write(text), workspace=tmp_path / "results")
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"suite": "gest"}, "did you mean 'gset'"),
        ({"suite": 3}, "by its name or its file"),
        ({"solver": []}, "at least one solver"),
        ({"seeds": 0}, "seeds"),
        ({"time_limit": -1}, "time limit"),
        ({"references": "pgaa"}, "did you mean 'pga'"),
        ({"references": ["pga"], "call_limit": 5}, "No results are stored"),
        ({"output": __file__}, "is a file"),
    ],
)
def test_a_bad_argument_is_refused(tmp_path, options, message):
    with pytest.raises(wolfepack.InputError, match=message):
        wolfepack.run_suite(**{"suite": "quick"} | options, workspace=tmp_path)


def test_stored_results_hold_only_for_their_problem_and_budget(write, tmp_path):
    def stored(text):
        observer = Notices()
        found = read_references(wolfepack.load_suite(write(text)), observer)
        return {each.solver: each.value for each in found}, " ".join(observer.said)

    text = f"call_limit: 50\nproblems: [{CUT}]"
    for solvers in ({"A": "pga", "B": "pga"}, {"B": "frank-wolfe:iterations=1"}):
        path = record_references(wolfepack.load_suite(write(text)), solvers, Notices())
    values, notices = stored(text)
    # One full step puts every node on the same side.
    assert (values.keys(), values["B"], notices) == ({"A", "B"}, 0, "")
    assert stored(text.replace("optimum: 4", "best_known: 3")) == (values, "")

    values, notices = stored(text.replace("50", "60"))
    assert (values, "another budget" in notices) == ({}, True)
    (tmp_path / "ring.txt").write_text("a b\nb c\n")
    values, notices = stored(text)
    assert (values, "not of cut as it is now" in notices) == ({}, True)
    path.write_text(path.read_text()[:-9])
    with pytest.raises(wolfepack.InputError, match="Cannot read the stored results"):
        stored(text)


def test_results_under_a_time_limit_are_never_stored(write):
    suite = wolfepack.load_suite(write(f"time_limit: 1\nproblems: [{CUT}]"))
    with pytest.raises(wolfepack.InputError, match="another machine"):
        record_references(suite, {"pga": "pga"}, Notices())


@pytest.mark.parametrize(("value", "message"), [(1, "beats the proved"), (50, "nothing passes")])
def test_a_published_value_that_cannot_be_right_stops_the_recording(write, value, message):
    suite = wolfepack.load_suite(write(f"problems: [{CUT.replace('4', str(value))}]"))
    with pytest.raises(wolfepack.RunError, match=message):
        record_references(suite, {"FW": "frank-wolfe"}, Notices())
