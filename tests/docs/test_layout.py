"""The rules of docs/architecture.md that import-linter cannot state."""

import ast
import graphlib
from pathlib import Path

ROOT = Path(__file__).parents[2]
TOPS = ("platform", "solvers", "datasets", "cluster", "dashboards", "machine")
MODULES = {
    ".".join(path.relative_to(ROOT / top).with_suffix("").parts).removesuffix(".__init__"): path
    for top in TOPS
    for path in (ROOT / top).rglob("*.py")
}


def imported(path):
    """Wherever the import stands: in a function too, or for type checking only."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in inner)
        elif isinstance(node, ast.Call) and "import" in ast.unparse(node.func):
            yield from (each.value for each in node.args if isinstance(each, ast.Constant))


def test_no_modules_import_each_other_in_a_circle():
    graph = {name: set(imported(path)) & MODULES.keys() for name, path in MODULES.items()}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == MODULES.keys()


def test_top_folders_are_no_packages_and_the_platform_has_few_loose_files():
    assert not any((ROOT / top / "__init__.py").exists() for top in TOPS)
    assert len(list((ROOT / "platform/wolfepack").glob("*.py"))) <= 8
