"""The plug-ins that the manual shows pass their own checks."""

import re
from pathlib import Path

import wolfepack

ROOT = Path(__file__).parents[2]


def test_each_plug_in_of_the_page_passes_the_check_that_follows_it(tmp_path, monkeypatch):
    page = (ROOT / "docs/extending.md").read_text()
    for name, code in re.findall(r'```python title="(.+?)"\n(.*?)```', page, re.DOTALL):
        (tmp_path / name).write_text(code)
    monkeypatch.chdir(tmp_path)
    commands = re.findall(r"^wolfepack check (\S+)(?: --dataset (\S+))?", page, re.MULTILINE)
    reports = [wolfepack.check(text, dataset or None, trials=5) for text, dataset in commands]
    assert [*map(bool, reports)] == [True] * 3
    assert reports[1]["resumes"].holds


def test_the_example_with_no_gradient_declares_what_is_true():
    assert wolfepack.check(f"{ROOT}/examples/demand.py:Demand", "karate-club")
