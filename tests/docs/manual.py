"""What the manual shows: its pages, their blocks, and the commands in blocks, prose and help."""

import re
import shlex
import textwrap
from dataclasses import dataclass
from pathlib import Path

import typer.main

from wolfepack.cli import app

ROOT = Path(__file__).parents[2]
WOLFEPACK = typer.main.get_command(app)

GENERATED = ROOT / "docs/index.md"
"""`make docs` copies the README to this page."""

PAGES = {
    str(path.relative_to(ROOT)): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if path != GENERATED
}

_BLOCK = re.compile(
    r'^ *```(?P<language>\w*)(?: title="(?P<title>.+?)")?\n(?P<code>.*?)^ *```',
    re.DOTALL | re.MULTILINE,
)
_PROMPT = "$ "


@dataclass(frozen=True)
class Block:
    """A fenced block of a page.

    Args:
        language: The word after the fence.
        title: The name of the file that a reader saves it as, if any.
        code: What stands between the fences.
        output: What the page says that it prints. That is the `text` block straight after it, or
            the last line of a `console` block, whose other lines hold times.
    """

    language: str
    title: str | None
    code: str
    output: str | None

    def lines(self):
        """Its shell commands, each on one line and without its comment."""
        lines = self.code.replace("\\\n", " ").splitlines()
        if self.language == "console":
            lines = [line.removeprefix(_PROMPT) for line in lines if line.startswith(_PROMPT)]
        elif self.language != "sh":
            return []
        bare = (re.sub(r"(^|\s)#.*", "", line) for line in lines)
        return [" ".join(line.split()) for line in bare if line]


def blocks(page):
    """The blocks in a page's text, in order."""
    matches = list(_BLOCK.finditer(page))
    found = []
    for match, following in zip(matches, [*matches[1:], None], strict=False):
        code = textwrap.dedent(match["code"])
        output = None
        if match["language"] == "console":
            output = code.splitlines()[-1]
        elif following and following["language"] == "text":
            prose_between = page[match.end() : following.start()].strip()
            output = None if prose_between else following["code"]
        found.append(Block(match["language"], match["title"], code, output))
    return found


def shell_lines(page):
    """The shell commands in all of a page's blocks."""
    return [line for block in blocks(page) for line in block.lines()]


def inline_code(page):
    """What stands between backticks in a page's prose."""
    spans = re.findall(r"`([^`]+)`", _BLOCK.sub("", page))
    return [" ".join(span.split()) for span in spans]


def help_examples(command=WOLFEPACK):
    """The examples that `--help` prints, for a command and all those under it."""
    _heading, *examples = (command.epilog or "").split("\n\n")
    for inner in getattr(command, "commands", {}).values():
        examples += help_examples(inner)
    return examples


def arguments_of(line):
    """The arguments that a shell line gives to `wolfepack`, itself or through a launcher.

    The launchers are `sbatch wolfepack.sbatch ...` and `ray exec FILE 'wolfepack ...'`.
    """
    program, *words = shlex.split(line)
    if program == "wolfepack":
        return words
    for position, word in enumerate(words):
        if word.endswith("wolfepack.sbatch"):
            return words[position + 1 :]
        if word.startswith("wolfepack "):
            return arguments_of(word)
    return []


def find_command(arguments):
    """The command that the first arguments name, and the arguments that are left for it."""
    command = WOLFEPACK
    rest = list(arguments)
    while rest and hasattr(command, "commands") and not rest[0].startswith("-"):
        name = rest.pop(0)
        assert name in command.commands, f"{command.name} has no command {name}"
        command = command.commands[name]
    return command, rest


def parse(arguments):
    """The value of each of the command's parameters. Nothing is run."""
    command, rest = find_command(arguments)
    if rest in (["--help"], ["--version"]):
        return {}
    return command.make_context(command.name, rest).params
