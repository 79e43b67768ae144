"""`wolfepack paper`, and that docs/paper.md says what it measures."""

import re
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

import wolfepack
from commands import json_lines
from commands import wolfepack as command
from made_up import Runs
from wolfepack.paper import driver as paper
from wolfepack.paper.claims import CLAIMS
from wolfepack.paper.contests import Contest, Entry
from wolfepack.problems.making import make_problem
from wolfepack.registry.solvers import SOLVERS
from wolfepack.sweeps.grid import Grid

NUMBER = re.compile(r"\d+(?:[.,]\d+)*")


def assert_documented(findings, figures):
    page = (Path(__file__).parents[2] / "docs/paper.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (\d) \| (.*) \| (.*) \| (.*) \|$", page, re.MULTILINE)
    rows = [row for row in rows if int(row[0]) in figures]
    for (_, claim, measured, verdict), row in zip(findings, rows, strict=True):
        assert (claim, verdict) == (row[1], row[3].replace("*", ""))
        assert NUMBER.split(measured) == NUMBER.split(row[2])
        # A run that fluctuates may end elsewhere on another processor.
        ours, theirs = (NUMBER.findall(text.replace(",", "")) for text in (measured, row[2]))
        assert list(map(float, ours)) == pytest.approx(list(map(float, theirs)), rel=0.05)


def solved_here(figure):
    """The shipped sweeps' trials, without Ray or a workspace."""
    contests = {}
    for name in paper.SWEEPS[figure]:
        grid = Grid.read(Path(paper.__file__).with_name(f"{name}.yaml"))
        assert grid.name == f"paper-{name}"
        for point in grid.points():
            request = point.request()
            dataset, seed = request.dataset, request.seed
            if (dataset, seed) not in contests:
                problem = make_problem(request, wolfepack.Observer())
                contest = contests[dataset, seed] = Contest({"dataset": {"name": dataset}}, [])
            choice = request.solver
            solver = SOLVERS.build(choice, {"iterations": request.iterations}).product
            result = wolfepack.solve(problem.objective, problem.constraint, solver, threads=1)
            values = result.trajectory["value"].to_numpy()
            contest.entries.append(Entry(choice, result.value, values, Path()))
    return list(contests.values())


@pytest.mark.parametrize("figure", [5, 6, 9])
def test_the_manual_has_what_the_shipped_sweeps_measure(real_data, figure):
    with threadpool_limits(1):
        contests = solved_here(figure)
    assert_documented([each.judge(contests) for each in CLAIMS if each.figure == figure], {figure})


def test_the_command_reruns_the_chosen_figures(real_data, tmp_path):
    done = command("paper", "--figure", 8, "--figure", 7, "--workspace", tmp_path, "--json")
    assert done.returncode == 0, done.stderr
    findings = [tuple(finding.values()) for finding in json_lines(done.stdout)]
    assert_documented(findings, {7, 8})
    # From an independent NumPy script.
    assert "It gives A 6.42, C 3.58, and the rest nothing." in done.stdout
    assert {path.name for path in (tmp_path / "paper").iterdir()} == {
        *("figure-7b.pdf", "figure-7b.png", "figure-8.pdf", "figure-8.png", "report.html")
    }
    assert findings[0][2] in (tmp_path / "paper/report.html").read_text(encoding="utf-8")

    again = paper.paper([8], workspace=tmp_path, output=tmp_path / "eight")
    assert again.findings == [finding for finding in findings if finding[0] == 8]
    assert [path.name for path in (tmp_path / "eight").glob("*.pdf")] == ["figure-8.pdf"]
    assert len(wolfepack.load_runs(tmp_path)) == 8


def test_no_claim_is_judged_if_a_trial_failed(tmp_path, monkeypatch):
    runs = Runs(tmp_path)
    runs.add("two-phase", [0, 1], sweep="paper-figure-7")
    runs.add("pga", [], x=[], sweep="paper-figure-7", status="failed", error="Its worker died.")
    monkeypatch.setattr(paper, "sweep", lambda *_, **__: runs.table())
    with pytest.raises(wolfepack.RunError, match=r"1 of 2 trials failed \(Its worker died\)"):
        paper.paper([7], workspace=tmp_path)
    page = (tmp_path / "paper/report.html").read_text(encoding="utf-8")
    assert "Its worker died." in page
    assert "The paper says" not in page


def test_a_figure_that_the_section_lacks_is_refused(tmp_path):
    with pytest.raises(wolfepack.InputError, match="Figures 5 to 9; choose from those, not 4"):
        paper.paper([4, 5], workspace=tmp_path / "results")
    assert not list(tmp_path.iterdir())
