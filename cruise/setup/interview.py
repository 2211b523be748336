"""The state of an interview: the answers so far, and the file as they make it read."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cruise.api.calls import Call, resolve_options
from cruise.api.commands import batch_command, catalog
from cruise.api.opening import make_tally, open_table
from cruise.api.pipeline import estimate_table
from cruise.api.settings import Section, Settings
from cruise.checks.shared import run_shared_checks
from cruise.columns.headers import claim, column_reference
from cruise.findings import CruiseError, Finding, Log, pluralize, shorten
from cruise.methods import METHODS
from cruise.methods.declaration import Method
from cruise.options.option import Options, parse_options
from cruise.reading.numbers import parse_numbers
from cruise.reading.table import Table
from cruise.report import Report
from cruise.reshape.sheet import Sheet
from cruise.reshape.steps import plots_from_sheets
from cruise.reshape.wide import with_lone_diameter
from cruise.setup.asking import Asker
from cruise.tally.exports import read_export
from cruise.tally.groups import natural
from cruise.tally.model import Tally

MOST_LISTED = 80
_SHOWN_VALUES = 4
_MOST_VALUES = 300
_OPENING_OPTIONS = ("sheet", "plot_list", "encoding", "separator", "column", "across")


class Interview:
    """`answers` are the new settings of the file at `path`, as they will be written. `stored` are those it had."""

    def __init__(self, path: Path, stored: Settings, asker: Asker) -> None:
        self.path, self.stored, self.asker = path, stored, asker
        self.answers: dict[str, Any] = {}
        self._tables: dict[str, Table] = {}

    @property
    def _settings(self) -> Settings:
        own = Section(self.path.parent, self.path.name, parse_options(catalog(), self.answers))
        return Settings((*self.stored.sections, own))

    @property
    def values(self) -> dict[str, Any]:
        """All the options in force, whatever the command."""
        return self._settings.for_file(self.path)

    @property
    def method(self) -> Method:
        return METHODS[self.values["method"]]

    @property
    def options(self) -> Options:
        command = self.method.command if "method" in self.values else batch_command()
        return resolve_options(command.by_name, {}, self._settings, self.path)

    def state(self, **values: Any) -> None:
        """Add settings. A list or a mapping is added to the one in force."""
        for name, value in values.items():
            if isinstance(value, list):
                value = list(dict.fromkeys([*map(str, self.values.get(name, ())), *value]))
            elif isinstance(value, dict):
                value = self.answers.get(name, {}) | value
            self.answers[name] = value

    def read_as(self, name: str, table: Table, *indices: int) -> None:
        """State that these columns are `name`, which may carry a unit, in place of any earlier answer about them."""
        schema, reference = self.method.schema, "+".join(column_reference(table, index) for index in indices)
        meant = claim(name, schema)
        self.answers["column"] = {
            other: header
            for other, header in self.answers.get("column", {}).items()
            if (own := claim(other, schema))
            and meant
            and own.name != meant.name
            and (header != reference or not header)
        } | {name: reference}

    def ignore(self, table: Table, *indices: int) -> None:
        references = [column_reference(table, index) for index in indices]
        if stated := self.answers.get("column"):
            self.answers["column"] = {name: header for name, header in stated.items() if header not in references}
        if references:
            self.state(ignore=references)

    def table(self) -> Table:
        """Return the file as a table, with a new log."""
        options = self.options
        key = repr([options.values.get(name) for name in _OPENING_OPTIONS])
        if key not in self._tables:
            self._tables = {key: open_table(self.path, options, Log(str(self.path)))}
        table = self._tables[key]
        log = replace(table.log, findings=list(table.log.findings))
        side = table.side and replace(table.side, log=replace(table.side.log, findings=log.findings))
        return replace(table, log=log, side=side)

    def sheet(self) -> Sheet:
        """Return the table with its headers matched, before any cell is parsed."""
        schema = self.method.schema
        table, options = read_export(self.table(), self.options, follows_trees=schema.follows_trees)
        return with_lone_diameter(Sheet(plots_from_sheets(table, schema, options), schema, options))

    def tally(self) -> Tally:
        return make_tally(self.table(), self.method.schema, self.options)

    def report(self) -> Report:
        table, options = self.table(), replace(self.options, charts=False)
        results = estimate_table(table, self.method, options, detected=True)
        return Call(self.method.name, self.path, options, table.log, self.stored).report(results)

    def warnings(self) -> list[Finding]:
        """Return the warnings of the estimate or, if it cannot be made yet, those of reading the file."""
        found: Sequence[Finding] = []
        try:
            found = self.report().notes
        except CruiseError:
            with suppress(CruiseError):
                tally = self.tally()
                found = [*tally.log.findings, *run_shared_checks(tally)]
        return [finding for finding in found if finding.level == "warning"]


def describe_column(table: Table, index: int) -> str:
    """Return a column's header with a few of its own values: their range, or else the commonest."""
    column = table.columns[index]
    rows = np.bincount(column.codes[~column.missing()], minlength=len(column.values))
    filled = np.flatnonzero(rows)
    numbers = parse_numbers(column).values[filled]
    if len(filled) > _SHOWN_VALUES and np.mean(~np.isnan(numbers)) > 0.8:
        holds = f"{np.nanmin(numbers):.10g} to {np.nanmax(numbers):.10g}"
    else:
        commonest = filled[np.argsort(-rows[filled], kind="stable")[:_SHOWN_VALUES]]
        holds = shorten(", ".join(shorten(value, 14) for value in column.values[commonest]), 34)
        holds += ", ..." if len(filled) > _SHOWN_VALUES and not holds.endswith("...") else ""
    return f"{shorten(table.column_name(index), 28)} ({holds or 'empty'})"


