"""The first questions: the sheet, the method, which column has each role, and the units."""

import re

import numpy as np

from cruise.api.pipeline import detect_method
from cruise.arrays import differs_from_last, median
from cruise.checks.plots import possible_dbh_column, possible_plot_column
from cruise.checks.repeats import separating_columns
from cruise.columns.headers import column_reference, ignored, mapped
from cruise.columns.suggestions import holds_one_of, may_be_diameters, names_species, near_miss
from cruise.findings import CruiseError, Log, pluralize
from cruise.methods import METHODS
from cruise.options.common import Reading, ReshapeOptions
from cruise.options.option import Options
from cruise.reading.numbers import as_middles, parse_numbers
from cruise.reading.source import sheet_names
from cruise.reading.table import Table
from cruise.reshape.sheet import Sheet
from cruise.reshape.wide import cell_numbers, find_wide, is_total, numbered, size_class, suits
from cruise.setup.interview import MOST_LISTED, Interview, describe_column
from cruise.tally.exports import fvs
from cruise.tally.model import Tally
from cruise.units import DIMENSIONS, US_UNITS

_JOINED_STEMS = re.compile(r"[\d.,]+(?: ?\+ ?[\d.,]+)+")
_METHOD_WORDS = {
    "volume": "Trees on plots: fixed plots, or angle counts with a prism or relascope",
    "growth": "The growth of plots that were measured twice",
    "ktree": "The nearest trees to a point: 6-tree plots, or point-centred quarters",
    "deadwood": "Down wood crossed by sample lines",
    "marked": "Every tree of a stand or a sale, with no plots",
    "counts": "Pests on leaves or plants",
    "line": "Standing volume or cover along lines",
    "crowns": "Crowns seen from above",
}
# What else each method needs. Of each group, one column will do.
_NEEDS: dict[str, list[tuple[str, ...]]] = {
    "growth": [("tree",), ("visit", "year", "date")],
    "ktree": [("distance", "radius", "r6")],
    "counts": [("count",)],
    "line": [("chord", "count", "critical_height", "intercept", "end")],
    "crowns": [("crown_area", "crown_diameter", "crown_radius")],
}
_ROLE_WORDS = {
    "tree": "each tree's own number",
    "visit": "the visit, year or date",
    "distance": "the distance from the point to the tree",
    "count": "the counts",
}
_ACROSS_WORDS = {
    "stem": "Each is the diameter of a different stem or piece",
    "visit": "Each is the diameter at a different visit",
    "mean": "They are readings of one diameter, to be averaged",
    "dbh": "They count the trees in diameter classes",
    "species": "They count species",
    "leaf": "Each counts the animals on a different leaf",
    "count": "They count trees of other kinds, and should be added together",
}
_DIAMETER_UNITS = [
    ("dbh", "cm"),
    ("dbh", "mm"),
    ("dbh", "in"),
    ("dbh", "m"),
    ("girth", "cm"),
    ("girth", "mm"),
    ("girth", "in"),
    ("girth", "m"),
]
_OTHER_UNITS = {"length": ("m", "ft", "cm", "dm"), "plot_area": ("m2", "ha", "ac", "ft2")}
_UNIT_WORDS = {"in": "inches", "ft": "feet", "m2": "m²", "ac": "acres", "ft2": "ft²"}


def ask_sheet(interview: Interview) -> None:
    names = [name for name in sheet_names(interview.path, Log(str(interview.path))) if name != fvs.STAND_TABLE]
    if len(names) < 2 or "sheet" in interview.values:
        return
    default = max(range(len(names)), key=lambda number: _known_columns(interview, names[number]))
    chosen = interview.asker.choose(
        "Which sheet holds the tally?", [*names, "All the sheets that have the same headers"], default
    )
    interview.state(sheet=[*names, "all"][chosen])
    lists = [name for name in names if name != interview.answers["sheet"] and _lists_plots(interview, name)]
    if lists and chosen < len(names) and "plot_list" not in interview.values:
        question = "Does another sheet list the plots that were visited, with a row for each?"
        if chosen := interview.asker.choose(question, ["No", *lists]):
            interview.state(plot_list=lists[chosen - 1])


def _as_trees(interview: Interview, name: str) -> Sheet | None:
    trial = Interview(interview.path, interview.stored, interview.asker)
    trial.state(sheet=name, method="volume")
    try:
        return trial.sheet()
    except CruiseError:
        return None


