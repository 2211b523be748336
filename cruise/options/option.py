"""Declare an option once, in a group, for the command line, the library and cruise.toml; and check its values.

    class Errors(Group):
        t = number(Panel.ERRORS, "A fixed multiplier.")

`Errors.t` is then the declaration, and `Errors(options).t` the checked value.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import Any, Generic, Self, TypedDict, TypeVar, Unpack, overload

from cruise.findings import option_error, shorten, suggestion
from cruise.options import parsers as parse
from cruise.units import DIMENSIONS

T = TypeVar("T")


class Panel(StrEnum):
    """The headings of --help, in their order."""

    DESIGN = "Sample design"
    HEIGHT = "Heights and volume"
    SALE = "Products, value and carbon"
    TABLES = "Tables and filters"
    ERRORS = "Errors"
    PLAN = "Figures to plan from"
    STAND = "The stand"
    TRIAL = "The trial"
    READING = "Reading the file"
    WARNINGS = "Warnings"
    OUTPUT = "Output"


@dataclass(eq=False)
class Option(Generic[T]):
    """`metavar` is empty for a flag, and `default` is the value when the option is not given."""

    parse: Callable[[Any], Any]
    metavar: str
    panel: Panel
    help: str
    default: T
    name: str = ""
    repeated: bool = False
    choices: tuple[str, ...] = ()
    names_input: bool = False  # the value is a file that is read
    dimension: str = ""  # a key of units.DIMENSIONS
    question: str = ""  # options that answer one question are rivals: a nearer source displaces the rest
    exclusive: bool = True  # one source may not give it together with a rival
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

    def worded(self, help: str, metavar: str = "") -> Self:
        """The same option, with the help that it has in one command."""
        return replace(self, help=help, metavar=metavar or self.metavar)

    def needing(self, *needs: str) -> Self:
        """The same option, with what it needs in order to have an effect in one command."""
        return replace(self, needs=needs)


OptionList = tuple[Option[Any], ...]


@dataclass(frozen=True)
class Options:
    """The checked `values` of the options that were given, in the user's units. Read them through a `OptionGroup`.

    Those that are `shared` came from cruise.toml or a batch. They serve many files, so one that does not fit a file
    gets a note where the same option, typed for that file, would be an error.
    """

    values: Mapping[str, Any] = field(default_factory=dict)
    shared: frozenset[str] = frozenset()
    offered: frozenset[str] = frozenset()  # the names of all the options that the command takes
    charts: bool = True  # False where the result is known not to become a page

    @property
    def system(self) -> str:
        """The system of units, where there is no tally whose headers could name one."""
        return str(self.values.get("units") or "metric")

    def changed(self, **values: Any) -> "Options":
        """These options with other values; None takes one away."""
        merged = {**self.values, **values}
        return replace(self, values={name: value for name, value in merged.items() if value is not None})

    def in_metric(self, option: "Option[float | None]", default: float, system: str | None = None) -> float:
        value = self.values.get(option.name)
        return default if value is None else float(value * DIMENSIONS[option.dimension].factor(system or self.system))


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

    `argument` is FILE, FOLDER, PATH or METHOD; in brackets it may be left out, and '' is none. `everyday` names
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
        """The options in the order of --help."""
        latest, panels = {option.name: option for option in self.options}, list(Panel)
        return dict(sorted(latest.items(), key=lambda item: panels.index(item[1].panel)))


def flag_name(name: str) -> str:
    return "--" + name.replace("_", "-")


def no_effect(option: Option[Any], needs: str) -> str:
    return f"{option.flag} has no effect in this run: it needs {needs}."


class Traits(TypedDict, total=False):
    """The fields of `Option` that a declaration may set."""

    dimension: str
    question: str
    exclusive: bool
    per_cent: bool
    needs_tally: bool
    needs: tuple[str, ...]


def single(
    parser: Callable[[Any], T], metavar: str, panel: Panel, help: str, **traits: Unpack[Traits]
) -> Option[T | None]:
    return Option(parser, metavar, panel, help, None, **traits)


def several(
    parser: Callable[[Any], tuple[T, ...]], metavar: str, panel: Panel, help: str, **traits: Unpack[Traits]
) -> Option[tuple[T, ...]]:
    return Option(parser, metavar, panel, help, (), repeated=True, **traits)


def named(
    parser: Callable[[Any], dict[str, T]], metavar: str, panel: Panel, help: str, **traits: Unpack[Traits]
) -> Option[Mapping[str, T]]:
    return Option(parser, metavar, panel, help, {}, repeated=True, **traits)


def flag(panel: Panel, help: str, **traits: Unpack[Traits]) -> Option[bool]:
    return Option(parse.flag, "", panel, help, False, **traits)


def number(
    panel: Panel, help: str, most: float = 1e12, *, zero: bool = False, **traits: Unpack[Traits]
) -> Option[float | None]:
    return single(parse.number(0, most, or_equal=zero), "NUMBER", panel, help, **traits)


def whole(panel: Panel, help: str, most: int = 10**12, **traits: Unpack[Traits]) -> Option[int | None]:
    return single(parse.whole(1, most), "N", panel, help, **traits)


def choice(panel: Panel, help: str, *names: str, **traits: Unpack[Traits]) -> Option[str | None]:
    return Option(parse.choice(*names), "NAME", panel, help, None, choices=names, **traits)


def input_file(panel: Panel, help: str, **traits: Unpack[Traits]) -> Option[Any]:
    """A path or, from the library, a data frame."""
    return Option(parse.path, "FILE", panel, help, None, names_input=True, **traits)


Catalog = Mapping[str, Option[Any]]


def gather(options: Iterable[Option[Any]]) -> dict[str, Option[Any]]:
    """Options by name. Where several commands each have their own choices for one name, it takes them all."""
    found: dict[str, Option[Any]] = {}
    for option in options:
        first = found.setdefault(option.name, option)
        if first.choices != option.choices:
            choices = tuple(dict.fromkeys([*first.choices, *option.choices]))
            found[option.name] = replace(
                first, parse=parse.choice(*choices), choices=choices, help="A choice of the file's own command."
            )
    return found


def parse_options(catalog: Catalog, given: Mapping[str, Any]) -> dict[str, Any]:
    """The checked values of the options that were given."""
    found = {name: _parsed(catalog[name], value) for name, value in given.items() if value is not None}
    rivals: dict[str, list[str]] = defaultdict(list)
    for name, option in catalog.items():
        if name in found and option.question and option.exclusive:
            rivals[option.question].append(option.flag)
    for flags in rivals.values():
        if len(flags) > 1:
            raise option_error(f"{' and '.join(flags)} exclude each other.", "Give one of them.")
    return found


def _parsed(option: Option[Any], value: Any) -> Any:
    try:
        return option.parse(value)
    except ValueError as reason:
        shown = ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        raise option_error(f"{option.flag} '{shorten(shown)}' {str(reason).rstrip('.?')}.") from None


def accept(command: str, catalog: Catalog, given: Mapping[str, Any]) -> dict[str, Any]:
    """The checked options of a call to `command`, which takes those of `catalog`."""
    for name in given:
        if name not in catalog:
            raise option_error(f"{command} has no option {name}.", suggestion(name, catalog).strip())
    return parse_options(catalog, given)


def belonging(catalog: Catalog, values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `values` that are meant for a command which takes the options of `catalog`."""
    return {
        name: value
        for name, value in values.items()
        if name in catalog and (not catalog[name].choices or value in catalog[name].choices)
    }


def overlay(catalog: Catalog, far: Mapping[str, Any], near: Mapping[str, Any]) -> dict[str, Any]:
    """The options of `far` with those of `near` laid over them. Tables merge by name, and allowed warnings add up."""
    answered = {catalog[name].question for name in near} - {""}
    merged = {name: value for name, value in far.items() if catalog[name].question not in answered} | dict(near)
    for name in far.keys() & near.keys():
        if isinstance(near[name], dict) and "" not in far[name] and "" not in near[name]:
            merged[name] = far[name] | near[name]
        elif name == "allow":
            merged[name] = tuple(dict.fromkeys([*far[name], *near[name]]))
    return merged


def check_method(method: str, choices: Iterable[str]) -> None:
    if method not in choices:
        raise option_error(f"There is no method '{method}' here.", f"Give one of {', '.join(choices)}.")
