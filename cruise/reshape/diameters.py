"""Melt the sheets whose cells are diameters: several stems in a cell, or a column for each stem, visit or reading."""

import re
from collections import defaultdict

import numpy as np

from cruise.arrays import Bools, Floats, Ints, cumcount, group_sums
from cruise.columns.conditions import quiet_numbers
from cruise.columns.headers import claim, find_header, header_key, mapped
from cruise.columns.ids import join
from cruise.columns.status import LOST, Fate, fates, says_alive
from cruise.findings import join_and
from cruise.options.common import ReshapeOptions, TableOptions
from cruise.options.option import Options
from cruise.reading.text import CodedColumn, fold, from_codes, overlay_rows
from cruise.reshape.melt import (
    MeltedCells,
    any_of,
    filled_cells,
    first_of_empty,
    make_room,
    numbered_rows,
    repeat_other_columns,
    with_melted_column,
)
from cruise.reshape.sheet import Sheet
from cruise.reshape.wide import Wide, numbered
from cruise.units import DIMENSIONS, unit_named

_STEM = r"\d+(?:[.,]\d+)?"
_JOINED = re.compile(rf"({_STEM}(?: ?\+ ?{_STEM})+) ?(\D*)")
_WORD = re.compile(r"\d+|[A-Z]?[^\W\d_A-Z]+|[A-Z]+(?![a-z])")
_UNTAGGED = "1"
_UNLIKE = 2  # no stem is so oval that one reading is this many times another


def has_joined_stems(sheet: Sheet) -> bool:
    if "dbh" not in sheet.schema.by_name:
        return False
    sizes = (sheet.table.columns[index] for index in sheet.indices(sheet.size_names))
    return any(text.matches(_JOINED.fullmatch).any() for text in sizes)


def split_joined_stems(sheet: Sheet) -> Sheet:
    if not sheet.size or not has_joined_stems(sheet):
        return sheet
    index, text = sheet.index(sheet.size), sheet.text(sheet.size)
    stems = [_stems(cell) or [value] for cell, value in zip(text.keys, text.values, strict=True)]
    sizes = np.array(list(map(len, stems)))
    sheet.table.flag("note", sizes[text.codes] > 1, index, "This cell was read as the stems of one tree.")
    rows = np.repeat(np.arange(len(sheet)), sizes[text.codes])
    codes = (np.cumsum(sizes) - sizes)[text.codes[rows]] + cumcount(rows)
    table = sheet.table.pointing(index, text).take(rows)
    table = table.with_cells(index, from_codes(codes, [stem for own in stems for stem in own]))
    return as_stems(sheet.with_table(table), rows, one_volume="volume" in sheet)


def as_stems(sheet: Sheet, tree: Ints, *, one_volume: bool) -> Sheet:
    """Treat the rows that share a number in `tree` as its stems, which may all show its `one_volume`.

    Where trees are chosen by their distance it is the tree that counts, so it stays one row, of its stems' basal area.
    """
    rank = cumcount(tree)
    if not rank.any():
        return sheet
    distance = sheet.schema.by_name.get("distance")
    if distance and distance.item:
        return _as_one_stem(sheet, tree, one_volume=one_volume)
    if one_volume:
        sheet = _share_volume(sheet, tree)
    if "tree" not in sheet or "stem" not in sheet.schema.by_name or sheet.turned_off("stem"):
        return sheet
    numbers = from_codes(rank, [str(number) for number in range(1, rank.max() + 2)])
    if "stem" in sheet.matches:
        return sheet.with_table(sheet.table.with_cells(sheet.index("stem"), join([sheet.text("stem"), numbers])))
    return sheet.with_table(
        sheet.table.with_column("trunk" if header_key(sheet.header("tree")) == "stem" else "stem", numbers)
    )


