"""Option declarations, shared by the command line, the library and cruise.toml, and the checks of their values.

    class Errors(OptionGroup):
        t = number(Panel.ERRORS, "A fixed multiplier.")

`Errors.t` is then the declaration, and `Errors(options).t` the checked value.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import Any, Generic, Self, TypedDict, TypeVar, Unpack, overload

from cruise.findings import did_you_mean, option_error, shorten
from cruise.options import parsers as parse
from cruise.units import Measure, to_metric

T = TypeVar("T")
Parser = Callable[[Any], T]


class Panel(StrEnum):
    """The headings of --help, in their order."""

    DESIGN = "Sample design"
    HEIGHT = "Heights and volume"
    SALE = "Products, value and carbon"
    TABLES = "Tables and filters"
    ERRORS = "Errors"
    PLAN = "Figures to plan from"
    STAND = "The stand"
    TRIAL = "The simulation"
    READING = "Reading the file"
    WARNINGS = "Warnings"
    OUTPUT = "Output"


@dataclass(eq=False)
class Option(Generic[T]):
    """An option's declaration. `metavar` is empty for a flag; `default` is the value when it is not given."""

    parse: Parser[Any]
    metavar: str
    panel: Panel
    help: str
    default: T
    name: str = ""
    repeated: bool = False
    choices: tuple[str, ...] = ()
    names_input: bool = False  # the value is a file that is read
    dimension: str = ""  # a key of units.DIMENSIONS
    either: str = ""  # options that share this are alternatives: a higher-priority source overrides them all
    exclusive: bool = True  # one source may not give it together with an alternative
    per_cent: bool = False  # a value under 1 may be a fraction typed by mistake
    needs_tally: bool = False
    needs: tuple[str, ...] = ()  # it has no effect without one of these: 'COLUMN', '--flag' or '--flag VALUE'

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, group: None, owner: type) -> Self: ...
    @overload
    def __get__(self, group: "OptionGroup", owner: type) -> T: ...
    def __get__(self, group: "OptionGroup | None", owner: type) -> Any:
        return self if group is None else group.options.values.get(self.name, self.default)

    @property
    def flag(self) -> str:
        return flag_name(self.name)

    def with_help(self, help: str, metavar: str = "") -> Self:
        """Return a copy with different help, for one command."""
        return replace(self, help=help, metavar=metavar or self.metavar)

    def with_needs(self, *needs: str) -> Self:
        """Return a copy with different `needs`, for one command."""
        return replace(self, needs=needs)


OptionList = tuple[Option[Any], ...]


@dataclass(frozen=True)
class Options:
    """The parsed `values` of the options that were given, in the user's units. Read them through an `OptionGroup`.

    The `shared` ones came from cruise.toml or a batch. They apply to many files, so one that does not fit a file gets a
    note, where the same option typed for that file would be an error.
    """

    values: Mapping[str, Any] = field(default_factory=dict)
    shared: frozenset[str] = frozenset()
    supported: frozenset[str] = frozenset()  # the names of all the options that the command takes
    charts: bool = True  # False if the result will not be written as HTML
    paired: bool = False  # the run is one side of a comparison on the same plots, which needs its replicates
    batch_wide: frozenset[str] = frozenset()  # those given for a whole batch, and not for this file

    @property
    def system(self) -> str:
        """Return the system of units to use when there is no tally whose headers could name one."""
        return str(self.values.get("units") or "metric")

    def changed(self, **values: Any) -> "Options":
        """Return a copy with other values. None removes an option."""
        merged = {**self.values, **values}
        return replace(self, values={name: value for name, value in merged.items() if value is not None})

    def with_defaults(self, **values: Any) -> "Options":
        """Return a copy with these values as settings, which the options that were given override."""
        merged = dict(self.values)
        for name, value in values.items():
            merged[name] = value | merged.get(name, {}) if isinstance(value, dict) else merged.get(name, value)
        return replace(self, values=merged, shared=self.shared | (values.keys() - self.values.keys()))

    def in_system(self, system: str) -> "Options":
        """Return a copy in which each value that has a unit is in the usual unit of this system."""

        def converted(value: Any) -> Any:
            if type(value) is dict:
                return {name: converted(item) for name, item in value.items()}
            if type(value) is tuple:
                return tuple(map(converted, value))
            return value.in_system(system) if isinstance(value, Measure) else value

        return replace(self, values=converted(dict(self.values)))

    def in_metric(self, option: "Option[float | None]", default: float, system: str | None = None) -> float:
        value = self.values.get(option.name)
        return default if value is None else to_metric(value, option.dimension, system or self.system)


class OptionGroup:
    """A typed view of the options that belong together."""

    def __init__(self, options: Options) -> None:
        self.options = options

    @classmethod
    def every(cls) -> OptionList:
        return tuple(value for value in vars(cls).values() if isinstance(value, Option))


@dataclass(frozen=True)
class Command:
    """A command's help and options. Of two `options` with one name, the later counts.

    `argument` is FILE, PATH, PATH... or METHOD; in brackets it may be left out, and '' is none. `everyday` names
    the options that -h shows, besides those of the example and those that it shows for every command.
    """

    summary: str
    example: str
    text: str
    options: OptionList
    argument: str = "FILE"
    everyday: tuple[str, ...] = ()

    @cached_property
    def by_name(self) -> dict[str, Option[Any]]:
        """Return the options in the order of --help."""
        latest, panels = {option.name: option for option in self.options}, list(Panel)
        return dict(sorted(latest.items(), key=lambda item: panels.index(item[1].panel)))