def _known_columns(interview: Interview, name: str) -> tuple[int, int]:
    sheet = _as_trees(interview, name)
    return (0, 0) if sheet is None else (len(sheet.of_items) + bool(sheet.size), len(sheet))


def _lists_plots(interview: Interview, name: str) -> bool:
    sheet = _as_trees(interview, name)
    return sheet is not None and "plot" in sheet and sheet.group_ids([*sheet.ids, *sheet.times]).max() + 1 == len(sheet)


def ask_method(interview: Interview) -> None:
    if "method" not in interview.values:
        likely = _likely_method(interview)
        names = [*_METHOD_WORDS, *(METHODS.keys() - _METHOD_WORDS.keys())]
        choices = [_METHOD_WORDS.get(name, name) for name in names]
        chosen = interview.asker.choose("What kind of tally is this?", choices, names.index(likely))
        interview.state(method=names[chosen])


def _likely_method(interview: Interview) -> str:
    """Return the method that the columns suit. Most tallies are of trees on plots, so any other needs a clear sign."""
    table, options = interview.table(), interview.options
    found = detect_method(table, options.changed(baf=1.0)) or detect_method(table, options)
    if found is None:
        return "volume"
    as_trees = Sheet(table, METHODS["volume"].schema, options)
    has_sizes = any(may_be_diameters(table, index) for index in range(len(table.headers))) or bool(as_trees.size)
    is_down_wood = "height" not in as_trees and not any(holds_one_of(own, "dbh, dap, bhd") for own in table.headers)
    if (found.name == "counts" and has_sizes) or (found.name == "deadwood" and not is_down_wood):
        return "volume"
    return found.name


def choose_columns(
    interview: Interview, table: Table, question: str, among: list[int], defaults: list[int]
) -> list[int]:
    """Ask for any number of these columns, and return their positions in the table."""
    listed = sorted({*among[:MOST_LISTED], *defaults})
    if not listed:
        return []
    choices = [describe_column(table, index) for index in listed]
    return [listed[at] for at in interview.asker.choose_any(question, choices, list(map(listed.index, defaults)))]


def _filled(sheet: Sheet) -> list[int]:
    skipped = ignored(sheet.table, sheet.options)
    return [index for index, column in enumerate(sheet.table.columns) if not column.is_empty and index not in skipped]


def _numeric(sheet: Sheet) -> list[int]:
    """Return the columns that hold mostly numbers, other than ids."""
    ids = sheet.indices([*sheet.ids, *sheet.times])
    found = []
    for index in (index for index in _filled(sheet) if index not in ids):
        column = as_middles(sheet.table.columns[index])
        parsed = parse_numbers(column)
        is_number = ~np.isnan(parsed.values)[column.codes] | column.matches(_JOINED_STEMS.fullmatch)
        if is_number.sum() > (parsed.bad[column.codes] & ~is_number).sum() / 2:
            found.append(index)
    return found


def _is_stated(sheet: Sheet, *names: str) -> bool:
    named = mapped(sheet.table, sheet.schema, sheet.options, strict=False)
    return any(name in named for name in names)


def _trial_tally(interview: Interview) -> Tally | None:
    try:
        return interview.tally()
    except CruiseError:
        return None


