"""The manual's code and commands run as they are printed."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from commands import user_environment

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)


def blocks(page, language):
    return [code for kind, _, code in BLOCK.findall((ROOT / page).read_text()) if kind == language]


@pytest.mark.slow
def test_the_readmes_example_runs():
    [example] = blocks("README.md", "python")
    exec(example, names := {})
    assert names["budget"].contains(names["result"].x)
    assert [run.status for run in names["runs"]] == ["finished"] * 2


def test_the_composition_example_runs():
    exec(blocks("docs/extending.md", "python")[-1], names := {})
    assert len(names["total"].workloads()) == 2


def test_the_concepts_examples_print_what_they_show():
    text = "\n".join(blocks("docs/concepts.md", "pycon"))
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, "", "", 0))
    assert outcome.attempted > 10
    assert outcome.failed == 0


def test_links_between_pages_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)


def follow(page, folder):
    """Save each titled block and run each command and program. Shown output must have come."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = user_environment(PATH=path, WOLFEPACK_WORKSPACE="", MPLBACKEND="agg")
    printed = ""
    for language, title, code in BLOCK.findall((ROOT / page).read_text()):
        if title:
            (folder / title).write_text(code)
        elif language == "text":
            shown = ".*".join(map(re.escape, _rounded(code).split("...")))
            assert re.search(shown, _rounded(printed)), printed
        else:
            command = {"sh": ["bash", "-ec"], "python": [sys.executable, "-c"]}[language]
            done = subprocess.run(
                [*command, code], cwd=folder, env=environment, capture_output=True, text=True
            )
            assert done.returncode == 0, done.stderr
            printed = done.stdout


def _rounded(text):
    """The words, with numbers to three digits, on which any processor agrees."""
    numbers = re.sub(r"\d[\d,]*\.\d+", lambda n: f"{float(n[0].replace(',', '')):.3g}", text)
    return " ".join(numbers.split())


@pytest.mark.slow
def test_the_tutorial_on_an_allocation(tmp_path):
    follow("docs/tutorial-allocation.md", tmp_path)
    assert (tmp_path / "offers.csv").read_text().startswith("customer,")


@pytest.mark.slow
def test_the_tutorial_on_a_new_solver(tmp_path):
    follow("docs/tutorial-solver.md", tmp_path)
    if not shutil.which("pdflatex"):
        pytest.skip("the tutorial ran, but compiling its paper needs pdflatex on the PATH")
    latex = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    assert subprocess.run(latex, cwd=tmp_path, capture_output=True).returncode == 0
