"""The text of -h, which fits one screen, and of --help, which lists everything."""

import textwrap
from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import Any

from cruise.api.commands import Entry
from cruise.columns.schema import Schema
from cruise.methods import METHODS
from cruise.options.option import Command, Option

SHORT_FLAGS = {"format": ["-f"], "output": ["-o"]}
_EVERYDAY = ("baf", "plot_area", "length", "area", "by", "where", "margin", "units", "column", "format", "output")
_WIDEST = 100
_MOST_INDENT = 28
_LEAST_TEXT = 30


def sheets() -> dict[str, Schema]:
    """Each method's tally, and then each file that goes with one, under the name of its option."""
    tallies = {name: method.schema for name, method in METHODS.items()}
    companions = {
        companion.option.replace("_", "-"): companion.schema
        for schema in tallies.values()
        for companion in schema.companions
        if companion.schema.sheet
    }
    return tallies | companions


HelpTerm = tuple[str, str]  # what is typed, and what it means


def command_help(entry: Entry, options: Mapping[str, Option[Any]], width: int, *, whole: bool) -> str:
    command, name = entry.command, " ".join(("cruise", *entry.words))
    paragraphs = [
        f"Usage: {name} {command.argument} [OPTIONS]".replace("  ", " "),
        f"Example: {name} {command.example}",
        "",
        f"{command.summary} {command.text}",
    ]
    sections = {"": [(command.argument.strip("[]"), _argument_help(command.argument))] if command.argument else []}
    shown = list(options.values()) if whole else _everyday(command, options)
    if whole:
        for panel, own in groupby(shown, key=lambda option: option.panel):
            sections.setdefault(panel, []).extend(map(_term, own))
    else:
        sections["Options"] = list(map(_term, shown))
    closing = f"{name} --help lists all {len(options)} options." if len(shown) < len(options) else ""
    return _page(paragraphs, sections, closing, width)


def group_help(name: str, example: str, summary: str, commands: Iterable[HelpTerm], width: int) -> str:
    """`name` is 'cruise', or 'cruise plan' and the like."""
    paragraphs = [f"Usage: {name} COMMAND [OPTIONS]", f"Example: {name} {example}", "", summary]
    closing = f"{name} COMMAND -h shows a command's main options, and --help all of them."
    sections = {"Commands": list(commands), "Options": [("--version", "Show the version.")] if name == "cruise" else []}
    return _page(paragraphs, sections, closing, width)


def _everyday(command: Command, options: Mapping[str, Option[Any]]) -> list[Option[Any]]:
    """All of a few options; else those that most people need."""
    if len(options) <= len(_EVERYDAY):
        return list(options.values())
    named, typed = {*_EVERYDAY, *command.everyday}, command.example.split()
    return [option for option in options.values() if option.name in named or option.flag in typed]


def _argument_help(argument: str) -> str:
    *names, last = sheets()
    helps = {
        "FILE": "The tally: CSV, text, xlsx, xls or ods; - is standard input.",
        "FOLDER": "A folder of tallies.",
        "PATH": "A tally, or a folder of tallies.",
        "METHOD": f"{', '.join(names)} or {last}.",
    }
    return helps[argument.strip("[]")]


def _term(option: Option[Any]) -> HelpTerm:
    flags = ", ".join([*SHORT_FLAGS.get(option.name, []), option.flag])
    return f"{flags} {option.metavar}".strip(), option.help


def _page(paragraphs: list[str], sections: Mapping[str, list[HelpTerm]], closing: str, width: int) -> str:
    width = min(width, _WIDEST)
    lines = [line for text in paragraphs for line in _wrap(text, width) or [""]]
    for title, terms in sections.items():
        if terms:
            lines += ["", f"{title}:"] if title else [""]
            lines += _terms(terms, width)
    if closing:
        lines += ["", *_wrap(closing, width)]
    return "\n".join(lines)


def _terms(terms: list[HelpTerm], width: int) -> list[str]:
    """Each meaning beside its term; or below it, where the term is long or the terminal narrow."""
    indent = max((len(term) + 4 for term, _ in terms if len(term) + 4 <= _MOST_INDENT), default=_MOST_INDENT)
    if width - indent < _LEAST_TEXT:
        indent = 6
    lines = []
    for term, meaning in terms:
        beside = len(term) + 4 <= indent
        first, *rest = _wrap(meaning, width - indent)
        lines += [f"  {term}".ljust(indent) + first] if beside else [f"  {term}", " " * indent + first]
        lines += [" " * indent + line for line in rest]
    return lines


def _wrap(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, max(width, 10), break_long_words=False, break_on_hyphens=False)