def _stems(cell: str) -> list[str]:
    """Split a cell such as '12+15 cm' into its stems. A unit at the end applies to each."""
    joined = _JOINED.fullmatch(cell) if "+" in cell else None
    if not joined or (joined[2] and not unit_named(joined[2])):
        return []
    return [f"{stem.strip()} {joined[2]}".strip() for stem in joined[1].split("+")]


def _share_volume(sheet: Sheet, tree: Ints) -> Sheet:
    """Split each tree's volume among its stems by their basal areas."""
    squares = sheet.numbers(str(sheet.size)) ** 2
    share = squares / group_sums(tree, squares, int(tree.max()) + 1)[tree]
    volume = sheet.as_written("volume") * share
    parted = (share < 1) & (volume > 0)
    index, text = sheet.index("volume"), sheet.text("volume")
    sheet.table.flag("note", parted, index, "This value was read as the total volume of all the tree's stems.")
    table = sheet.table.pointing(index, text)
    return sheet.with_table(table.with_cells(index, overlay_rows(text, parted, sheet.spelt(volume))))


def _as_one_stem(sheet: Sheet, tree: Ints, *, one_volume: bool) -> Sheet:
    """Merge each tree's stems into one of the same basal area. A tree with a faulty stem is left to be refused."""
    name = str(sheet.size)
    sizes = sheet.as_written(name)
    trees = int(tree.max()) + 1
    whole = np.sqrt(group_sums(tree, np.where(sizes > 0, sizes, np.nan) ** 2, trees))[tree]
    merged = (np.bincount(tree) > 1)[tree] & ~np.isnan(whole)
    table = sheet.table.with_cells(sheet.index(name), overlay_rows(sheet.text(name), merged, sheet.spelt(whole)))
    if "volume" in sheet and not one_volume:
        volume = group_sums(tree, sheet.as_written("volume"), trees)[tree]
        table = table.with_cells(sheet.index("volume"), overlay_rows(sheet.text("volume"), merged, sheet.spelt(volume)))
    table.flag(
        "note",
        merged,
        sheet.index(name),
        "The stems of this tree were combined into one stem with the same total basal area.",
    )
    return sheet.with_table(table.take(np.flatnonzero(~merged | (cumcount(tree) == 0))))


def melt_stems(sheet: Sheet, wide: Wide) -> Sheet:
    """Melt a column for each stem. A row with no diameter stays as it is: a count tree, or an empty plot."""
    series = _series(sheet, wide)
    rest = make_room(sheet, _with_series(sheet, wide, series), sheet.size_names)
    filled = filled_cells(sheet.table, wide.indices)
    cells = MeltedCells.of(filled, ~any_of(filled))
    table = with_melted_column(rest.table.take(cells.rows), _size_header(sheet, wide), sheet.table, wide.indices, cells)
    for header, indices in series.items():
        table = with_melted_column(table, header, sheet.table, indices, cells._replace(which=cells.which.clip(0)))
    sheet.log.note(f"The columns {join_and(wide.headers(sheet.table))} were read as separate stems.")
    return as_stems(rest.with_table(table), cells.rows, one_volume="volume" in rest)


