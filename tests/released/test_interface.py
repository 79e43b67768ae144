"""Whatever a release offered is still offered. Adding to it is free.

Each release's interface.json has a line for each name, member, flag, registry entry, set of keys
and table. The release wrote it, by running this file with WOLFEPACK_PIN set to its folder's name;
never rewrite a line to make a test pass. Everything is reached as a user would reach it, so modules
may move.

Two tests make new results, with MLflow and one with Ray: -k "not new_results" leaves them out.
"""

import ast
import dataclasses
import functools
import inspect
import json
import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pyarrow.parquet as pq
import pytest
import typer

import wolfepack
from released.packing import write_sections
from wolfepack.cli import app

RELEASES = {"0.1": "5934d09", "0.2": "795cb56"}
"""Each release's folder, and its commit."""
PROTOCOLS = {"__call__", "__bool__", "__len__", "__iter__", "__getitem__", "__enter__", "__exit__"}
PROTOCOLS |= {f"__{side}{name}__" for side in ("", "r") for name in ("add", "sub", "mul", "neg")}
REGISTRIES = ("objective", "set function", "constraint", "solver", "step rule", "generator")


def spelled(default):
    """A default as text that names no module and no address."""
    if dataclasses.is_dataclass(default) and not isinstance(default, type):
        return f"{type(default).__name__}()"
    return default.__name__ if inspect.isroutine(default) else repr(default)


def parameters(function):
    """Each as in the source, marked / if positional only and * if keyword only."""
    marks = {"POSITIONAL_ONLY": "/", "KEYWORD_ONLY": "*", "VAR_POSITIONAL": "..."}
    marks |= {"VAR_KEYWORD": "**"}
    made = {
        field.name: field.default_factory()
        for field in (dataclasses.fields(function) if dataclasses.is_dataclass(function) else ())
        if field.default_factory is not dataclasses.MISSING
    }
    return [
        marks.get(each.kind.name, "")
        + each.name
        + ("" if each.default is each.empty else f"={spelled(made.get(each.name, each.default))}")
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]


def ours(thing):
    return (getattr(thing, "__module__", None) or "").startswith("wolfepack")


def describe_class(name, kind):
    """Its constructor, public bases and methods. Fields and properties are all just attributes."""
    found, attributes = {}, set()
    if not issubclass(kind, BaseException):
        found[f"{name}()"] = parameters(kind)
    for base in filter(ours, kind.__mro__):
        attributes |= {*vars(base), *inspect.get_annotations(base)}
        for method in filter(inspect.isfunction, vars(base).values()):
            attributes |= assigned(method)
    attributes = {each for each in attributes if each in PROTOCOLS or not each.startswith("_")}
    for member in sorted(attributes):
        value = getattr(kind, member, None)
        if inspect.isfunction(value) or inspect.ismethod(value):
            found[f"{name}.{member}()"] = parameters(value)
            attributes.remove(member)
    bases = (
        base.__name__
        for base in kind.__mro__[1:-1]
        if base.__module__ == "builtins" or base.__name__ in wolfepack.__all__
    )
    return {name: sorted(attributes), f"{name} is a": sorted(bases), **found}


@functools.cache
def assigned(method):
    """The attributes that a method sets on its instance."""
    try:
        tree = ast.parse(f"if 1:\n{textwrap.indent(inspect.getsource(method), ' ')}")
    except OSError:  # Written by a dataclass.
        return set()
    return {
        node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and getattr(node.value, "id", None) == "self"
    }


def describe_python():
    found = {}
    for name in wolfepack.__all__:
        thing = getattr(wolfepack, name)
        if inspect.isclass(thing):
            found |= describe_class(name, thing)
        elif callable(thing):
            found[f"{name}()"] = parameters(thing)
    return found


def describe_command(name, command):
    """Arguments are in order, like a signature. Each spelling of a flag is a fact of its own."""
    arguments, flags = [], []
    for each in command.params:
        default = "" if each.required else f"={each.default!r}"
        if each.param_type_name == "argument":
            arguments.append(("..." if each.nargs == -1 else "") + each.name + default)
        else:
            takes = "" if each.is_flag else " VALUE..." if each.multiple else " VALUE"
            flags += [f"{flag}{takes}{default}" for flag in (*each.opts, *each.secondary_opts)]
    required = sorted(flag for flag in flags if "=" not in flag)
    found = {f"{name} ()": arguments, name: flags, f"{name} needs ()": required}
    for word, inner in getattr(command, "commands", {}).items():
        found |= describe_command(f"{name} {word}", inner)
    return found