def flag_name(name: str) -> str:
    return "--" + name.replace("_", "-")


def no_effect(option: Option[Any], needs: str) -> str:
    return f"{option.flag} has no effect in this run, because it needs {needs}."


class Traits(TypedDict, total=False):
    """The fields of `Option` that a declaration may set."""

    dimension: str
    either: str
    exclusive: bool
    per_cent: bool
    needs_tally: bool
    needs: tuple[str, ...]


def single(parser: Parser[T], metavar: str, panel: Panel, help: str, **traits: Unpack[Traits]) -> Option[T | None]:
    return Option(parser, metavar, panel, help, None, **traits)


def several(
    parser: Parser[tuple[T, ...]], metavar: str, panel: Panel, help: str, **traits: Unpack[Traits]
) -> Option[tuple[T, ...]]:
    return Option(parser, metavar, panel, help, (), repeated=True, **traits)


def named(
    parser: Parser[dict[str, T]], metavar: str, panel: Panel, help: str, **traits: Unpack[Traits]
) -> Option[Mapping[str, T]]:
    return Option(parser, metavar, panel, help, {}, repeated=True, **traits)


def flag(panel: Panel, help: str, **traits: Unpack[Traits]) -> Option[bool]:
    return Option(parse.flag, "", panel, help, False, **traits)


def number(
    panel: Panel, help: str, most: float = 1e12, *, zero: bool = False, **traits: Unpack[Traits]
) -> Option[float | None]:
    """Declare an option that takes a number. One that has a `dimension` may be written with its unit."""
    parser = parse.number(0, most, or_equal=zero)
    if dimension := traits.get("dimension"):
        parser = parse.measure(dimension, most=most, or_equal=zero)
    return single(parser, "NUMBER", panel, help, **traits)


def whole(panel: Panel, help: str, most: int = 10**12, **traits: Unpack[Traits]) -> Option[int | None]:
    return single(parse.whole(1, most), "N", panel, help, **traits)


def choice(panel: Panel, help: str, *names: str, **traits: Unpack[Traits]) -> Option[str | None]:
    return Option(parse.choice(*names), "NAME", panel, help, None, choices=names, **traits)


def input_file(panel: Panel, help: str, **traits: Unpack[Traits]) -> Option[Any]:
    """Declare an option that takes a path or, from the library, a data frame."""
    return Option(parse.path, "FILE", panel, help, None, names_input=True, **traits)


Catalog = Mapping[str, Option[Any]]


def index_options(options: Iterable[Option[Any]]) -> dict[str, Option[Any]]:
    """Index options by name. Where commands have different choices for one name, the option accepts them all."""
    found: dict[str, Option[Any]] = {}
    for option in options:
        first = found.setdefault(option.name, option)
        if first.choices != option.choices:
            choices = tuple(dict.fromkeys([*first.choices, *option.choices]))
            help = "The choices depend on each file's method. See the help for that command."
            found[option.name] = replace(first, parse=parse.choice(*choices), choices=choices, help=help)
    return found


def parse_options(catalog: Catalog, given: Mapping[str, Any]) -> dict[str, Any]:
    """Parse the given values, ignoring None, and refuse options that exclude each other."""
    found = {}
    for name, value in given.items():
        try:
            if value is not None:
                found[name] = catalog[name].parse(value)
        except ValueError as reason:
            shown = ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
            raise option_error(f"{catalog[name].flag} '{shorten(shown)}' {str(reason).rstrip('.?')}.") from None
    alternatives: dict[str, list[str]] = defaultdict(list)
    for name, option in catalog.items():
        if name in found and option.either and option.exclusive:
            alternatives[option.either].append(option.flag)
    for flags in alternatives.values():
        if len(flags) > 1:
            raise option_error(f"{' and '.join(flags)} cannot be used together.", "Choose one of them.")
    return found


def parse_keywords(command: str, catalog: Catalog, given: Mapping[str, Any]) -> dict[str, Any]:
    """Parse the keywords of a call to `command`, refusing any that is not in `catalog`."""
    for name in given:
        if name not in catalog:
            raise option_error(f"{command} has no option {name}.", did_you_mean(name, catalog).strip())
    return parse_options(catalog, given)


def applicable(catalog: Catalog, values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the `values` that apply to a command that takes the options of `catalog`."""
    return {
        name: value
        for name, value in values.items()
        if name in catalog and (not catalog[name].choices or value in catalog[name].choices)
    }


def merge_options(catalog: Catalog, base: Mapping[str, Any], override: Mapping[str, Any]) -> dict[str, Any]:
    """Return `base` overridden by `override`. Mappings merge by name, and some lists accumulate."""
    answered = {catalog[name].either for name in override} - {""}
    merged = {name: value for name, value in base.items() if catalog[name].either not in answered} | dict(override)
    for name in base.keys() & override.keys():
        if all(isinstance(own, dict) and "" not in own for own in (base[name], override[name])):
            merged[name] = base[name] | override[name]
        elif name in ("allow", "ignore", "missing"):
            merged[name] = tuple(dict.fromkeys([*base[name], *override[name]]))
    return merged


def check_method(method: str, choices: Iterable[str]) -> None:
    if method not in choices:
        raise option_error(f"'{method}' is not a method of this command.", f"Choose one of {', '.join(choices)}.")
