"""Following a page as a reader would, but in this process and on this machine alone."""

import contextlib
import doctest
import io
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

import pytest
import yaml

import wolfepack
from wolfepack.cli import app
from wolfepack_cluster.nodes.address import connected
from wolfepack_cluster.nodes.runtime import ray

from . import stand_ins
from .manual import ROOT, blocks, parse

_NOTHING_TO_DO = ("text", "csv")
_NAMES_A_HOST = re.compile(r"address|tracking_uri|://")


class NeedsDownload(BaseException):
    """Raised in place of a download. It is no `Exception`, so that no run takes it for its own."""


@dataclass
class Visit:
    """What came of following a page.

    Args:
        folder: Where the page's files and results are.
        names: The variables that its Python blocks left.
        done: The commands, programs, examples and YAML files that worked.
        lacking: The public files for want of which a step was left out.
    """

    folder: Path
    names: dict = field(default_factory=dict)
    done: list = field(default_factory=list)
    lacking: list = field(default_factory=list)


def follow(page, folder):
    """Save each titled block, plan each YAML file, and run each command and program.

    Shown output must have come. Commands that use Ray share this process's connection to it.
    """
    visit = Visit(folder)
    with _working_in(folder):
        _prepare(page)
        for block in blocks(page):
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                complete = _do_block(block, visit)
            if complete and block.output:
                shown = ".*".join(map(re.escape, _rounded(block.output).split("...")))
                complaint = f"The page shows {block.output!r}, but it prints {printed.getvalue()!r}"
                assert re.search(shown, _rounded(printed.getvalue())), complaint
    return visit


@contextlib.contextmanager
def _working_in(folder):
    def refuse_download(url, name, *_):
        raise NeedsDownload(name)

    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.syspath_prepend(folder)
        patch.delenv("WOLFEPACK_WORKSPACE")
        patch.setenv("WOLFEPACK_CACHE", str(folder / "cache"))
        patch.setenv("MPLBACKEND", "agg")
        patch.setattr("wolfepack_datasets.sources.download._download", refuse_download)
        patch.setattr(ray, "tune", stand_ins.Tune, raising=False)
        try:
            yield
        finally:
            # Another page's file of the same name is another module.
            for path in folder.glob("*.py"):
                sys.modules.pop(path.stem, None)


def _prepare(page):
    """Give the current folder what the page takes for granted."""
    shutil.copytree(ROOT / "examples", "examples")
    stand_ins.shorten_example_sweep()
    stand_ins.supply_files(page)
    if "--sweep step-sizes" in page:
        wolfepack.sweep("examples/step-sizes.yaml", wait=False)


def _do_block(block, visit):
    """Do what the block asks of a reader, and say whether all of it could be done."""
    if block.title:
        Path(block.title).write_text(block.code)
    if block.language == "yaml":
        return _attempt(_plan, block.code, visit)
    if block.title or block.language in _NOTHING_TO_DO:
        return True
    if block.language == "python":
        program = block.code if block.output else stand_ins.reduced(block.code)
        return _attempt(_run_python, program, visit)
    if block.language == "pycon":
        return _attempt(_run_doctest, block.code, visit)
    assert block.language in ("sh", "console"), f"No rule for a block of {block.language!r}"
    complete = True
    for line in block.lines():
        if any(re.match(start, line) for start in stand_ins.NOT_RUN):
            complete = False
        else:
            command = line if block.output else stand_ins.reduced(line)
            complete &= _attempt(_run_line, command, visit)
    return complete


def _attempt(action, text, visit):
    try:
        action(text, visit)
    except NeedsDownload as download:
        visit.lacking.append(str(download))
        return False
    except Exception as error:
        error.add_note(f"The manual has: {text}")
        raise
    visit.done.append(text)
    return True


def _plan(code, visit):
    """Build every trial of a sweep. A suite, which has a version, has no dry run, so it is run."""
    path = Path("planned.yaml")
    path.write_text(code)
    if "version" in yaml.safe_load(code):
        result = wolfepack.run_suite(str(path), "pga", seeds=1, call_limit=2, wait=False)
        assert result.standings
    else:
        assert len(wolfepack.sweep(path, dry_run=True))


def _run_python(code, visit):
    assert not _NAMES_A_HOST.search(code), "Only a command's hosts can be replaced"
    exec(code, visit.names)


def _run_doctest(code, visit):
    assert not _NAMES_A_HOST.search(code), "Only a command's hosts can be replaced"
    examples = doctest.DocTestParser().get_doctest(code, visit.names, "the page", None, 0)
    report = io.StringIO()
    outcome = doctest.DocTestRunner().run(examples, out=report.write, clear_globs=False)
    assert outcome.attempted
    assert not outcome.failed, report.getvalue()
    visit.names.update(examples.globs)


def _run_line(line, visit):
    if stand_ins.RUN_ID in line:
        run_id = stand_ins.stored_run(interrupted=" resume " in line)
        line = line.replace(stand_ins.RUN_ID, run_id)
    program, *arguments = shlex.split(line)
    if program == "head":
        print(subprocess.check_output([program, *arguments], text=True))
        return
    assert program == "wolfepack", f"{program} is not run here; say why in NOT_RUN"
    arguments += _overrides(parse(arguments))
    status = app(arguments, prog_name="wolfepack", standalone_mode=False)
    assert not status, f"It ended with status {status}"


def _overrides(given):
    """Flags that keep a command on this machine. Of two values for a flag, the last one counts."""
    flags = []
    if given.get("address"):
        assert connected(), "A command with an address needs the test's own cluster"
        flags += ["--address", str(connected())]
    if given.get("tracking_uri"):
        flags += ["--tracking-uri", f"sqlite:///{Path('server.db').absolute()}"]
    # For `node status`, the parameter of that name is a number of seconds.
    if given.get("wait") is True:
        flags.append("--no-wait")
    return flags


def _rounded(text):
    """The words, with numbers to three digits, on which any processor agrees."""
    numbers = re.sub(r"\d[\d,]*\.\d+", lambda n: f"{float(n[0].replace(',', '')):.3g}", text)
    return " ".join(numbers.split())
