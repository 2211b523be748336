"""The start and end of a call to a command: resolve its options, and build its report."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cruise.api.commands import catalog
from cruise.api.settings import Settings, settings_beside
from cruise.columns.headers import header_key
from cruise.findings import Log, join_and, join_or, quote_option
from cruise.options.common import OUTPUT, Reading, filter_findings
from cruise.options.option import Catalog, Command, Options, applicable, merge_options, no_effect, parse_keywords
from cruise.reading.source import Source, source_name, source_path
from cruise.report import Report
from cruise.sampling.results import Results
from cruise.tally.model import Tally
from cruise.units import Measure


def note_unused_options(command: Command, options: Options, log: Log, tally: Tally | None = None) -> None:
    """Note each typed option that has no effect. Settings apply to many files, so they get no such note."""
    typed = options.values.keys() - options.shared
    for option in (option for option in command.by_name.values() if option.name in typed):
        needs = [need for need in option.needs if tally is not None or need.startswith("--")]
        if needs and not any(_is_met(need, options, tally) for need in needs):
            flags = {other.flag for other in command.options}
            columns = [need for need in needs if not need.startswith("--")]
            choices = [need for need in needs if need not in columns and need.split()[0] in flags]
            choices += [f"a column of {' or '.join(columns)}"] if columns else []
            log.note(no_effect(option, join_or(choices)))
    if tally is None:
        return
    # A workbook has no separator or encoding (though a second file may), and a text file has no sheets.
    unused = [Reading.separator if tally.table.typed else Reading.sheet]
    if tally.table.typed and not tally.companions and "plot_list" not in options.values:
        unused.append(Reading.encoding)
    for option in unused:
        if option.name in typed:
            log.note(no_effect(option, "a text file" if tally.table.typed else "a workbook"))


def _is_met(need: str, options: Options, tally: Tally | None) -> bool:
    if not need.startswith("--"):
        tallies = () if tally is None else (tally, *tally.companions.values())
        return any(need in each or need in each.index for each in tallies)
    flag, _, value = need.partition(" ")
    given = options.values.get(flag[2:].replace("-", "_"))
    return given is not None and given is not False and (not value or header_key(value) in header_key(str(given)))


@dataclass(frozen=True)
class Call:
    """One call to a command. `name` is the command as typed, such as 'plan volume'."""

    name: str
    source: Source | None
    options: Options
    log: Log
    stored: Settings  # all of cruise.toml, with the settings of other commands and files

    def inputs(self) -> list[str]:
        return input_paths(self.source, self.options.values, self.stored)

    def report(self, results: Results, written: Sequence[str] = ()) -> Report:
        """Build the report. Saving it may not overwrite the inputs, or the files that the call has `written`."""
        notes = tuple(filter_findings(self.log.findings, self.options.values))
        settings = plain_settings(self.options.values)
        return Report(self.name, tuple(results.rows()), notes, settings, [results.display], [*self.inputs(), *written])


def start_call(name: str, command: Command, source: Source | None, given: Mapping[str, Any]) -> Call:
    known = command.by_name
    accepted = parse_keywords(name, known, given)
    log = Log(None if source is None else source_name(source))
    for option in known.values():
        if option.per_cent and 0 < (value := accepted.get(option.name, 0)) < 1:
            remedy = f"If you meant {100 * value:g} %, write {option.flag} {100 * value:g}."
            log.warn("fraction-for-percent", f"{option.flag} was read as {value:g} %.", remedy)
    stored = settings_beside(source, log)
    _check_replaced_filters(accepted, stored.for_file(source_path(source)), log)
    return Call(name, source, resolve_options(known, accepted, stored, source_path(source)), log, stored)


def _check_replaced_filters(given: Mapping[str, Any], stored: Mapping[str, Any], log: Log) -> None:
    """Warn where a typed filter takes the place of a saved one on another column, which may have been forgotten."""
    for name in ("where", "rows"):
        columns = {test.column.casefold() for test in given.get(name, ())}
        if columns and (lost := [str(own) for own in stored.get(name, ()) if own.column.casefold() not in columns]):
            options = " ".join(quote_option(f"--{name}", condition) for condition in lost)
            message = f"--{name} replaced the filter in the settings, so {join_and(lost)} was not applied."
            log.warn("replaced-filter", message, f"To apply both, add {options}.")


def resolve_options(
    known: Catalog, given: Mapping[str, Any], settings: Settings, path: Path | None, *, many: bool = False
) -> Options:
    """Return one file's options: those `given` override its settings. With `many` files, all are shared."""
    known = {**known, **OUTPUT}
    stored, given = applicable(known, settings.for_file(path)), applicable(known, given)
    shared = stored.keys() | given if many else stored.keys() - given
    batch_wide = (stored.keys() - settings.own_names(path)) | given.keys() if many and path else ()
    values = merge_options(known, stored, given)
    if many and "" in stored.get("area", {}) and "" not in given.get("area", {"": 0}):
        values["area"] = stored["area"] | given["area"]  # the typed names may be those of another file's stands
    return Options(values, frozenset(shared), frozenset(known), batch_wide=frozenset(batch_wide))


@contextmanager
def guarded(log: Log) -> Iterator[None]:
    """Silence numpy's floating-point warnings, and turn a MemoryError into an error about the file."""
    try:
        with np.errstate(all="ignore"):  # 0/0 marks a figure as unknown, and each such blank gets a note
            yield
    except MemoryError:
        remedy = "Split the file by stand, and use cruise batch on the parts."
        raise log.error("There is not enough memory for this file.", remedy) from None


def input_paths(source: Source | None, values: Mapping[str, Any], settings: Settings) -> list[str]:
    """Return every file that was read or that the settings name. None of them may be overwritten."""
    named = [value for name, value in values.items() if catalog()[name].names_input]
    return [str(path) for path in map(source_path, [source, *named, *settings.named_files()]) if path]


def plain_settings(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options in force as plain data."""
    shown: dict[str, Any] = {}
    for name, option in catalog().items():
        if name not in values:
            continue
        if option.names_input:
            shown[name] = source_name(values[name])
        elif option.repeated and isinstance(values[name], tuple):
            shown[name] = list(map(str, values[name]))
        else:
            shown[name] = _plain(values[name])
    return shown


def _plain(value: Any) -> Any:
    if type(value) is dict:
        return {name: _plain(item) for name, item in value.items()}
    if type(value) is tuple:
        return tuple(map(_plain, value))
    return str(value) if isinstance(value, Measure) else value