def describe_registry(command):
    """The first two columns of each table that is listed. A cell may be folded over lines."""
    found = {}
    for table in command("list").split("\n\n"):
        header, *lines = table.strip("\n").splitlines() or [""]
        titles = list(re.finditer(r"\S+( \S+)*", header))
        if len(titles) < 3 or titles[0][0] not in (*REGISTRIES, "dataset"):
            continue
        start, end = titles[1].start(), titles[2].start()
        for line in lines[1:]:
            if name := line[:start].strip():
                options = found[f"{titles[0][0]} {name}"] = []
            options += line[start:end].split()
    return found


def keys(tree, prefix=""):
    """Dotted, down to where the keys are a user's own: options, files, axes and points."""
    found = []
    for key, value in tree.items():
        found.append(prefix + key)
        if isinstance(value, dict) and key not in ("options", "files", "parameters", "points"):
            found += keys(value, f"{prefix}{key}.")
    return found


def all_keys(objects):
    return sorted({key for each in objects for key in keys(each)})


def columns(schema):
    """A column with no values has no type yet, and is left out."""
    return [f"{field.name}: {field.type}" for field in schema if str(field.type) != "null"]


def changes_to_signature(old, new):
    def positional(each):
        return [text for text in each if not text.startswith(("*", "..."))]

    def name(text):
        return text.lstrip("*/.").partition("=")[0]

    def serves(now, then):
        """A parameter may gain a default, or a second way to be passed."""
        if then.startswith(("**", "...")):
            return now[:2] == then[:2]
        spellings = (then, then.lstrip("*/"))
        return now in spellings or now.partition("=")[0] in spellings

    found = [f"lost {then}" for then in old if not any(serves(now, then) for now in new)]
    order = list(map(name, positional(old)))
    if list(map(name, positional(new)))[: len(order)] != order:
        found.append("changed its order")
    added = (text for text in new if name(text) not in map(name, old))
    return found + [f"needs {text}" for text in added if not re.search(r"=|^\*\*|^\.\.\.", text)]


def losses(released, current):
    """What `current` lacks or has changed. An entry that ends in () is a signature."""
    found = []
    for entry, old in released.items():
        if entry not in current:
            found.append(f"{entry} is gone")
        elif entry.endswith("()"):
            found += [f"{entry} {text}" for text in changes_to_signature(old, current[entry])]
        else:
            found += [f"{entry} lost {text}" for text in old if text not in current[entry]]
    return found


def pinned(release):
    path = Path(__file__).with_name(release) / "interface.json"
    return json.loads(path.read_text()) if path.exists() else {}


def lost_from(section, current):
    """What any release had in this section, and `current` lacks."""
    release = os.environ.get("WOLFEPACK_PIN")
    if release and section not in pinned(release):
        path = Path(__file__).with_name(release) / "interface.json"
        write_sections(pinned(release) | {section: current}, path)
    snapshots = [pinned(release)[section] for release in RELEASES]
    assert all(snapshots)
    return [loss for snapshot in snapshots for loss in losses(snapshot, current)]


