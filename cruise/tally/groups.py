"""Work out the groups that --by asks for."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cruise import limits
from cruise.arrays import ALL, Floats, Ints, Rows, group_ids, mask_of, split_by
from cruise.columns.headers import claim, find_header, header_key, no_such_header
from cruise.columns.names import NOT_RECORDED
from cruise.findings import quote_option
from cruise.options.common import Diameters, TableOptions
from cruise.reading.text import CodedColumn, fold, strings
from cruise.tally.model import Tally
from cruise.units import DIMENSIONS

Labels = dict[str, str]
CLASS_COLUMNS = {"dbhclass": "dbh_class", "diameterclass": "diameter_class"}
STAND_AND_STRATUM = ("stand", "stratum")
STRATIFIERS = ("visit", *STAND_AND_STRATUM)  # these split the plots, where the columns of --by split the trees
VISIT_NAMES = ("visit", "date", "year")  # the columns that may tell visits apart, the surest first


class Group(NamedTuple):
    labels: Labels
    rows: Ints


def natural(label: str) -> tuple[bool, list[str | float]]:
    """Return a sort key that puts 2 before 10, and what was not recorded last."""
    parts = re.split(r"(\d+(?:\.\d+)?)", fold(label))
    return label in ("", NOT_RECORDED), [float(part) if index % 2 else part for index, part in enumerate(parts)]


def stratum_ids(tally: Tally, rows: Rows = ALL) -> Ints:
    """Return the stand and stratum of some rows as one number, whatever their visit."""
    return group_ids(*(tally.label(name).codes[rows] for name in STAND_AND_STRATUM))[0]


def check_group_count(count: int, tally: Tally) -> None:
    if count > limits.GROUPS:
        raise tally.log.error(
            f"The result would have {count:,} groups; the limit is {limits.GROUPS:,}.",
            "Group by fewer columns or wider classes, or split the file by stand.",
        )


def column_named(tally: Tally, name: str) -> tuple[str | None, int | None]:
    """Return the method's column that an option names, if it is one, and its position in the table."""
    index = find_header(tally.table, name)
    if index is not None:
        return next((own for own, position in tally.index.items() if position == index), None), index
    meant = claim(name, tally.schema)
    return (meant.name, tally.index[meant.name]) if meant and meant.name in tally.index else (None, None)


def grouping(tally: Tally, name: str, option: str) -> tuple[str, CodedColumn]:
    """Return the name in the results, and the labels, of the column that an option names."""
    size = tally.schema.by_name.get(tally.schema.diameter)
    sized = size is not None and size.dimension == "diameter"
    if header_key(name) in CLASS_COLUMNS and sized and find_header(tally.table, name) is None:
        return CLASS_COLUMNS[header_key(name)], diameter_classes(tally)
    known, index = column_named(tally, name)
    if index is None:
        raise no_such_header(tally.table, name, option)
    heading = name if known is None or known == "visit" else tally.output_name(known, name)
    text = tally.labels[str(known)] if known in tally.labels else tally.table.columns[index].labels()
    if known is not None and known not in tally.optional:
        return heading, text
    given = text.codes > 0
    if given[0] and given.sum() > 1 and not (given[1:] & given[:-1]).any():
        message = f"{name} may have been filled in only where it changes. Its blank cells were treated as not recorded."
        as_stand = f", or if it names stands, use {quote_option('--column', f'stand={name}')}"
        remedy = f"Fill it in on every row{'' if known in VISIT_NAMES else as_stand}."
        tally.warn("sparse-labels", mask_of(1, len(tally)), name, message, remedy)
    return heading, text


def visit_column(tally: Tally, name: str) -> str | None:
    """Return 'visit', 'date' or 'year', if the name is that of such a column."""
    known, _ = column_named(tally, name)
    return known if known in VISIT_NAMES else None


def is_stratifier(tally: Tally, name: str) -> bool:
    """Whether a filter on this column leaves out whole plots, and not just their trees."""
    return name in STAND_AND_STRATUM or ("visit" in tally and visit_column(tally, name) is not None)


