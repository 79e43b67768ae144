"""MkDocs hooks: the front page from the README, and the reference from the code."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer.main
from mkdocs.structure.files import File, Files

import wolfepack
from wolfepack.cli import app
from wolfepack.problems.listing import REGISTRIES, spelled_options

ROOT = Path(__file__).parents[1]
PAGES = {
    "objectives": ("Objectives and maps", ("objectives",)),
    "constraints": ("Constraints", ("constraints",)),
    "solvers": ("Solvers and step rules", ("algorithms", "baselines")),
}
OTHER = "functions"


def on_files(files: Files, config: Any) -> Files:
    pages = {
        "index.md": (ROOT / "README.md").read_text().replace("](docs/", "]("),
        "reference/commands.md": "\n".join(["# Commands", *_commands(typer.main.get_command(app))]),
        "reference/names.md": "\n".join(_names()),
        f"reference/{OTHER}.md": _python(OTHER, "Functions and results"),
        **{f"reference/{page}.md": _python(page, title) for page, (title, _) in PAGES.items()},
    }
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    for path in [ROOT / "LICENSE", *filter(Path.is_file, (ROOT / "examples").iterdir())]:
        name = path.relative_to(ROOT).as_posix()
        files.append(File.generated(config, name, content=path.read_bytes()))
    return files


def on_page_markdown(markdown: str, **context: Any) -> str:
    """On the site the examples are beside the pages."""
    return markdown.replace("](../examples/", "](examples/")


def _page_of(thing: Any) -> str:
    folders = set(thing.__module__.split("."))
    shipped = thing.__module__.startswith("wolfepack_solvers")
    return next((page for page, (_, own) in PAGES.items() if shipped and folders & {*own}), OTHER)


def _python(page: str, title: str) -> str:
    things = [getattr(wolfepack, name) for name in wolfepack.__all__]
    chosen = sorted((each for each in things if _page_of(each) == page), key=inspect.isclass)
    entries = (f"::: {each.__module__}.{each.__name__}\n" for each in chosen)
    return "\n".join([f"# {title}\n", "`import wolfepack` offers each of these.\n", *entries])


def _names() -> Iterator[str]:
    yield "# Names and options\n"
    yield "Write a name and its options as `name:key=value,key=value`. `wolfepack list` has all."
    for registry in REGISTRIES:
        yield f"\n## {registry.kind.capitalize()}s\n"
        yield "| Name | Options | What it is |\n|---|---|---|"
        for name, factory in registry.built_in.items():
            options = " ".join(f"`{option}`" for option in spelled_options(registry, name))
            summary, shown = (inspect.getdoc(factory) or "").partition("\n")[0], f"`{name}`"
            if getattr(factory, "__name__", None) in wolfepack.__all__:
                shown = f"[{shown}][{factory.__module__}.{factory.__name__}]"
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
