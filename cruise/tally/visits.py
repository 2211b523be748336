"""Decide whether a file holds several visits to its plots, and to which visit each row belongs.

Each visit is a sample of its own, as a stand is. Once `find_visits` has run, a tally has the label `visit` only if it
has two or more; no row then lacks it, and its codes are in order of time.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cruise.arrays import Bools, Floats, Ints, differs_from_last, ffill, group_ids, group_sums, mask_of
from cruise.columns.dates import DAY, date_readings, group_dates, group_years, read_dates, read_years, year_in
from cruise.columns.headers import claim
from cruise.columns.ids import DITTO, is_written_where_it_changes
from cruise.findings import join_and, pluralize, quote_option
from cruise.options.common import Reading, TableOptions
from cruise.reading.text import CodedColumn, strings
from cruise.tally.groups import VISIT_NAMES, natural, stratum_ids, visit_column
from cruise.tally.model import Tally

_SOME_REPEAT = 0.1  # of the tree numbers that could: fewer are slips
_PLOTS_JUDGED = 2000  # of more, a spread shows whether numbers repeat
_MOST_SWEEPS = 100
_ONE_COUNT = 3.5 * DAY  # animals multiply, so counts further apart are of different populations


class VisitColumn(NamedTuple):
    """A column that may distinguish visits, with its blanks filled. `guessed` rows took a neighbour's value."""

    name: str
    text: CodedColumn
    guessed: Bools
    everywhere: Bools  # the only row of an empty plot, which names no visit and so stands for each


def read_visit_column(tally: Tally, name: str, plot: Ints, *, named: bool = False) -> VisitColumn:
    """Fill the blanks of a visit, year or date column. A value written only where it changes is filled down."""
    text = tally.labels[name]
    unreadable = _unreadable(name, text)
    blank = text.matches(DITTO.__contains__) | unreadable
    nowhere = np.zeros(len(tally), bool)
    if not blank.any():
        return VisitColumn(name, text, nowhere, nowhere)
    if not unreadable.any() and is_written_where_it_changes(text, blank, plot):
        return VisitColumn(name, CodedColumn(ffill(text.codes, blank), text.values), nowhere, nowhere)
    everywhere = blank & (np.bincount(plot) == 1)[plot] & ~tally.described
    guessed = blank & ~everywhere
    if named:
        tally.refuse(guessed, name, "The visit is missing.", "Enter it on this row.")
    return VisitColumn(name, CodedColumn(_from_neighbours(text.codes, blank, plot), text.values), guessed, everywhere)


def _unreadable(name: str, text: CodedColumn) -> Bools:
    """Return the cells that are not a year or date, in a column where most are."""
    if name == "visit":
        return np.zeros(len(text), bool)
    written = ~text.matches(DITTO.__contains__)
    odd: Bools = written & np.isnan(read_years(text) if name == "year" else read_dates(text))
    return odd if odd.sum() < written.sum() / 2 else np.zeros(len(text), bool)


def _from_neighbours(codes: Ints, blank: Bools, plot: Ints) -> Ints:
    """Fill each blank with the nearest value on its own plot, above or else below; failing that, the one above."""
    own = np.arange(len(codes))
    above = ffill(own, blank)
    below = ffill(own[::-1], blank[::-1])[::-1]
    some_row = np.where(blank[above], below, above)[group_ids(plot)[1]]
    some_row[plot[~blank]] = own[~blank]
    fitting = [~blank[rows] & (plot[rows] == plot) for rows in (above, below)]
    return np.asarray(codes[np.select(fitting, [above, below], some_row[plot])])


def find_visits(tally: Tally) -> Tally:
    """Return the tally with its visits as the label `visit`, or without that label if there is only one."""
    if "visit" not in tally.schema.by_name:
        return tally
    _check_date_order(tally)
    found = _find_visits(tally)
    if other := with_other_date_order(tally):
        one, two = (own.label("visit") for own in (found, _find_visits(other)))
        if not (np.array_equal(one.codes, two.codes) and np.array_equal(one.values, two.values)):
            warn_of_date_order(tally, other, "the visits")
    return found


def _date_columns(tally: Tally) -> list[str]:
    return [name for name in ("date", "visit") if name in tally.index]


def _check_date_order(tally: Tally) -> None:
    """Refuse a date that can be read only in the order that --dates rules out."""
    order = Reading(tally.options).dates
    for name in _date_columns(tally) if order else ():
        text = tally.label(name)
        wrong = np.isnan(read_dates(text, order)) & ~np.isnan(read_dates(text, "mdy" if order == "dmy" else "dmy"))
        tally.refuse(wrong, name, f"This date does not match --dates {order}.", "Correct the date or the option.")