def _names_of_visits(tally: Tally) -> dict[str, CodedColumn]:
    """Return the columns of --by that have one value for each visit, and so are the visit under another name."""
    if "visit" not in tally:
        return {}
    visits = tally.labels["visit"].codes
    columns = dict(
        grouping(tally, name, "--by") for name in TableOptions(tally.options).by if visit_column(tally, name)
    )
    return {
        name: text
        for name, text in columns.items()
        if len(group_ids(visits, text.codes)[1]) == len(group_ids(visits)[1]) == len(group_ids(text.codes)[1])
    }


def visit_headings(tally: Tally) -> dict[str, Labels]:
    """Return the labels that replace each visit's in the results: those that --by names, or none for one visit."""
    if "visit" not in tally:
        return {}
    visits, names = tally.labels["visit"], _names_of_visits(tally)
    first = group_ids(visits.codes)[1]
    if len(first) > 1 and not names:
        return {}
    return {visits[row]: {name: text[row] or NOT_RECORDED for name, text in names.items()} for row in first}


def with_heading(labels: Labels, headings: dict[str, Labels]) -> Labels:
    """Return a row's labels, with its visit under the heading that `visit_headings` gives."""
    if labels.get("visit") not in headings:
        return labels
    return headings[labels["visit"]] | {name: label for name, label in labels.items() if name != "visit"}


def has_grouping(tally: Tally, name: str) -> bool:
    if find_header(tally.table, name) is not None:
        return True
    meant = claim(name, tally.schema)
    return (
        tally.schema.diameter in tally
        if header_key(name) in CLASS_COLUMNS
        else bool(meant and meant.name in tally.index)
    )


def class_scale(tally: Tally, diameters: Floats) -> tuple[float, float, Floats]:
    """Return where the classes start, their width in the user's unit, and how many widths up each diameter lies."""
    diameter = Diameters(tally.options)
    start = diameter.min_dbh or 0
    width = diameter.class_width or (2 if tally.system == "us" else 5)
    return start, width, (diameters / DIMENSIONS["diameter"].factor(tally.system) - start) / width + 1e-9


def diameter_classes(tally: Tally) -> CodedColumn:
    """Return labels such as '20-<25', which a spreadsheet does not turn into a date as it would '10-15'."""
    tally.require_diameters("Diameter classes need diameters.")
    start, width, widths = class_scale(tally, tally.number(tally.schema.diameter))
    steps = np.nan_to_num(np.floor(widths), nan=-1).clip(-1).astype(np.int64)
    codes, first = group_ids(steps)
    check_group_count(len(first), tally)
    names = [
        f"{start + step * width:.10g}-<{start + (step + 1) * width:.10g}" if step >= 0 else "" for step in steps[first]
    ]
    return CodedColumn(codes, strings(names)).labels()


def by_columns(tally: Tally) -> dict[str, CodedColumn]:
    """Return the columns of --by, except those that split the sample anyway."""
    found = {}
    splitting = {*STAND_AND_STRATUM, *_names_of_visits(tally)}
    for given in TableOptions(tally.options).by:
        if "by" in tally.options.shared and not has_grouping(tally, given):
            tally.log.note(f'The setting by = "{given}" was ignored, because there is no such column.')
            continue
        name, text = grouping(tally, given, "--by")
        if name not in splitting:
            found[name] = text
    return found


def find_groups(tally: Tally, columns: dict[str, CodedColumn], rows: Ints, strata: int) -> list[Group]:
    """Return the groups of each column alone and then, if there are several columns, of all together."""
    groups: list[Group] = []
    tables = [[name] for name in columns]
    if len(columns) > 1 and len(rows):
        tables.append(list(columns))
    for names in tables:
        codes = np.zeros(len(tally), np.intp)
        codes[rows], first = group_ids(*(columns[name].codes[rows] for name in names))
        check_group_count(len(first) * strata, tally)
        found = [
            Group({name: columns[name][part[0]] or NOT_RECORDED for name in names}, part)
            for _, part in split_by(codes, rows)
        ]
        groups += sorted(found, key=lambda group: [natural(label) for label in group.labels.values()])
    return groups


LabelOrder = Mapping[str, Mapping[str, int]]  # for some grouping columns, the rank of each label


def ranks_of(labels: Labels, order: LabelOrder) -> list[int]:
    """Return a key that sorts groups in this order. A group that lacks a column comes first."""
    return [rank.get(labels.get(name, ""), -1) for name, rank in order.items()]
