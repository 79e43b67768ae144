"""Building named things from text.

An option that is itself registered, such as a solver's step rule, is named by its value, and its
own options follow in the same list: `two-phase:inner=pga,step=sqrt,scale=10`. Where two levels have
an option of one name, it sets both, and `inner.iterations` sets the inner one alone.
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

Product = TypeVar("Product")

DATA = ("graph", "matrix")
"""A parameter with one of these names receives the dataset."""


class Supplier(Protocol):
    def data(self, wanted: str, by: str) -> Any: ...
    def numbers(self, option: Option, text: str) -> Any: ...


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
        factory: Callable[..., Product] = load_plugin(reference, name)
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
        resolved = _flattened(plan.resolved)
        for key in choice.options:
            if key not in resolved and key not in plan.resolved:
                rule = f" with step={resolved['step']}" if "step" in resolved else ""
                raise unknown("option", key, resolved, f" for {choice.name}{rule}")
        try:
            product = make()
        except MemoryError as error:
            # The last resort: sizes that can be foreseen are refused before memory is taken.
            raise InputError(
                f"There is not enough memory to make {choice.name}; ask for a smaller one."
            ) from error
        return Built(product, Choice(choice.name, resolved))

    def describe(self, product: object) -> Choice:
        """The choice that would build this object, as far as its fields tell."""
        name, options = self._described(product, "")
        return Choice(name, _flattened(options))

    def _described(self, product: object, path: str) -> tuple[str, dict[str, object]]:
        cls = type(product)
        names = (name for name, factory in self.built_in.items() if factory is cls)
        options: dict[str, object] = {}
        for option in options_of(cls).values() if is_dataclass(cls) else ():
            key, value = path + option.name, getattr(product, option.name)
            if nested := self.of(option):
                options[key], inner = nested._described(value, f"{key}.")
                options |= inner
            elif isinstance(value, str | int | float | None):
                options[key] = value
        return next(names, f"{cls.__module__}:{cls.__qualname__}"), options

    def _installed(self) -> dict[str, str]:
        group = f"wolfepack.{self.kind.replace(' ', '_')}s"
        return {canonical(point.name): point.value for point in entry_points(group=group)}


@dataclass
class _Plan:
    """Works out each option's value, putting off the calls that load or build anything."""

    values: Mapping[str, object]
    supplier: Supplier | None
    resolved: dict[str, object] = field(default_factory=dict)
    """By full path, such as inner.step.scale."""

    def call(
        self,
        registry: Registry[Product],
        name: str,
        given: Mapping[str, object],
        path: str = "",
        like: Any = None,
    ) -> Callable[[], Product]:
        """`like` is an object of the kind to be made, whose options are kept unless given."""
        factory = registry.find(name) if like is None else type(like)
        options = [option for key, option in options_of(factory).items() if key not in given]
        if like is not None:
            options = [option._replace(default=getattr(like, option.name)) for option in options]
        pending = {each.name: self._argument(name, factory, each, path) for each in options}

        def make() -> Product:
            arguments = {key: argument() for key, argument in pending.items()}
            if name in registry.built_in:
                return factory(**given, **arguments)
            return _make_plugin(name, registry.base, lambda: factory(**given, **arguments))  # type: ignore[no-any-return]

        return make

    def _argument(self, name: str, factory: object, option: Option, path: str) -> Callable[[], Any]:
        key, full, supplier = option.name, path + option.name, self.supplier
        if supplier and key in DATA:
            return lambda: supplier.data(key, name)
        written = next((each for each in (full, key) if each in self.values), None)
        value = self.values[written] if written else option.default
        nested = Registry.of(option)
        if value is REQUIRED:
            cure = f"one of {', '.join(nested.names())}" if nested else "a value"
            raise InputError(f"{name} needs the option {key}; add {key}= and {cure}.", option=key)
        if nested:
            inner = value if isinstance(value, str) else nested.describe(value).name
            inner = self.resolved[full] = inner if ":" in inner else canonical(inner)
            like = option.default if isinstance(value, str) else value
            if not (isinstance(like, nested.base) and nested.describe(like).name == inner):
                like = None
                if nested.find(inner) is factory:
                    raise InputError(f"{name} cannot be its own {key}; choose another.", option=key)
            elif not is_dataclass(like):
                return lambda: like
            return self.call(nested, inner, {}, f"{full}.", like)
        if supplier and option.layout and isinstance(value, str):
            self.resolved[full] = text = value
            return lambda: supplier.numbers(option, text)
        value = self.resolved[full] = option.convert(value) if written else value
        return lambda: value


def _flattened(by_path: Mapping[str, object]) -> dict[str, object]:
    """Each option under its own name; or under its path, if an outer one of that name differs."""
    outermost = {
        path.rpartition(".")[2]: by_path[path]
        for path in sorted(by_path, key=lambda path: path.count("."))[::-1]
    }
    flat = {}
    for path, value in by_path.items():
        name = path.rpartition(".")[2]
        flat[name if str(outermost[name]) == str(value) else path] = value
    return flat


def _make_plugin(name: str, base: type[Any], make: Callable[[], Any]) -> Any:
    try:
        product = make()
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"Making {name} raised {type(error).__name__}: {error}") from error
    if not isinstance(product, base):
        raise InputError(f"{name} must return a wolfepack.{base.__name__}, not {product!r}.")
    return product
