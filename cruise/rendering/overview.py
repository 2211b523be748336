"""A report at a glance: the first figure of each stand, and the settings that gave it."""

from collections.abc import Iterator

from cruise.findings import pluralize
from cruise.options.output import OUTPUT
from cruise.rendering.blocks import Block, Heading, TextTable
from cruise.rendering.tables import spoken
from cruise.rendering.text import figure, places, visible
from cruise.report import Display, Estimate, Report, pretty_unit
from cruise.tallies.groups import STRATIFIERS
from cruise.version import __version__

_NAMED = ("stand", "stratum")


def part_labels(display: Display, row: Estimate) -> list[str]:
    """What a row is about. A stand's or stratum's name speaks for itself, and the rest are 'visit 2' and the like."""
    own = {name: label for name, label in row.groups.items() if label and name not in display.main_group}
    named = [own.pop(name) for name in _NAMED if name in own]
    return [*named, *(f"{spoken(name)} {label}" for name, label in own.items())]


def main_label(display: Display, row: Estimate) -> str:
    """'Volume'; or, where one group sums the stand up, 'Change in volume' or else 'Volume, net'."""
    label = display.quantities[row.quantity].label
    if display.main_caption:
        return f"{display.main_caption} {label.lower()}"
    return ", ".join([label, *display.main_group.values()])


def main_estimates(report: Report) -> list[Estimate]:
    """The first figure of each file, stand and visit; of each stratum or group, where there is none for the whole."""
    wanted = {display.source: display.main_group.items() for display in report._displays}
    firsts: dict[tuple[str, ...], Estimate] = {}
    found = []
    for row in report.results:
        if wanted[row.source] <= row.groups.items():
            stand = (row.source, *(row.groups.get(name, "") for name in STRATIFIERS if name != "stratum"))
            first = firsts.setdefault(stand, row)  # the whole comes before its strata and groups
            if row.quantity == first.quantity and row.groups.keys() == first.groups.keys():
                found.append(row)
    return found


def overview(report: Report) -> Iterator[Block]:
    """A batch: one line for each stand."""
    displays = {display.source: display for display in report._displays}
    title = f"{pluralize(len(displays), 'tally')} estimated"
    if failed := {note.file for note in report.notes if note.level == "error"}:
        title += f", {len(failed):,} failed"
    yield Heading(title, major=True)
    rows = main_estimates(report)
    named = any(part_labels(displays[row.source], row) for row in rows)
    lines = []
    for row in rows:
        display = displays[row.source]
        place = [row.source, "/".join(part_labels(display, row))] if named else [row.source]
        what = f"{main_label(display, row).lower()} {pretty_unit(row.unit)}"
        figures = figure(row.estimate, places(row.estimate, row.se)), figure(row.e_pct, 1), figure(row.n)
        lines.append([*map(visible, place), display.method, what, *figures])
    labels = ["File", "Stand", "Method", ""] if named else ["File", "Method", ""]
    if lines:
        yield TextTable([*labels, "Estimate", "E%", "n"], lines, len(labels))


def settings_rows(report: Report) -> list[tuple[str, str]]:
    """The command, the release and every option in force."""
    options = [(name, visible(_setting(value))) for name, value in report.settings.items() if name not in OUTPUT]
    return [("command", f"cruise {report.command}"), ("version", __version__), *options]


def _setting(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name}={_setting(item)}" if name else _setting(item) for name, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_setting, value))
    return f"{value:.15g}" if isinstance(value, float) else str(value)
