"""The manual's code and commands run as they are printed."""

import functools
import os
import shutil
import subprocess

import pytest

import wolfepack
from wolfepack_cluster.nodes.runtime import connect

from .following import follow
from .manual import PAGES, ROOT, blocks

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", autouse=True)
def _cluster():
    """One Ray on loopback stands in for every cluster that the manual names."""
    with connect(None, cpus=2):
        yield


@pytest.fixture(scope="module")
def visit(tmp_path_factory):
    """Gives what came of following a page, which is done once for all tests."""
    return functools.cache(lambda name: follow(PAGES[name], tmp_path_factory.mktemp("page")))


@pytest.mark.parametrize("name", [name for name in PAGES if blocks(PAGES[name])])
def test_a_reader_can_follow_the_page(visit, name):
    lacking = visit(name).lacking
    if lacking and not os.environ.get("WOLFEPACK_DATA"):
        pytest.skip(f"the rest ran, but {lacking[0]} is public data: set WOLFEPACK_DATA")
    assert lacking == []


def test_the_readmes_example_gives_a_feasible_answer_and_two_runs(visit):
    names = visit("README.md").names
    assert names["budget"].contains(names["result"].x)
    assert [run.status for run in names["runs"]] == ["finished"] * 2


def test_the_composition_example_keeps_both_workloads(visit):
    assert len(visit("docs/extending.md").names["total"].workloads()) == 2


def test_the_concepts_page_has_its_examples_checked(visit):
    assert "".join(visit("docs/concepts.md").done).count(">>>") > 10


def test_the_tutorial_on_an_allocation_writes_the_plan(visit):
    plan = visit("docs/tutorial-allocation.md").folder / "offers.csv"
    assert plan.read_text().startswith("customer,")


def test_the_tutorial_on_a_new_solver_ends_in_a_paper_that_compiles(visit):
    folder = visit("docs/tutorial-solver.md").folder
    if not shutil.which("pdflatex"):
        pytest.skip("the tutorial ran, but compiling its paper needs pdflatex on the PATH")
    latex = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    assert subprocess.run(latex, cwd=folder, capture_output=True).returncode == 0


def test_the_example_sweep_has_as_many_trials_as_the_readme_says():
    trials = wolfepack.sweep(ROOT / "examples/step-sizes.yaml", dry_run=True)
    assert f"# {len(trials)} trials" in PAGES["README.md"]


@pytest.mark.parametrize(
    ("language", "code", "complaint"),
    [
        ("sh", "wolfepack run revenue --dataset facebook", "facebook"),
        ("sh", "wolfepack run revenue --dataset absent.csv", "absent.csv"),
        ("sh", "wolfepack run revenue --dataset karate-club --solver pgaa", "pgaa"),
        ("sh", "wolfepack runs --newest", "--newest"),
        ("sh", "true", "say why in NOT_RUN"),
        ("console", "$ wolfepack --version\nwolfepack nine", "wolfepack nine"),
        ("python", "import wolfepack\nwolfepack.load_graph('facebook')", "facebook"),
        ("python", "address = None", "hosts can be replaced"),
        ("python", "print(1)\n```\n\n```text\n2", "The page shows"),
        ("pycon", ">>> 1 + 1\n3", "Expected"),
        ("yaml", "objective: revenue\ndataset: facebook", "facebook"),
        ("yaml", "version: 1\nproblems: [{label: a, objective: revenue, dataset: fb}]", "fb"),
        ("", "wolfepack list", "No rule for a block"),
    ],
)
def test_a_wrong_block_is_caught(tmp_path, language, code, complaint):
    with pytest.raises(Exception) as caught:  # noqa: PT011 (each kind of block has its own error)
        follow(f"```{language}\n{code}\n```\n", tmp_path)
    assert complaint in str(caught.value)


def test_a_public_dataset_is_never_downloaded_and_the_rest_still_runs(tmp_path, monkeypatch):
    monkeypatch.delenv("WOLFEPACK_DATA", raising=False)
    page = "```sh\nwolfepack datasets fetch ego-facebook\nwolfepack list\n```\n"
    followed = follow(page, tmp_path)
    assert followed.lacking == ["facebook_combined.txt.gz"]
    assert followed.done == ["wolfepack list"]
