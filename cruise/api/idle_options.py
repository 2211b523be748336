"""Say when an option that was typed can have no effect."""

from cruise.findings import Log, join_or
from cruise.options.option import Command, Options, no_effect
from cruise.options.reading import Reading
from cruise.reading.table import Table
from cruise.tallies.headers import header_key
from cruise.tallies.tally import Tally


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