def with_other_date_order(tally: Tally) -> Tally | None:
    """Return a quiet copy of the tally with day and month swapped, if its dates allow both orders."""
    for name in () if Reading(tally.options).dates else _date_columns(tally):
        if len(orders := list(date_readings(tally.label(name)))) > 1:
            return replace(tally.quiet(), options=tally.options.changed(dates=orders[1]))
    return None


def warn_of_date_order(tally: Tally, other: Tally, affected: str) -> None:
    """Warn, once, that the order of day and month was guessed. `other` reads them the other way round."""
    name = _date_columns(tally)[0]
    taken, rival = ("day", "month") if Reading(other.options).dates == "mdy" else ("month", "day")
    remedy = "Use --dates dmy if the day comes first, or --dates mdy if the month does."
    if not tally.log.first("date-order"):
        message = f"These dates were read with the {taken} first. With the {rival} first, {affected} would differ."
        tally.table.warn_once("date-order", tally.label(name).codes > 0, tally.index[name], message, remedy)


def _find_visits(tally: Tally) -> Tally:
    if tally.index.keys().isdisjoint(VISIT_NAMES):
        return tally
    single = replace(tally, labels={name: text for name, text in tally.labels.items() if name != "visit"})
    named = _header_named(tally)
    varied = [name for name in VISIT_NAMES if name in tally and np.ptp(tally.labels[name].codes) > 0]
    if named == "" or not varied:
        return single
    plot = tally.plot
    if named and "visit" in varied:
        marks = read_visit_column(tally, "visit", plot, named=True)
        visits = _in_order(tally, marks.text, plot)
        return _with_visits(single, marks, visits) if len(visits.values) > 2 else single
    if tally.schema.revisited:
        _check_pooled_dates(tally, varied, plot)
        return single
    doubts: list[tuple[str, str]] = []
    for name in varied:
        marks = read_visit_column(tally, name, plot)
        found = _visits_shown_by(tally, marks, plot)
        if isinstance(found, CodedColumn):
            return _with_visits(single, marks, found)
        if found:
            doubts.append((name, found))
    for name, doubt in doubts[:1]:
        remedy = f"If it identifies visits, use {quote_option('--column', f'visit={tally.header(name)}')}"
        tally.log.warn(
            "doubtful-visits",
            doubt,
            f"{remedy}. If not, use {tally.ignore_option(*VISIT_NAMES)}.",
            column=tally.header(name),
        )
    return single


def times(tally: Tally) -> Floats:
    """Return when each row was measured, in years, from its date, its year or the name of its visit."""
    visit, order = tally.label("visit"), Reading(tally.options).dates
    readings = [read_dates(tally.labels["date"], order)] if "date" in tally else []
    if "year" in tally:
        readings.append(read_years(tally.labels["year"]))
    readings += [read_dates(visit, order), np.array([year_in(label) for label in visit.values])[visit.codes]]
    codes = visit.codes
    dated = (time for time in readings if len(np.unique(codes[~np.isnan(time)])) == len(np.unique(codes)))
    return next(dated, tally.number(""))


def label_like(second: Tally, tally: Tally) -> Tally:
    """Give a second file the visits that the tally has under the same values."""
    labels = {name: text for name, text in second.labels.items() if name != "visit"}
    if "visit" in tally:
        visits = tally.labels["visit"]
        for name in (name for name in VISIT_NAMES if name in second and name in tally):
            own = tally.labels[name]
            visit_of_value = np.zeros(len(own.values) + 1, np.int32)  # the last is for values that the tally lacks
            visit_of_value[own.codes] = visits.codes
            if (visit_of_value[own.codes] == visits.codes).all():
                labels["visit"] = CodedColumn(visit_of_value[second.labels[name].codes_in(own)], visits.values)
                break
    return replace(second, labels=labels)


def _header_named(tally: Tally) -> str | None:
    """Return the header that --column gives the visit: '' for none, or None if it names none in this file."""
    for name, header in Reading(tally.options).column.items():
        meant = claim(name, tally.schema)
        if meant and meant.name == "visit" and (not header or "visit" in tally):
            return header
    return None


