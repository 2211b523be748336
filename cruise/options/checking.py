"""Check the options that were given, and lay those of one source over another's."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from cruise.findings import option_error, shorten, suggestion
from cruise.options import parsers as parse
from cruise.options.option import Option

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