def melt_visits(sheet: Sheet, wide: Wide) -> Sheet:
    """Melt a column for each visit. A tree gets a row at each visit that mentions it, and a plot at every visit."""
    visits = wide.headers(sheet.table)
    series = _series(sheet, wide)
    in_series = {index for indices in series.values() for index in indices}
    stated = mapped(sheet.table, sheet.schema, sheet.options, strict=False)
    remade = [name for name, match in stated.items() if in_series.intersection(match.indices)]
    rest = make_room(sheet, _with_series(sheet, wide, series), [*sheet.size_names, "visit", *remade])
    marks = {header: series.pop(header) for header in list(series) if not claim(header, sheet.schema)}
    of_trees = [
        indices
        for header, indices in series.items()
        if header.split()[0] not in ("year", "date", "plot_area", "plot_radius", "baf")
    ]
    filled = np.logical_or.reduce([filled_cells(sheet.table, indices) for indices in (wide.indices, *of_trees)])
    for header, indices in marks.items():
        for visit, index in enumerate(indices):
            filled[:, visit] |= index >= 0 and np.isin(fates(sheet.table.columns[index], header), LOST)
    plot = rest.group_ids(rest.ids)
    empty = np.column_stack([first_of_empty(plot, own) for own in filled.T])
    _check_blanks(rest, filled, empty, visits)

    cells = MeltedCells(*np.nonzero(filled | empty))
    bare = empty[cells.rows, cells.which]
    rest = numbered_rows(rest, "tree")
    table = repeat_other_columns(rest, cells).cleared(rest.indices(rest.of_items), bare)
    for header, indices in series.items():
        table = with_melted_column(table, header, sheet.table, indices, cells)
    table = table.with_column("visit", from_codes(cells.which, visits))
    table = with_melted_column(table, _size_header(sheet, wide), sheet.table, wide.indices, cells)
    size = len(table.columns) - 1
    sheet.log.note(f"The columns {join_and(visits)} were read as visits.")
    melted = _with_fates(rest.with_table(table.cleared([size], bare)), size)
    for header, indices in marks.items():
        gathered = with_melted_column(table, header, sheet.table, indices, cells)
        fate = fates(gathered.columns[-1], header)
        words = from_codes(fate, [own.name.lower() for own in Fate])
        lost = np.isin(fate, LOST) & ~bare
        melted = _with_status(melted, lost, words, gathered.origins[len(table.columns)])
        names = join_and([sheet.table.headers[index] for index in indices if index >= 0])
        sheet.log.note(f"The status of each tree at each visit was read from {names}.")
    return melted


def average_readings(sheet: Sheet, wide: Wide) -> Sheet:
    """Average several readings of one diameter. An impossible reading replaces the mean, and is refused later."""
    rest = make_room(sheet, wide, sheet.size_names)
    header = _size_header(sheet, wide)
    readings = _readings(sheet, wide, header)
    filled = filled_cells(sheet.table, wide.indices)
    faults = filled & ~(readings > 0)
    faulty = any_of(faults)
    means = np.nansum(readings, axis=1) / np.where(any_of(filled), filled.sum(axis=1), np.nan)

    shown = np.where(faulty, faults.argmax(axis=1), np.nan_to_num(readings).argmax(axis=1))
    table = with_melted_column(rest.table, header, sheet.table, wide.indices, MeltedCells(np.arange(len(sheet)), shown))
    index = len(table.columns) - 1
    table = table.with_cells(index, overlay_rows(sheet.spelt(means), faulty, table.columns[index]))
    table.warn(
        "unlike-readings",
        (np.fmax.reduce(readings, axis=1) > _UNLIKE * np.fmin.reduce(readings, axis=1)) & ~faulty,
        index,
        f"This reading is more than {_UNLIKE} times another reading of the same {sheet.schema.item}.",
        "Check both. If the columns are different stems or visits, say so with --across.",
    )
    sheet.log.note(f"The readings {join_and(wide.headers(sheet.table))} were averaged.")
    return rest.with_table(table)


def _size_header(sheet: Sheet, wide: Wide) -> str:
    """Return the new column's header: diameter or girth, in the unit that any old header or --column names."""
    diameter = sheet.schema.diameter
    given = mapped(sheet.table, sheet.schema, sheet.options, strict=False)
    for name in sheet.size_names:
        if name in given and set(given[name].indices) & set(wide.indices):
            return f"{name} ({given[name].unit})" if given[name].unit else name
    names, units = set(), set()
    for index in wide.indices:
        header = sheet.table.headers[index]
        series = numbered(header, sheet.schema)
        meant = series.means if series else claim(header, sheet.schema)
        if meant and meant.name in sheet.size_names:
            names.add(meant.name)
        as_diameter = mapped(sheet.table, sheet.schema, Options({"column": {diameter: f"#{index + 1}"}}), strict=False)
        units.add((meant and meant.unit) or as_diameter[diameter].unit)
    named = sorted(filter(None, units))
    if len(names) > 1 or len(named) > 1:
        message = f"--across {wide.name} mixes {join_and(sorted(names) if len(names) > 1 else named)}."
        raise sheet.log.error(
            message, "Its columns must all be the same measure, in the same unit.", line=sheet.table.header_line
        )
    name = names.pop() if names else diameter
    return f"{name} ({named[0]})" if named else name


