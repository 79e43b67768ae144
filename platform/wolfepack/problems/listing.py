"""Everything that can be asked for by name, with its options, for `list` and the manual."""

from typing import Any

from wolfepack.problems.constraints import CONSTRAINTS
from wolfepack.registry.base import DATA, Registry
from wolfepack.registry.generators import GENERATORS
from wolfepack.registry.objectives import OBJECTIVES, SET_FUNCTIONS
from wolfepack.registry.options import REQUIRED, options_of
from wolfepack.registry.solvers import SOLVERS, STEP_RULES

REGISTRIES: list[Registry[Any]] = [
    *(OBJECTIVES, SET_FUNCTIONS, CONSTRAINTS),
    *(SOLVERS, STEP_RULES, GENERATORS),
]


def spelled_options(registry: Registry[Any], name: str) -> list[str]:
    """Each as key=default, or as the key alone if it has no default."""
    defaults: dict[str, object] = {}
    for key, option in options_of(registry.find(name)).items():
        if option.default is not REQUIRED and (nested := registry.of(option)):
            inner = nested.describe(option.default)
            defaults |= {key: inner.name, **inner.options}
        elif key not in (*DATA, "variables"):
            defaults[key] = None if option.default is REQUIRED else option.default
    return [key if value is None else f"{key}={value}" for key, value in defaults.items()]