def values_of(table: Table, index: int) -> dict[str, int]:
    """Return a column's labels in their natural order, each with its number of rows. Of very many, the commonest."""
    labels = table.columns[index].labels()
    rows = np.bincount(labels.codes)
    codes = [code for code in np.argsort(-rows, kind="stable")[:_MOST_VALUES] if rows[code]]
    return {
        str(labels.values[code]): int(rows[code])
        for code in sorted(codes, key=lambda code: natural(str(labels.values[code])))
    }


def choose_values(
    interview: Interview,
    table: Table,
    index: int,
    question: str,
    among: Sequence[str] = (),
    defaults: Sequence[str] = (),
) -> list[str]:
    """Ask for some of a column's values. Numeric codes are typed as they are, so as not to clash with a menu."""
    rows = values_of(table, index)
    values = list(among or rows)
    if not all(value.isdecimal() or not value for value in values) or not interview.asker.asks_someone:
        choices = [f"{shorten(value, 50) or '(blank)'}: {pluralize(rows[value], 'row')}" for value in values]
        return [values[at] for at in interview.asker.choose_any(question, choices, list(map(values.index, defaults)))]

    def typed(text: str) -> list[str]:
        found = []
        for item in () if text.casefold() == "none" else re.split(r"[\s,;]+", text.casefold()):
            ends = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", item)
            own = [
                value
                for value in values
                if (value and ends and int(ends[1]) <= int(value) <= int(ends[2] or ends[1]))
                or (not value and item == "blank")
            ]
            if not own:
                raise ValueError("must be codes from the list, separated by spaces, or a range such as 1-3")
            found += own
        return found

    listed = ", ".join(f"{value or 'blank'} ({pluralize(rows[value], 'row')})" for value in values)
    default = (
        "none"
        if not defaults
        else f"{defaults[0]}-{defaults[-1]}"
        if len(defaults) == len(values) > 3
        else " ".join(defaults)
    )
    chosen: list[str] = interview.asker.enter(
        f"{question} The codes are {listed}. Type the codes themselves, or none.", typed, default
    )
    return chosen