def _readings(sheet: Sheet, wide: Wide, header: str) -> Floats:
    """Return the cells as numbers in the unit of `header`, with a column for each reading."""
    meant = claim(header, sheet.schema)
    assert meant is not None
    column = sheet.schema.by_name[meant.name]
    diameter = DIMENSIONS[str(column.dimension)]
    unit = meant.unit if meant.unit in diameter.factors else diameter.unit(sheet.system)
    readings = [quiet_numbers(sheet.table, index, column, unit, sheet.system) for index in wide.indices]
    return np.column_stack(readings) / diameter.factors[str(unit)]


def _series(sheet: Sheet, wide: Wide) -> dict[str, list[int]]:
    """Return other columns that are tagged as the diameters are, such as h2010 and h2020, by their new header.

    Where a series lacks one of the tags, its index is -1. Columns under another name count if they mark dead trees,
    or if --column names one of them.
    """
    table, tags = sheet.table, _tags(sheet, wide)
    rest = sheet.with_table(table.without(wide.indices))
    settled = {*sheet.size_names, "tree", "stem", "visit", "plot", "line", "stand", "stratum", "cluster"}
    found: dict[str, dict[str, int]] = defaultdict(dict)
    unknown: dict[str, dict[str, int]] = defaultdict(dict)
    stated = {} if wide.name != "visit" else mapped(rest.table, sheet.schema, sheet.options, strict=False)
    stated = {name: match for name, match in stated.items() if name not in settled and len(match.indices) == 1}
    for own, match in stated.items():
        tag, stem = _split_tag(table.headers[match.indices[0]], tags, sheet)
        parts = {index: _split_tag(table.headers[index], tags, sheet) for index in rest.unread}
        if tag and (siblings := {other: index for index, (other, name) in parts.items() if other and name == stem}):
            found[f"{own} ({match.unit})" if match.unit else own] = siblings | {tag: match.indices[0]}
    taken = {index for by_tag in found.values() for index in by_tag.values()}
    for index in (index for index in rest.unread if index not in taken and len(set(tags)) == len(tags)):
        tag, name = _split_tag(table.headers[index], tags, sheet)
        meant = claim(name, sheet.schema)
        if tag and meant and meant.name not in settled:
            header = name if meant.name == "status" else f"{meant.name} ({meant.unit})" if meant.unit else meant.name
            if meant.name in rest.matches and _is_untagged_sibling(sheet, wide, tags, tag):
                found[header].setdefault(_UNTAGGED, rest.index(meant.name))
            elif meant.name in rest.matches:
                continue
            found[header].setdefault(tag, index)
        elif tag and not meant and wide.name == "visit":
            unknown[name].setdefault(tag, index)
    for name, by_tag in unknown.items():
        if any(np.isin(fates(table.columns[index], name), LOST).any() for index in by_tag.values()):
            found[name] = by_tag
    return {header: [by_tag.get(tag, -1) for tag in tags] for header, by_tag in found.items()}


def _tags(sheet: Sheet, wide: Wide) -> list[str]:
    """Return what distinguishes the headers: 2010 in dbh2010, pre in dbh_pre, and 1 for a plain dbh beside dbh2."""
    headers = wide.headers(sheet.table)
    words = [_WORD.findall(header) for header in headers]
    common = set.intersection(*({fold(word) for word in own} for own in words))
    tags = []
    for header, own in zip(headers, words, strict=True):
        series, different = numbered(header, sheet.schema), [fold(word) for word in own if fold(word) not in common]
        tags.append(series.tag if series else different[0] if len(different) == 1 else _UNTAGGED)
    return tags