def ask_diameters(interview: Interview) -> None:
    """Ask which columns hold the diameters, unless one plainly does. Several, or none, make it a wide sheet."""
    sheet = interview.sheet()
    table, names = sheet.table, sheet.size_names
    if (
        not names
        or interview.method.name in ("line", "crowns")
        or "d1" in sheet
        or ReshapeOptions(sheet.options).across
    ):
        return
    if _is_stated(sheet, *names) or find_wide(sheet):
        return
    read = [index for name in names if name in sheet for index in sheet.matches[name].rivals]
    numeric = _numeric(sheet)
    series = [
        own for own in sheet.unread if (head := numbered(table.headers[own], sheet.schema)) and head.means.name in names
    ]
    alike = [own for own in sheet.unread if may_be_diameters(table, own)]
    others = [index for index in dict.fromkeys([*series, *alike]) if index in numeric]
    own = sheet.matches[sheet.size].claim if sheet.size else None
    if len(read) == 1 and not others and own and not own.weak:
        return
    likely = sorted({*read[:1], *(own for own in series if own in numeric)}) or others[:1]
    if not likely and (tally := _trial_tally(interview)) and (guess := possible_dbh_column(tally)) is not None:
        likely = [guess] if guess in numeric else []
    question = (
        "Which column holds the diameter or girth? Choose several if each row has several, or none if there is no "
        "such column."
    )
    chosen = choose_columns(interview, table, question, numeric, likely)
    interview.ignore(table, *(index for index in read if index not in chosen))
    if len(chosen) > 1:
        years = all((head := numbered(table.headers[index], sheet.schema)) and head.is_year for index in chosen)
        classes = len(chosen) > 3 and all(size_class(table.headers[index], sheet.schema) for index in chosen)
        default = "visit" if years or sheet.schema.follows_trees else "dbh" if classes else "stem"
        _ask_across(interview, sheet, chosen, ["stem", "visit", "mean", "dbh"], default)
    elif chosen and chosen != read:
        is_girth = "girth" in sheet.matches and chosen[0] in sheet.matches["girth"].rivals
        interview.read_as("girth" if is_girth else names[0], table, chosen[0])
    elif not chosen and "count" not in sheet and "count" in sheet.schema.by_name:
        _ask_counts(interview, sheet, "Which columns count the trees? Choose none if each row is one tree.")


def _ask_across(interview: Interview, sheet: Sheet, indices: list[int], kinds: list[str], default: str) -> None:
    kinds = [kind for kind in kinds if suits(kind, sheet.schema)]
    choices = [_ACROSS_WORDS[kind] for kind in kinds]
    chosen = interview.asker.choose(
        "What do these columns hold?", choices, kinds.index(default) if default in kinds else 0
    )
    interview.state(across={kinds[chosen]: [column_reference(sheet.table, index) for index in indices]})


def _ask_counts(interview: Interview, sheet: Sheet, question: str) -> None:
    table = sheet.table
    counts = [index for index in _numeric(sheet) if index in sheet.unread]
    likely = [index for index in counts if is_total(table.headers[index])][:1]
    likely = likely or [index for index in counts if names_species(table.headers[index])]
    chosen = choose_columns(interview, table, question, counts, likely)
    if len(chosen) > 1:
        _ask_across(interview, sheet, chosen, ["species", "leaf", "dbh", "count"], "species")
    elif chosen:
        interview.read_as("count", table, chosen[0])


def _could_be_id(table: Table, index: int) -> bool:
    """Whether a column is not one of measures, which have decimals and seldom repeat."""
    numbers = parse_numbers(table.columns[index]).values
    return len(numbers) <= len(table) / 3 or bool(np.mean(numbers % 1 > 0) < 0.5)


def ask_plots(interview: Interview) -> None:
    """Ask which columns identify a plot, unless one does and no other could be a part of its id."""
    sheet = interview.sheet()
    table, noun = sheet.table, sheet.schema.plot_id
    if not noun or _is_stated(sheet, noun):
        return
    read = sheet.indices([name for name in sheet.ids if name != "subplot"])
    taken = sheet.indices([name for name in sheet.of_items if name not in ("tree", "stem")])
    labels = [own for own in _filled(sheet) if own not in taken and _could_be_id(table, own)]
    likely = list(read)
    tally = _trial_tally(interview)
    if noun in sheet:
        plot = sheet.group_ids(sheet.ids)
        free = [*sheet.unread, *sheet.indices(["subplot"]), *sheet.matches[noun].rivals[1:]]
        few = [own for own in free if own in labels and len(table.columns[own].values) <= len(table) / 2]
        if not any(differs_from_last(plot, table.columns[own].codes).any() for own in few):
            return
        likely += [own for own in separating_columns(tally) if own in labels] if tally else []
    elif tally and (guess := possible_plot_column(tally)) is not None and guess in labels:
        likely.append(guess)
    else:
        likely += [own for own in labels if own in sheet.unread and near_miss(table, own, sheet.schema, {noun})][:1]
    what = {"tree": "the tree or plant that a leaf came from", "line": "one line"}.get(noun, "one plot or point")
    none = "if the leaves were picked independently" if noun == "tree" else f"if the whole file is one {noun}"
    question = f"Which columns together identify {what}? Choose none {none}."
    chosen = choose_columns(interview, table, question, labels, sorted(set(likely)))
    wider = sheet.indices([name for name in sheet.ids if name != noun])
    own = [index for index in chosen if index not in wider] or chosen[-1:]
    if noun not in sheet or own != sheet.indices([noun]) or len(sheet.matches[noun].rivals) > 1:
        interview.read_as(noun, table, *own)
    # These would otherwise be read a second time: a subplot as a part of its plot, and a plot as a cluster of lines.
    absorbed = [index for index in sheet.indices(["plot", "tree"]) if index in own and len(own) > 1]
    subplots = [index for index in sheet.indices(["subplot"]) if [index] != own]
    interview.ignore(table, *(index for index in absorbed if index not in sheet.indices([noun])), *subplots)


