"""Building named things from text.

An option that is itself registered, such as a solver's step rule, is named by its value, and its
own options follow in the same list: `two-phase:inner=pga,step=sqrt,scale=10`.
"""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, is_dataclass
from importlib.metadata import entry_points
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, TypeVar

from wolfepack.registry.choices import Choice, canonical, unknown
from wolfepack.registry.options import REQUIRED, Option, options_of
from wolfepack.registry.plugins import load_plugin
from wolfepack_solvers.errors import InputError
from wolfepack_solvers.numerics.vectors import Numbers

Product = TypeVar("Product")

DATA = ("graph", "matrix")
"""A parameter with one of these names receives the dataset."""


class Supplier(Protocol):
    def data(self, wanted: str, by: str) -> Any: ...
    def numbers(self, option: str, text: str) -> Any: ...


class Built(NamedTuple, Generic[Product]):
    product: Product
    choice: Choice
    """The choice with every default filled in."""


@dataclass(frozen=True)
class Registry(Generic[Product]):
    kind: str
    base: type[Any]
    built_in: Mapping[str, Callable[..., Product]]
    adapter: Callable[..., Product] | None = None
    """What makes a product of a user's plain function. By default the function returns one."""

    _all: ClassVar[list["Registry[Any]"]] = []

    def __post_init__(self) -> None:
        self._all.append(self)

    @classmethod
    def of(cls, option: Option) -> "Registry[Any] | None":
        """The registry that this option's values come from, if there is one."""
        if not isinstance(option.type, type):
            return None
        return next((each for each in cls._all if issubclass(option.type, each.base)), None)

    def names(self) -> list[str]:
        """Our own names, then those that installed packages add as entry points."""
        return list(dict.fromkeys([*self.built_in, *self._installed()]))

    def find(self, name: str) -> Callable[..., Product]:
        if name in self.built_in:
            return self.built_in[name]
        location, _, rest = name.partition(":")
        if rest and canonical(location) in self.built_in:
            raise InputError(f"Options are key=value, separated by commas, not {rest!r}.")
        reference = name if rest else self._installed().get(name)
        if reference is None:
            raise unknown(self.kind, name, self.names())
        factory: Callable[..., Product] = load_plugin(reference)
        if callable(factory) and not isinstance(factory, type):
            return functools.partial(self.adapter, factory) if self.adapter else factory
        if not (isinstance(factory, type) and issubclass(factory, self.base)):
            raise InputError(f"{name} must be a subclass of wolfepack.{self.base.__name__}.")
        if missing := sorted(getattr(factory, "__abstractmethods__", ())):
            raise InputError(f"{name} must define {' and '.join(missing)}.")
        return factory

    def build(
        self,
        choice: Choice,
        defaults: Mapping[str, object] | None = None,
        supplier: Supplier | None = None,
        **given: object,
    ) -> Built[Product]:
        """Make it from its options, then from `defaults` where it has such an option.

        The options are checked before the supplier is asked for any data. `given` holds arguments
        that are not options.
        """
        plan = _Plan({**(defaults or {}), **choice.options}, supplier)
        make = plan.call(self, choice.name, given)
        for key in choice.options:
            if key not in plan.resolved:
                rule = f" with step={plan.resolved['step']}" if "step" in plan.resolved else ""
                raise unknown("option", key, plan.resolved, f" for {choice.name}{rule}")
        return Built(make(), Choice(choice.name, plan.resolved))

    def describe(self, product: object) -> Choice:
        """The choice that would build this object, as far as its fields tell."""
        cls = type(product)
        names = (name for name, factory in self.built_in.items() if factory is cls)
        options: dict[str, object] = {}
        for option in options_of(cls).values() if is_dataclass(cls) else ():
            value = getattr(product, option.name)
            if nested := self.of(option):
                inner = nested.describe(value)
                options |= {option.name: inner.name, **inner.options}
            elif isinstance(value, str | int | float | None):
                options[option.name] = value
        return Choice(next(names, f"{cls.__module__}:{cls.__qualname__}"), options)

    def _installed(self) -> dict[str, str]:
        group = f"wolfepack.{self.kind.replace(' ', '_')}s"
        return {canonical(point.name): point.value for point in entry_points(group=group)}


@dataclass
class _Plan:
    """Works out each option's value, putting off the calls that load or build anything."""

    values: Mapping[str, object]
    supplier: Supplier | None
    resolved: dict[str, object] = field(default_factory=dict)

    def call(
        self, registry: Registry[Product], name: str, given: Mapping[str, object]
    ) -> Callable[[], Product]:
        factory = registry.find(name)
        options = [option for key, option in options_of(factory).items() if key not in given]
        pending = {option.name: self._argument(name, factory, option) for option in options}

        def make() -> Product:
            arguments = {key: argument() for key, argument in pending.items()}
            if name in registry.built_in:
                return factory(**given, **arguments)
            return _make_plugin(name, registry.base, lambda: factory(**given, **arguments))  # type: ignore[no-any-return]

        return make

    def _argument(self, name: str, factory: object, option: Option) -> Callable[[], Any]:
        key, supplier = option.name, self.supplier
        if supplier and key in DATA:
            return lambda: supplier.data(key, name)
        value = self.values.get(key, option.default)
        nested = Registry.of(option)
        if value is REQUIRED:
            cure = f"one of {', '.join(nested.names())}" if nested else "a value"
            raise InputError(f"{name} needs the option {key}; add {key}= and {cure}.")
        if nested:
            inner = value if isinstance(value, str) else nested.describe(value).name
            inner = self.resolved[key] = inner if ":" in inner else canonical(inner)
            if nested.find(inner) is factory:
                raise InputError(f"{name} cannot be its own {key}; choose another.")
            return self.call(nested, inner, {})
        if supplier and option.type == Numbers and isinstance(value, str):
            self.resolved[key] = text = value
            return lambda: supplier.numbers(key, text)
        value = self.resolved[key] = option.convert(value) if key in self.values else value
        return lambda: value


def _make_plugin(name: str, base: type[Any], make: Callable[[], Any]) -> Any:
    try:
        product = make()
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"Making {name} raised {type(error).__name__}: {error}") from error
    if not isinstance(product, base):
        raise InputError(f"{name} must return a wolfepack.{base.__name__}, not {product!r}.")
    return product