def _visits_shown_by(tally: Tally, marks: VisitColumn, plot: Ints) -> CodedColumn | str:
    """Return the visits that a column shows, or else a reason to doubt that there is only one (which may be '')."""
    name, text = marks.name, marks.text
    header, noun, item = tally.header(name), tally.schema.plot_id, tally.schema.item
    if not _revisited(plot, text.codes) or marks.guessed.mean() > 0.5:
        return _reason_to_doubt_one_visit(tally, marks, plot)
    visits, sure = _read_visits(tally, marks, plot)
    if visits is None:
        return _reason_to_doubt_one_visit(tally, marks, plot)
    # A method that follows trees was chosen for a remeasurement, and judges their numbers itself.
    if sure and (tally.schema.follows_trees or not tally.schema.plot_id):
        return visits
    repeat = _numbers_repeat(tally, plot, visits.codes)
    if not repeat and tally.schema.even_plots and _is_even(plot) and not _is_even(group_ids(plot, visits.codes)[0]):
        return (
            f"{noun.capitalize()}s have rows for more than one {header}, and are complete only when those rows are "
            "combined."
        )
    if repeat or (repeat is None and sure and name == "visit"):
        return visits
    if sure and (repeat is None or name == "visit"):
        tally.log.warn(
            "doubtful-visits",
            f"{noun.capitalize()}s have rows for more than one {header}, and these were treated as separate visits: "
            f"{join_and(list(visits.values[1:]))}.",
            "If there was only one visit (these could be planting years, for example), use "
            f"{tally.ignore_option(*VISIT_NAMES)}.",
            column=header,
        )
        return visits
    reason = "" if repeat is None else f", because no {item} number repeats"
    planted = " These may be planting years." if sure and name == "year" else ""
    return f"{noun.capitalize()}s have rows for more than one {header}, and all were added together{reason}.{planted}"


def _is_even(codes: Ints) -> bool:
    return not np.ptp(np.bincount(codes))


def _read_visits(tally: Tally, marks: VisitColumn, plot: Ints) -> tuple[CodedColumn | None, bool]:
    """Return the visits, if a plot was seen twice, and whether the header and values are plainly those of a time."""
    text = marks.text
    if marks.name == "visit":
        header = claim(tally.header("visit"), tally.schema)
        numbers_rows = len(np.unique(text.codes)) > max(8, len(tally) / 2)
        return _in_order(tally, text, plot), not (numbers_rows or (header and header.weak))
    time = read_years(text) if marks.name == "year" else read_dates(text, Reading(tally.options).dates)
    if np.isnan(time).any():
        return _in_order(tally, text, plot), False
    if marks.name == "date":
        return group_dates(plot, time), True
    if "date" in tally and (np.floor(read_dates(tally.labels["date"])) == time).all():
        return None, True  # the dates say the same, and also allow for a visit that spans New Year
    return group_years(plot, time, text), True


def _reason_to_doubt_one_visit(tally: Tally, marks: VisitColumn, plot: Ints) -> str:
    header, noun = tally.header(marks.name), tally.schema.plot_id
    if _numbers_repeat(tally, plot, tally.labels[marks.name].codes):
        return (
            f"The same {tally.schema.item} numbers occur for more than one {header}, and all the rows were added "
            "together."
        )
    meant = claim(header, tally.schema)
    plainly_visits = marks.name == "visit" and meant and not meant.weak and not marks.guessed.any()
    if plainly_visits and _revisited(stratum_ids(tally), marks.text.codes):
        return f"No {noun} has rows for more than one {header}, so all the {noun}s were treated as one sample."
    return ""


def _revisited(plot: Ints, codes: Ints) -> bool:
    """Whether some plot has rows under two codes."""
    return bool(len(_revisited_plots(plot, codes)))


def _revisited_plots(plot: Ints, codes: Ints) -> Ints:
    return np.flatnonzero(np.bincount(plot[differs_from_last(plot, codes)]))