def printed_by_a_process(line):
    """Ray and MLflow then leave nothing behind in the process of the tests."""
    arguments = [sys.executable, "-c", "from wolfepack.cli import main; main()", *line.split()]
    done = subprocess.run([*arguments, "--json"], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return [json.loads(text) for text in done.stdout.splitlines()]


def test_the_public_names_remain():
    assert not lost_from("names", {"wolfepack": list(wolfepack.__all__)})
    assert [len(pinned(release)["names"]["wolfepack"]) for release in RELEASES] == [91, 123]


def test_classes_and_functions_keep_their_members_and_signatures():
    assert not lost_from("python", describe_python())


def test_commands_keep_their_arguments_and_flags():
    assert not lost_from("commands", describe_command("wolfepack", typer.main.get_command(app)))


def test_the_registry_keeps_its_names_options_and_defaults(command):
    assert not lost_from("registry", describe_registry(command))


def test_commands_keep_their_json_keys(project, printed):
    lines = (
        "runs",
        "sweep sweep.yaml",
        "sweep sweep.yaml --dry-run",
        "check revenue --dataset karate-club --trials 20",
        "datasets info karate-club",
        "datasets info edges.csv",
        "datasets info random-kernel:items=3",
        "datasets stores",
        "evaluate revenue --dataset edges.csv --allocation costs.csv",
    )
    assert not lost_from("json", {line: all_keys(printed(line)) for line in lines})


def test_loaded_tables_keep_their_columns_and_types(project):
    runs = wolfepack.load_runs()
    tables = {
        "load_runs": runs,
        "load_trajectories": wolfepack.load_trajectories(runs),
        "sweep": wolfepack.sweep("sweep.yaml"),
        "sweep, dry": wolfepack.sweep("sweep.yaml", dry_run=True),
    }
    assert not lost_from("tables", {name: columns(each.schema) for name, each in tables.items()})


def test_new_results_of_run_keep_their_keys_and_columns(project):
    (run,) = printed_by_a_process(
        "run revenue --dataset edges.csv --solver pga --iterations 2 --round --workspace new"
    )
    folder = project / "new" / "runs" / run["run_id"]
    found = {
        "--json": all_keys([run]),
        "spec.json": all_keys([json.loads((folder / "spec.json").read_text())]),
        "run table": columns(pq.read_schema(f"new/table/{run['run_id']}.parquet")),
        "trajectory": columns(pq.read_schema(folder / "trajectory.parquet")),
        "solution": columns(pq.read_schema(folder / "solution.parquet")),
    }
    assert not lost_from("run", found)


def test_new_results_of_scale_keep_their_keys_and_columns(project):
    rows = printed_by_a_process(
        "scale revenue --dataset karate-club --shards 1 --steps 1 --repeats 1 --workspace new"
    )
    (table,) = (project / "new" / "scaling").glob("*.parquet")
    found = {"--json": all_keys(rows), "scaling table": columns(pq.read_schema(table))}
    assert not lost_from("scale", found)


@pytest.mark.parametrize(
    ("later", "complaint"),
    [
        (lambda a, *, c=2: 0, "lost b=1"),
        (lambda a, d=1, *, c=2: 0, "lost b=1"),
        (lambda a, b=5, *, c=2: 0, "lost b=1"),
        (lambda a, b, *, c=2: 0, "lost b=1"),
        (lambda a, *, b=1, c=2: 0, "lost b=1"),
        (lambda a, /, b=1, *, c=2: 0, "lost a"),
        (lambda a, b=1: 0, "lost *c=2"),
        (lambda a, d=0, b=1, *, c=2: 0, "changed its order"),
        (lambda a, b=1, *, c=2, d: 0, "needs *d"),
    ],
)
def test_a_changed_signature_is_a_loss(later, complaint):
    released = {"f()": parameters(lambda a, b=1, *, c=2: 0)}
    assert f"f() {complaint}" in losses(released, {"f()": parameters(later)})


@pytest.mark.parametrize(
    "later",
    [
        lambda a, b=1, d=0, *, c=2: 0,
        lambda a, b=1, *, d=0, c=2: 0,
        lambda a=0, b=1, c=2, **more: 0,
    ],
)
def test_a_wider_signature_is_no_loss(later):
    released = {"f()": parameters(lambda a, b=1, *, c=2: 0)}
    assert not losses(released, {"f()": parameters(later)})


def test_a_missing_or_retyped_column_is_a_loss_and_a_new_one_is_not():
    released = {"table": ["x: double"]}
    assert losses(released, {}) == ["table is gone"]
    assert losses(released, {"table": ["x: float"]}) == ["table lost x: double"]
    assert not losses(released, {"table": ["y: int64", "x: double"], "other": []})


def test_a_method_taken_from_a_real_class_is_a_loss(monkeypatch):
    owner = next(base for base in wolfepack.Graph.__mro__ if "to_scipy" in vars(base))
    monkeypatch.delattr(owner, "to_scipy")
    assert "Graph.to_scipy() is gone" in lost_from("python", describe_python())