def _split_tag(header: str, tags: list[str], sheet: Sheet) -> tuple[str, str]:
    """Return the tag in a header, or '', and the rest of the header."""
    series = numbered(header, sheet.schema)
    wanted = {series.tag} & set(tags) if series else tags
    for word in reversed(list(_WORD.finditer(header))):
        if fold(word[0]) in wanted:
            return fold(word[0]), fold(f"{header[: word.start()]} {header[word.end() :]}".strip(" _.-"))
    return "", header


def _is_untagged_sibling(sheet: Sheet, wide: Wide, tags: list[str], tag: str) -> bool:
    """Whether the diameters are headed as in dbh and dbh2, so that status goes with dbh and status2 with dbh2."""
    plain = [header for header in wide.headers(sheet.table) if not numbered(header, sheet.schema)]
    return bool(plain) and _UNTAGGED in tags and tag != _UNTAGGED


def _with_series(sheet: Sheet, wide: Wide, series: dict[str, list[int]]) -> Wide:
    """Return the wide columns together with those of the series, except any that a filter or --by names."""
    tables = TableOptions(sheet.options)
    names = (*tables.by, *(test.column for test in (*tables.where, *ReshapeOptions(sheet.options).rows)))
    named = {find_header(sheet.table, name) for name in names} & set(sheet.unread)
    others = [index for indices in series.values() for index in indices if index >= 0 and index not in named]
    return Wide(wide.name, [*wide.indices, *others])


def _with_status(sheet: Sheet, rows: Bools, cells: CodedColumn, headers: CodedColumn) -> Sheet:
    """Set these cells, which stood under these `headers`, as the status of these rows."""
    table = sheet.table
    if not rows.any() or "status" not in sheet.schema.by_name or sheet.turned_off("status"):
        return sheet
    if "status" in sheet.matches:
        return sheet.with_table(
            table.with_cells(sheet.index("status"), overlay_rows(sheet.text("status"), rows, cells))
        )
    table = table.with_column("status", overlay_rows(CodedColumn.blanks(len(table)), rows, cells))
    return sheet.with_table(table.pointing(len(table.columns) - 1, cells, headers))


def _check_blanks(sheet: Sheet, filled: Bools, empty: Bools, visits: list[str]) -> None:
    plot = sheet.group_ids(sheet.ids)
    stocked = (np.bincount(plot, any_of(filled)) > 0)[plot]
    noun, item = sheet.schema.plot_id, sheet.schema.item
    for visit, rows in zip(visits, empty.T, strict=True):
        sheet.table.warn(
            "missing-visit",
            rows & stocked,
            sheet.index(sheet.ids[-1]) if sheet.ids else None,
            f"This {noun} has no values in {visit}, and was treated as empty at that visit.",
            "If it was not measured then, leave it out with --rows, or rearrange the sheet with a row for each "
            f"{item} and visit.",
        )
    if "species" in sheet:
        unmeasured = ~any_of(filled) & ~sheet.text("species").missing()
        message = f"This {item} has no diameter at any visit, and was left out."
        sheet.table.warn("never-measured", unmeasured, sheet.index("species"), message)


def _with_fates(sheet: Sheet, index: int) -> Sheet:
    """Move 'dead', 'cut' or 'alive' from a diameter's cell to the tree's status at that visit."""
    cells = sheet.table.columns[index]
    stated = np.isin(fates(cells, ""), LOST) | says_alive(cells)
    if not stated.any() or "status" not in sheet.schema.by_name:
        return sheet
    sheet = _with_status(sheet, stated, cells, sheet.table.origins[index])
    return sheet.with_table(sheet.table.cleared([index], stated))
