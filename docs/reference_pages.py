"""A Sphinx extension that writes the front page from the README, and the reference from code."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer.main

import wolfepack
from wolfepack.cli import app
from wolfepack.problems.listing import REGISTRIES, spelled_options

DOCS = Path(__file__).parent
PAGES = {
    "objectives": ("Objectives and maps", ("objectives",)),
    "constraints": ("Constraints", ("constraints",)),
    "solvers": ("Solvers and step rules", ("algorithms",)),
}
OTHER = "functions"
CONTENTS = {
    "Start": "concepts tutorial-allocation tutorial-solver",
    "Problems": "running objectives constraints datasets formats",
    "Solving": "solvers auto certificates referee extending",
    "Experiments": "sweeps suites results report paper",
    "At scale": "sharding cluster scaling performance",
    "Reference": "reference/* upgrading architecture",
}


def setup(sphinx: Any) -> None:
    pages = {
        "index": "\n".join(_front_page()),
        "reference/commands": "\n".join(["# Commands", *_commands(typer.main.get_command(app))]),
        "reference/names": "\n".join(_names()),
        f"reference/{OTHER}": _python(OTHER, "Functions and results"),
        **{f"reference/{page}": _python(page, title) for page, (title, _) in PAGES.items()},
    }
    (DOCS / "reference").mkdir(exist_ok=True)
    for name, text in pages.items():
        (DOCS / f"{name}.md").write_text(text)


def _front_page() -> Iterator[str]:
    readme = (DOCS.parent / "README.md").read_text()
    yield readme.replace("](docs/", "](").replace("](LICENSE", "](../LICENSE")
    for caption, pages in CONTENTS.items():
        yield from ("```{toctree}", ":hidden:", ":glob:", f":caption: {caption}")
        yield from (*pages.split(), "```")


def _page_of(thing: Any) -> str:
    folders = set(thing.__module__.split("."))
    shipped = thing.__module__.startswith("wolfepack_solvers")
    return next((page for page, (_, own) in PAGES.items() if shipped and folders & {*own}), OTHER)


def _python(page: str, title: str) -> str:
    things = [getattr(wolfepack, name) for name in wolfepack.__all__]
    chosen = sorted((each for each in things if _page_of(each) == page), key=inspect.isclass)
    lines = [f"# {title}\n", "`import wolfepack` offers each of these.\n", "```{eval-rst}"]
    for each in chosen:
        kind = "class" if inspect.isclass(each) else "function"
        lines += [
            f".. auto{kind}:: wolfepack.{each.__name__}",
            "   :members:" * (kind == "class"),
            "",
        ]
    return "\n".join([*lines, "```"])


def _names() -> Iterator[str]:
    yield "# Names and options\n"
    yield "Write a name and its options as `name:key=value,key=value`."
    for registry in REGISTRIES:
        yield f"\n## {registry.kind.capitalize()}s\n"
        yield "| Name | Options | What it is |\n|---|---|---|"
        for name, factory in registry.built_in.items():
            options = " ".join(f"`{option}`" for option in spelled_options(registry, name))
            summary, shown = (inspect.getdoc(factory) or "").partition("\n")[0], f"`{name}`"
            if getattr(factory, "__name__", None) in wolfepack.__all__:
                shown = f"[{shown}](#wolfepack.{factory.__name__})"
            yield f"| {shown} | {options} | {_cell(summary)} |"


def _commands(command: Any, path: str = "wolfepack") -> Iterator[str]:
    yield f"\n## {path}\n\n{command.help}\n"
    if shown := [each for each in command.params if not getattr(each, "hidden", False)]:
        yield "| Argument | Meaning |\n|---|---|"
    for each in shown:
        flags = " / ".join([*each.opts, *each.secondary_opts])
        spelled = f"{flags} {each.metavar or ''}".strip() if "--" in flags else flags.upper()
        yield f"| <code style='white-space: nowrap'>{_cell(spelled)}</code> | {_cell(each.help)} |"
    if command.epilog:
        yield "\n".join(["\n```sh", *command.epilog.split("\n\n")[1:], "```"])
    for name, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{path} {name}")


def _cell(text: str | None) -> str:
    return re.sub(r"[|<>*\[]", lambda match: f"&#{ord(match[0])};", text or "")