def ask_clusters(interview: Interview) -> None:
    """Ask whether lines that share a plot are one sample unit, since the header of a plot may mean something else."""
    sheet = interview.sheet()
    if (
        sheet.schema.plot_id != "line"
        or "line" not in sheet
        or "plot" not in sheet
        or "method" not in interview.answers
    ):
        return
    lines, plots = (int(sheet.group_ids(names).max()) + 1 for names in (sheet.ids, sheet.ids[:-1]))
    question = (
        f"The {lines:,} lines share {pluralize(plots, 'value')} of {sheet.header('plot')}. What is one sample unit?"
    )
    if lines > plots and interview.asker.choose(
        question, ["A plot, with all its lines together", "Each line separately"]
    ):
        interview.read_as("line", sheet.table, *sheet.indices(["plot", "line"]))
        interview.ignore(sheet.table, sheet.index("plot"))


def ask_stands(interview: Interview) -> None:
    """Ask whether stands or strata that have no areas are to be reported apart, since they have no combined figure."""
    for name in ("stand", "stratum"):
        sheet = interview.sheet()
        noun = sheet.schema.plot_id
        if name not in sheet or not noun or _is_stated(sheet, name) or "area" in sheet or "area" in interview.values:
            continue
        if (number := int(sheet.group_ids([name]).max()) + 1) > 1:
            question = (
                f"{describe_column(sheet.table, sheet.index(name))} splits the file into {pluralize(number, name)}."
            )
            if interview.asker.choose(question, ["Report each separately", f"Combine all {noun}s into one sample"]):
                interview.read_as(noun, sheet.table, *sheet.indices([name, noun]))
                interview.ignore(sheet.table, *(sheet.indices([name]) if noun in sheet else []))


def ask_other_roles(interview: Interview) -> None:
    for names in _NEEDS.get(interview.method.name, []):
        sheet = interview.sheet()
        table, wide = sheet.table, ReshapeOptions(sheet.options).across or find_wide(sheet)
        rivals = [index for name in names if name in sheet for index in sheet.matches[name].rivals]
        if (wide and names[0] in ("tree", "visit", "count")) or any(
            name in sheet and len(sheet.matches[name].rivals) < 2 for name in names
        ):
            continue
        if names == ("count",):
            interview.ignore(table, *rivals[1:])
            if not rivals:
                _ask_counts(
                    interview, sheet, "Which column counts the animals? Choose several if each row has several counts."
                )
            continue
        name = names[0]
        if name not in _ROLE_WORDS:
            choices = [sheet.schema.by_name[own].help for own in names if own != "end"]
            name = names[interview.asker.choose("What was recorded?", choices)]
        free = sorted({*rivals, *(index for index in _filled(sheet) if index in sheet.unread)})[:MOST_LISTED]
        likely = [*rivals, *(index for index in free if near_miss(table, index, sheet.schema, set(names)))]
        choices = [*(describe_column(table, index) for index in free), "None of these"]
        question = f"Which column holds {_ROLE_WORDS.get(name, 'that')}?"
        if (chosen := interview.asker.choose(question, choices, free.index(likely[0]) if likely else len(free))) < len(
            free
        ):
            interview.read_as(name, table, free[chosen])


def ask_units(interview: Interview) -> None:
    """Ask for the unit of each measure whose header names none. The diameters' unit is that of the results too."""
    sheet = interview.sheet()
    if interview.method.name == "counts" or sheet.table.export:
        return
    stated = Reading(sheet.options).units
    unit = _ask_diameter_unit(interview, sheet, system_known=bool(stated))
    named = [unit, *(match.unit for match in sheet.matches.values() if not match.optional)]
    system = stated or next(
        ("us" if own in US_UNITS else "metric" for own in named if own and own not in ("%", "deg")), ""
    )
    if not system:
        system = ("metric", "us")[
            interview.asker.choose("Which units are used?", ["Metric", "US"], sheet.system == "us")
        ]
    if not stated:
        interview.state(units=system)
        _ask_other_units(interview, system)