def _numbers_repeat(tally: Tally, plot: Ints, codes: Ints) -> bool | None:
    """Whether a plot has the same numbered trees under several codes; None if no plot has numbers under several."""
    numbered = tally.label(tally.schema.number).codes > 0
    twice = _revisited_plots(plot[numbered], codes[numbered])
    if not len(twice):
        return None
    judged = mask_of(twice[:: 1 + len(twice) // _PLOTS_JUDGED], plot.max() + 1)
    rows = np.flatnonzero(numbered & judged[plot])
    tree, plot, codes = group_ids(tally.tree[rows])[0], plot[rows], codes[rows]
    sightings = group_ids(tree, codes)[1]
    repeated = len(sightings) - (tree.max() + 1)
    occasion, first = group_ids(plot[sightings], codes[sightings])
    most = np.zeros(plot.max() + 1, int)
    np.maximum.at(most, plot[sightings[first]], np.bincount(occasion))
    return bool(repeated >= _SOME_REPEAT * (len(sightings) - most.sum()))


def _in_order(tally: Tally, text: CodedColumn, plot: Ints) -> CodedColumn:
    """Sort visits by their dates if they have any, else by their numbers, else as they first appear."""
    codes, first = group_ids(text.codes)
    labels = [text[row] for row in first]
    time = times(replace(tally, labels=tally.labels | {"visit": text}))
    dated = ~np.isnan(time)
    when = _visit_times(codes[dated], plot[dated], time[dated], len(labels)).round(6).tolist()
    order = list(range(len(labels)))
    if all(any(map(str.isdigit, label)) for label in labels):
        order.sort(key=lambda visit: natural(labels[visit]))
    order.sort(key=when.__getitem__)
    return CodedColumn(
        np.argsort(order).astype(np.int32)[codes] + 1, strings(["", *(labels[visit] for visit in order)])
    )


def _visit_times(visit: Ints, plot: Ints, time: Floats, visits: int) -> Floats:
    """Return a time for each visit, such that two visits differ as much as they do on the plots that had both.

    Mean dates would not do: one plot's "pre" may come years after another's "post". So this fits time = plot effect +
    visit effect, by alternating means.
    """

    def means(codes: Ints, values: Floats, size: int) -> Floats:
        return np.asarray(group_sums(codes, values, size) / np.bincount(codes, minlength=size).clip(1))

    when = means(visit, time, visits)
    occasion, first = group_ids(plot, visit)
    revisited = np.bincount(plot[first])[plot[first]] > 1
    visit, plot, time = visit[first][revisited], plot[first][revisited], means(occasion, time, 0)[revisited]
    for _ in range(_MOST_SWEEPS):
        residual = time - when[visit]
        step = means(visit, residual - means(plot, residual, 0)[plot], visits)
        when += step
        if np.abs(step).max() < DAY / 10:
            break
    return when


def _with_visits(tally: Tally, marks: VisitColumn, visits: CodedColumn) -> Tally:
    tally.warn(
        "missing-visit",
        marks.guessed,
        marks.name,
        lambda row: f"This row has no {marks.name}, and was assigned to visit {visits[row]}.",
        "Fill it in.",
    )
    # `visit` comes last, so that the column that tells it keeps its own name when it is looked up by position.
    index = {name: position for name, position in tally.index.items() if name != "visit"}
    labels = tally.labels | {marks.name: marks.text} | {"visit": visits}
    tally = replace(tally, labels=labels, index=index | {"visit": tally.index[marks.name]})
    if not marks.everywhere.any():
        return tally
    tally.flag(
        "note", marks.everywhere, marks.name, f"This {tally.schema.plot_id} was treated as empty at every visit."
    )
    count = len(visits.values) - 1
    rows = np.repeat(np.arange(len(tally)), np.where(marks.everywhere, count, 1))
    copies = np.flatnonzero(marks.everywhere[rows])
    # Each copy takes the year and date of a row of its visit.
    of_visit = np.zeros(count, int)
    of_visit[visits.codes[~marks.everywhere] - 1] = np.flatnonzero(~marks.everywhere)
    dated_as = rows.copy()
    dated_as[copies] = np.resize(of_visit, len(copies))
    dates = {name: CodedColumn(labels[name].codes[dated_as], labels[name].values) for name in (marks.name, "visit")}
    tally = tally.take(rows)
    return replace(tally, labels=tally.labels | dates)


def _check_pooled_dates(tally: Tally, varied: list[str], plot: Ints) -> None:
    """Warn that counts of several dates were pooled into one sample, whose mean is that of no single day."""
    tables = TableOptions(tally.options)
    if any(visit_column(tally, name) for name in (*tables.by, *(test.column for test in tables.where))):
        return
    if "harmful" in tally.options.values and "per_plot" in tally.options.supported:  # a decision is by the latest date
        return
    sample = stratum_ids(tally)
    for name in varied:
        text, header = read_visit_column(tally, name, plot).text, tally.header(name)
        time = read_dates(text, Reading(tally.options).dates) if name == "date" else tally.number("")
        meant = claim(header, tally.schema)
        vague = name == "visit" and meant is not None and meant.weak
        spread = not vague and _revisited(sample, text.codes) and not np.ptp(time) < _ONE_COUNT
        if spread or (tally.schema.plot_id in tally and not vague and _revisited(plot, text.codes)):
            apart = f"To estimate each separately, use {quote_option('--by', header)}."
            if "by" not in tally.options.supported:
                apart = f"To use only one, add an option such as {quote_option('--rows', f'{header}={text[-1]}')}."
            tally.log.warn(
                "pooled-dates",
                f"The {pluralize(2, tally.schema.item)[2:]} from {len(np.unique(text.codes)):,} values of {header} "
                "were pooled. The mean therefore describes no single date, and changes over time look like clumping.",
                f"{apart} To confirm pooling them, use {tally.ignore_option(*VISIT_NAMES)}.",
                column=header,
            )
            return
