"""Tables as LaTeX, which is compiled, and as Markdown, which is parsed."""

import shutil
import subprocess

import pytest
from markdown_it import MarkdownIt

from made_up import HOSTILE, scaling_study, step_size_sweep
from wolfepack_dashboards.model import Column, Table
from wolfepack_dashboards.report import compose
from wolfepack_dashboards.typesetting import cells, latex, markdown

NAMES = (
    *HOSTILE,
    *("[a]_b 50% #1 & ~^|", "*x* `y` --z", r"\errmessage{ran}", "Erdős–Rényi λ ß ﬁ 🙂"),
)
NAMED = Table(
    NAMES[6],
    [Column(NAMES[8], "solver"), Column(NAMES[7], "number")],
    [(name, -1234.5) for name in NAMES],
    NAMES[4],
    bold=[(0, 1)],
    footer=[[NAMES[6], "5%"]],
)


def compiled(folder, tables):
    """The log of pdfLaTeX, on a document of these tables."""
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex on the PATH")
    body = "\\clearpage\n".join(map(latex, tables))
    preamble = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (folder / "paper.tex").write_text(f"{preamble}\n{body}\\end{{document}}\n", encoding="ascii")
    command = ["pdflatex", "-no-shell-escape", "-halt-on-error", "-interaction=batchmode", "paper"]
    code = subprocess.run(command, cwd=folder, capture_output=True, timeout=120).returncode
    log = (folder / "paper.log").read_text(errors="replace")
    assert code == 0, log[-2000:]
    return log


@pytest.mark.slow
def test_every_table_compiles_and_fits_its_page_whatever_the_names(tmp_path):
    report = compose("sweep", step_size_sweep(tmp_path).table(), scaling_study())
    long = Table("Long", NAMED.columns, [(f"G{i}", float(i)) for i in range(130)])
    log = compiled(tmp_path, [NAMED, long, *(table for _, table in report.tables())])
    for trouble in ("Overfull", "Float too large", "Missing character"):
        assert trouble not in log


def test_a_long_table_is_continued_with_its_heading_and_ends_with_its_footer():
    rows = [(f"G{i}", float(i)) for i in range(71)]
    columns = [Column("Problem"), Column("Mine", "number")]
    text = latex(Table("Cuts", columns, rows, bold=[(70, 1)], footer=[["Mean", "35"]]))
    first, second = text.split(r"\begin{table}")[1:]
    assert all("Problem & Mine" in part for part in (first, second))
    assert "Mean" not in first
    assert r"G70 & \textbf{70}" in second
    assert text.count(" & ") == 71 + 3


def test_latex_sets_a_power_of_ten_in_a_figure_and_not_in_a_name():
    table = Table("", [Column("Solver"), Column("p", "rough")], [("pga:scale=1e-05", 6.1e-5)])
    assert r"pga:scale=1e-05 & 6.1$\times10^{-5}$" in latex(table)


def test_markdown_gives_back_each_name_as_text():
    tokens = MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(markdown(NAMED))
    inlines = [token.children for token in tokens if token.type == "inline"]
    texts = ["".join(child.content for child in children) for children in inlines]
    assert texts[2:-3:2] == list(NAMES)
    assert {c.type for children in inlines for c in children} == {
        *("text", "strong_open", "strong_close")
    }


def test_figures_are_rounded_for_reading_but_a_proved_share_never_up():
    kinds = ("number", "number", "percent", "proven", "rank")
    rows = [(11624.0, 11623.0, 2e-5, 0.99999, 1.5), (11624.0, 11623.5, -1e-9, None, None)]
    rows.append((9.9999999, 0.5, 0.5, 0.5, 1.0))
    assert cells(Table("", [Column("", kind) for kind in kinds], rows)) == [
        ["11,624", "11,623", "<0.01%", "≥ 99.99%", "1.50"],
        ["11,624.0", "11,623.5", "0.00%", "–", "–"],
        ["10.0000", "0.5000", "50.00%", "≥ 50.00%", "1.00"],
    ]
