"""Start a call to a command by settling its options, and end it with its report."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from cruise.api.commands import catalog
from cruise.api.settings import settings_beside
from cruise.columns.headers import header_key
from cruise.findings import Log, join_or
from cruise.options.common import OUTPUT, Reading, shown_findings
from cruise.options.option import Catalog, Command, Options, accept, belonging, no_effect, overlay
from cruise.reading.source import Source, source_name, source_path
from cruise.reading.table import Table
from cruise.report import Report
from cruise.sampling.results import Results
from cruise.tally.model import Tally


def note_idle_options(command: Command, options: Options, log: Log, tally: Tally | None = None) -> None:
    """Note each typed option that has none of its `needs`. Settings serve many files, so they get no such note."""
    for name in [name for name in command.by_name if name in options.values and name not in options.shared]:
        option = command.by_name[name]
        needs = [need for need in option.needs if tally is not None or need.startswith("--")]
        if needs and not any(_is_met(need, options, tally) for need in needs):
            columns = [need for need in needs if not need.startswith("--")]
            choices = [need for need in needs if need not in columns and need.split()[0] in _flags(command)]
            choices += [f"a column of {' or '.join(columns)}"] if columns else []
            log.note(no_effect(option, join_or(choices)))
    if tally is not None:
        _note_reading_options(options, tally.table, log, has_second_file=bool(tally.companions))


def _flags(command: Command) -> set[str]:
    return {option.flag for option in command.options}


def _is_met(need: str, options: Options, tally: Tally | None) -> bool:
    if not need.startswith("--"):
        return tally is not None and any(
            need in own or need in own.index for own in (tally, *tally.companions.values())
        )
    flag, _, value = need.partition(" ")
    given = options.values.get(flag[2:].replace("-", "_"))
    return given is not None and given is not False and (not value or header_key(value) in header_key(str(given)))


def _note_reading_options(options: Options, table: Table, log: Log, *, has_second_file: bool) -> None:
    """A workbook has no separator or encoding, and a text file has no sheets."""
    if table.typed:
        idle = {Reading.separator: "a text file"} | (
            {} if has_second_file or "plot_list" in options.values else {Reading.encoding: "a text file"}
        )
    else:
        idle = {Reading.sheet: "a workbook"}
    for option, needs in idle.items():
        if option.name in options.values and option.name not in options.shared:
            log.note(no_effect(option, needs))


@dataclass(frozen=True)
class Call:
    """`name` is the command as it is typed, such as 'plan volume'."""

    name: str
    source: Source | None
    options: Options
    log: Log
    stored: Mapping[str, Any]  # all of cruise.toml, with the settings of other commands

    def inputs(self) -> list[str]:
        return input_paths(self.source, self.options.values, self.stored)

    def report(self, results: Results, written: Sequence[str] = ()) -> Report:
        """The files that the call has `written` are kept from being written over, as its inputs are."""
        notes = tuple(shown_findings(self.log.findings, self.options.values))
        settings = shown_settings(self.options.values)
        return Report(self.name, tuple(results.rows()), notes, settings, [results.display], [*self.inputs(), *written])


def start(name: str, command: Command, source: Source | None, given: Mapping[str, Any]) -> Call:
    taken = command.by_name
    accepted = accept(name, taken, given)
    log = Log(None if source is None else source_name(source))
    for option in taken.values():
        if option.per_cent and 0 < (value := accepted.get(option.name, 0)) < 1:
            log.warn(
                "fraction-for-percent", f"{option.flag} was read as {value:g} %.", f"For {100 * value:g} %, write that."
            )
    stored = settings_beside(source, log)
    options = settle(taken, accepted, stored)
    return Call(name, source, options, log, stored)


def settle(taken: Catalog, given: Mapping[str, Any], stored: Mapping[str, Any], *, many: bool = False) -> Options:
    """The options for one file: those `given` laid over the `stored` settings. In a batch, all serve `many` files."""
    taken = {**taken, **OUTPUT}
    stored, given = belonging(taken, stored), belonging(taken, given)
    shared = stored.keys() | given if many else stored.keys() - given
    return Options(overlay(taken, stored, given), frozenset(shared), frozenset(taken))


@contextmanager
def guarded(log: Log) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):  # 0/0 is how a figure comes to be unknown; each blank gets its note
            yield
    except MemoryError:
        remedy = "Split it by stand, and use cruise batch."
        raise log.error("There is not enough memory for this file.", remedy) from None


def input_paths(source: Source | None, *settings: Mapping[str, Any]) -> list[str]:
    """Every file that was read or that the settings name, none of which may be written over."""
    known = catalog()
    sources = [source, *(value for values in settings for name, value in values.items() if known[name].names_input)]
    return [str(path) for path in map(source_path, sources) if path]


def shown_settings(values: Mapping[str, Any]) -> dict[str, Any]:
    """The options in force, as plain data."""
    shown: dict[str, Any] = {}
    for name, option in catalog().items():
        if name not in values:
            continue
        if option.names_input:
            shown[name] = source_name(values[name])
        elif option.repeated and isinstance(values[name], tuple):
            shown[name] = list(map(str, values[name]))
        else:
            shown[name] = values[name]
    return shown
