"""The text of -h, which fits one screen, and of --help, which lists everything."""

import textwrap
from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import Any

from cruise.api.commands import CommandEntry
from cruise.columns.schema import Schema
from cruise.findings import join_or
from cruise.methods import METHODS
from cruise.options.option import Option

SHORT_FLAGS = {"format": ["-f"], "output": ["-o"]}
_EVERYDAY = ("baf", "plot_area", "length", "area", "by", "where", "margin", "units", "column", "format", "output")
_MAX_WIDTH = 100
_MAX_INDENT = 28
_MIN_TEXT = 30


def sheets() -> dict[str, Schema]:
    """Return the schema of each method's tally, then of each companion file under the name of its option."""
    tallies = {name: method.schema for name, method in METHODS.items()}
    companions = {
        companion.option.replace("_", "-"): companion.schema
        for schema in tallies.values()
        for companion in schema.companions
        if companion.schema.sheet
    }
    return tallies | companions


HelpTerm = tuple[str, str]  # what is typed, and what it means


def command_help(entry: CommandEntry, options: Mapping[str, Option[Any]], width: int, *, whole: bool) -> str:
    command, name = entry.command, " ".join(("cruise", *entry.words))
    paragraphs = [
        f"Usage: {name} {command.argument} [OPTIONS]".replace("  ", " "),
        f"Example: {name} {command.example}",
        "",
        f"{command.summary} {command.text}",
    ]
    argument = command.argument.strip("[]")
    argument_help = {
        "FILE": "The tally, as a CSV, text, xlsx, xls, ods, SQLite or GeoPackage file. Use - for standard input.",
        "PATH...": "A folder of tallies, or several files and folders.",
        "PATH": "A tally, or a folder of tallies.",
        "METHOD": f"{join_or(list(sheets()))}.",
    }
    if entry.verb == "setup":
        argument_help["FILE"] = _first_sentence(argument_help["FILE"])
    sections = {"": [(argument, argument_help[argument])] if argument else []}
    shown = list(options.values())
    if whole:
        for panel, members in groupby(shown, key=lambda option: option.panel):
            sections.setdefault(panel, []).extend(map(_term, members))
    else:
        if len(options) > len(_EVERYDAY):  # with only a few options, -h shows them all
            common, in_example = {*_EVERYDAY, *command.everyday}, command.example.split()
            shown = [option for option in shown if option.name in common or option.flag in in_example]
        sections["Options"] = list(map(_term, shown))
        if len(shown) < len(options):
            sections["Options"] = [(typed, _first_sentence(text)) for typed, text in sections["Options"]]
    closing = f"{name} --help explains all {len(options)} options." if len(shown) < len(options) else ""
    return _page(paragraphs, sections, closing, width)


def _first_sentence(text: str) -> str:
    first, stop, _ = text.partition(". ")
    return first + stop.strip()


def group_help(name: str, example: str, summary: str, commands: Iterable[HelpTerm], width: int) -> str:
    """Return the help of a group of commands, such as 'cruise' or 'cruise plan'."""
    paragraphs = [f"Usage: {name} COMMAND [OPTIONS]", f"Example: {name} {example}", "", summary]
    closing = f"{name} COMMAND -h shows a command's main options, and --help all of them."
    sections = {
        "Commands": list(commands),
        "Options": [
            ("--version", "Show the version."),
            ("--install-completion", "Install Tab completion for this shell."),
        ]
        if name == "cruise"
        else [],
    }
    return _page(paragraphs, sections, closing, width)


def _term(option: Option[Any]) -> HelpTerm:
    flags = ", ".join([*SHORT_FLAGS.get(option.name, []), option.flag])
    return f"{flags} {option.metavar}".strip(), option.help


def _page(paragraphs: list[str], sections: Mapping[str, list[HelpTerm]], closing: str, width: int) -> str:
    width = min(width, _MAX_WIDTH)
    lines = [line for text in paragraphs for line in _wrap(text, width) or [""]]
    for title, terms in sections.items():
        if terms:
            lines += ["", f"{title}:"] if title else [""]
            lines += _terms(terms, width)
    if closing:
        lines += ["", *_wrap(closing, width)]
    return "\n".join(lines)


def _terms(terms: list[HelpTerm], width: int) -> list[str]:
    """Format each meaning beside its term, or below it if the term is long or the terminal narrow."""
    indent = max((len(term) + 4 for term, _ in terms if len(term) + 4 <= _MAX_INDENT), default=_MAX_INDENT)
    if width - indent < _MIN_TEXT:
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