def _ask_diameter_unit(interview: Interview, sheet: Sheet, *, system_known: bool) -> str | None:
    across = ReshapeOptions(sheet.options).across
    columns = [own for kind, own in across.items() if kind in ("stem", "visit", "mean") and not isinstance(own, str)]
    if columns:
        index = next(i for i in range(len(sheet.table.columns)) if column_reference(sheet.table, i) == columns[0][0])
        head = numbered(sheet.table.headers[index], sheet.schema)
        as_dbh = Options({"column": {sheet.size_names[0]: f"#{index + 1}"}})
        name = head.means.name if head and head.means.name in sheet.size_names else sheet.size_names[0]
        unit = (head and head.means.unit) or mapped(sheet.table, sheet.schema, as_dbh, strict=False)[
            sheet.size_names[0]
        ].unit
        is_plain = head is not None
    elif sheet.size and sheet.schema.by_name[sheet.size].dimension == "diameter":
        name, index, unit = sheet.size, sheet.index(sheet.size), sheet.matches[sheet.size].unit
        is_plain = not _is_stated(sheet, name) or "column" not in interview.answers
    else:
        return None
    if (unit or system_known) and is_plain:
        return unit
    values = cell_numbers(sheet.table, index)
    usual = median(values[np.isfinite(values) & (values > 0)]) if (np.isfinite(values) & (values > 0)).any() else 20
    usual /= np.pi if name == "girth" else 1
    likely = unit or ("in" if sheet.system == "us" else "mm" if usual > 90 else "m" if usual < 1 else "cm")
    kinds = [(sheet.size_names[0] if kind == "dbh" else kind, own) for kind, own in _DIAMETER_UNITS]
    kinds = [(kind, own) for kind, own in kinds if kind in sheet.size_names and own == (unit or own)]
    if len(kinds) < 2:
        return unit
    choices = [f"{'Girth' if kind == 'girth' else 'Diameter'} in {_UNIT_WORDS.get(own, own)}" for kind, own in kinds]
    question = f"What does {describe_column(sheet.table, index)} hold?"
    name, unit = kinds[interview.asker.choose(question, choices, kinds.index((name, likely)))]
    interview.answers["column"] = {
        other: header for other, header in interview.answers.get("column", {}).items() if other not in sheet.size_names
    }
    interview.read_as(f"{name}_{unit}", sheet.table, index)
    return unit


def _ask_other_units(interview: Interview, system: str) -> None:
    sheet = interview.sheet()
    for name, match in sheet.matches.items():
        column = sheet.schema.by_name[name]
        is_unused = name == "distance" and not column.item
        if (
            column.dimension in _OTHER_UNITS
            and name in sheet
            and not (match.unit or match.optional or is_unused or name[-1].isdigit())
        ):
            ask_unit(interview, sheet.table, name, match.indices[-1], system)


def ask_unit(interview: Interview, table: Table, name: str, index: int, system: str) -> bool:
    """Ask for the unit of a column that is read as `name`, and return whether it is that column after all."""
    units = _OTHER_UNITS[str(interview.method.schema.by_name[name].dimension)]
    choices = [_UNIT_WORDS.get(unit, unit) for unit in units]
    default = next(at for at, unit in enumerate(units) if (unit in US_UNITS) == (system == "us"))
    if name == "plot_area" and system == "metric" and np.nanmax(cell_numbers(table, index), initial=0) < 5:
        default = units.index("ha")
    if name == "height" and system == "metric":  # the first unit in which the tallest trees are under 80 m
        tallest, factors = np.nanpercentile(cell_numbers(table, index), 95), DIMENSIONS["length"].factors
        fitting = [unit for unit in ("m", "dm", "cm") if unit in units and tallest * factors[unit] < 80]
        default = units.index(fitting[0]) if fitting else default
    question = f"In what unit is the {name.replace('_', ' ')}, {describe_column(table, index)}?"
    chosen = interview.asker.choose(question, [*choices, f"It is not the {name.replace('_', ' ')}"], default)
    if chosen == len(units):
        interview.ignore(table, index)
    else:
        interview.read_as(f"{name}_{units[chosen]}", table, index)
    return chosen < len(units)
