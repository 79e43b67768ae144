"""Every command, dataset and page that the manual or `--help` mentions exists. Nothing is run."""

import re

import pytest
import typer

from wolfepack.problems.dataset_options import read_options, split_path
from wolfepack.registry.choices import Choice
from wolfepack.registry.generators import GENERATORS
from wolfepack_datasets.sources.catalog import ENTRIES

from . import stand_ins
from .manual import (
    PAGES,
    ROOT,
    arguments_of,
    blocks,
    find_command,
    help_examples,
    inline_code,
    parse,
    shell_lines,
)

SHELL_LINES = [line for page in PAGES.values() for line in shell_lines(page)]
BLOCK_CODE = [block.code for page in PAGES.values() for block in blocks(page)]
INLINE_CODE = [span for page in PAGES.values() for span in inline_code(page)]
BLOCK_COMMANDS = [line for line in SHELL_LINES if arguments_of(line)]
INLINE_COMMANDS = [span for span in INLINE_CODE if span.startswith("wolfepack ")]

DATASET_IN_CODE = re.compile(r"""(?:dataset"?[=:] ?|load_graph\(|load_matrix\()"([^"]+)""")
"""A dataset's text as a keyword, a dict's entry or a loader's argument."""


def datasets_in(line):
    """The datasets that a command, or a part of one, names."""
    named = re.findall(r"(?:--dataset[ =]|\bdataset=|\bdatasets (?:info|fetch) )([^\s\"']+)", line)
    # A word in capitals stands for any dataset.
    return [text for text in named if not text.isupper()]


def exists(dataset):
    """Whether it is in the catalog, is a generator's, or is a file that the tests have."""
    path, options = split_path(dataset.removeprefix("matrix:"))
    if path in stand_ins.FILES or (ROOT / path).is_file():
        read_options(options, None)
        return True
    name = Choice.parse(dataset).name
    return name in ENTRIES or name in GENERATORS.built_in


def parse_error(line):
    """Why the line's arguments to `wolfepack` are refused, or None if they are not."""
    try:
        parse(arguments_of(line))
    except (AssertionError, typer.TyperException) as error:
        return repr(error)
    return None


def test_commands_are_found_in_blocks_in_prose_and_in_nested_help():
    assert "wolfepack node start --head" in BLOCK_COMMANDS
    assert "wolfepack run --help" in INLINE_COMMANDS
    assert "wolfepack suite list gset" in help_examples()


@pytest.mark.parametrize("line", sorted({*BLOCK_COMMANDS, *help_examples()}))
def test_a_whole_command_parses(line):
    assert arguments_of(line)
    assert parse_error(line) is None


@pytest.mark.parametrize("span", sorted(set(INLINE_COMMANDS)))
def test_a_command_in_prose_is_only_named_or_else_parses(span):
    _, rest = find_command(arguments_of(span))
    assert not rest or parse_error(span) is None


@pytest.mark.parametrize(
    "line",
    [
        "wolfepack rnu revenue",
        "wolfepack suite start quick",
        "wolfepack run revenue --data karate-club",
        "wolfepack run revenue --iterations many",
        "wolfepack run --dataset karate-club",
        "sbatch deploy/wolfepack.sbatch sweep sweep.yaml --shards 2",
        "ray exec up.yaml 'wolfepack sweep sweep.yaml --shards 2'",
    ],
)
def test_a_wrong_command_does_not_parse(line):
    assert parse_error(line) is not None


def test_every_dataset_that_is_named_exists():
    lines = [*SHELL_LINES, *INLINE_CODE, *help_examples()]
    named = {dataset for line in lines for dataset in datasets_in(line)}
    named |= {text for code in BLOCK_CODE + INLINE_CODE for text in DATASET_IN_CODE.findall(code)}
    assert {"ego-facebook", "gset-g70", "kernel.npy"} <= named
    assert [dataset for dataset in named if not exists(dataset)] == []


@pytest.mark.parametrize(
    "text",
    [
        "wolfepack run revenue --dataset facebook",
        "wolfepack datasets fetch facebook",
        "--dataset absent.csv:weight=minutes",
        'wolfepack.run("revenue", dataset="facebook")',
        'wolfepack.load_graph("facebook")',
    ],
)
def test_a_dataset_that_does_not_exist_is_caught(text):
    [dataset] = datasets_in(text) + DATASET_IN_CODE.findall(text)
    assert not exists(dataset)


def test_every_exception_to_running_a_line_as_printed_is_needed():
    patterns = [*stand_ins.NOT_RUN, *(each.pattern for each in stand_ins.REDUCTIONS)]
    for pattern in patterns:
        assert any(re.search(pattern, code) for code in SHELL_LINES + BLOCK_CODE), pattern


def test_links_between_pages_lead_somewhere():
    for name, page in PAGES.items():
        for target in re.findall(r"\]\((?!http)([^)#]+)", page):
            assert ((ROOT / name).parent / target).exists(), (name, target)
