"""The questions about what is doubtful: other columns, status codes, bad cells, and the warnings that are left."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from cruise.arrays import differs_from_last
from cruise.checks.unread import Guess, unread_columns
from cruise.codes import READING_CODES
from cruise.columns.headers import column_reference, find_header
from cruise.columns.names import NOT_RECORDED
from cruise.columns.status import Fate
from cruise.findings import CruiseError, Finding, pluralize, shorten
from cruise.options import parsers as parse
from cruise.options.common import DesignOptions, ReshapeOptions, StatusOptions, TableOptions
from cruise.reading.numbers import parse_numbers
from cruise.reading.table import Table
from cruise.setup.interview import Interview, choose_values, describe_column, values_of
from cruise.setup.roles import ask_unit, choose_columns
from cruise.tally.model import Tally
from cruise.tally.parse import status_meanings

T = TypeVar("T")

_MOST_ROUNDS = 25
_MOST_CODES = 10
_FIRST_LISTED = 12
_MEANINGS = {
    "": "Nothing that changes the figures",
    "status": "Whether the tree is live or dead",
    "filter": "Some of its values mark rows that should be left out",
    "count": "How many trees or pieces the row represents",
    "frequency": "How many leaves have this count",
    "expansion": "The stems per hectare or acre that the row represents",
    "visit": "Which visit the row is from",
    "species": "The species",
    "height": "The tree's total height",
    "stem": "The number of a stem of the tree",
    "sector": "The half or quarter around the point",
    "plot": "The plot that several lines lie on",
    "stand": "The stand, if each should be reported separately",
    "pest": "The kind of pest",
}
_MEANING_OF_WARNING = {
    "unread-status": "status",
    "unread-counts": "count",
    "unread-factors": "expansion",
    "unread-sectors": "sector",
}
_REVIEWED = (
    "count",
    "frequency",
    "expansion",
    "visit",
    "species",
    "status",
    "volume",
    "slope",
    "cluster",
    "plot",
)


def settle_errors(interview: Interview, attempt: Callable[[], T]) -> T:
    """Return what `attempt` gives, after asking what to do about each cell that stops it."""
    seen: set[Finding] = set()
    while True:
        try:
            return attempt()
        except CruiseError as error:
            if error.finding in seen or len(seen) > _MOST_ROUNDS or not _ask_about_cell(interview, error.finding):
                raise
            seen.add(error.finding)


def _column_of(interview: Interview, finding: Finding) -> tuple[Table, int | None]:
    table = interview.sheet().table
    is_own = finding.column and finding.file == table.log.file and table.headers.count(finding.column) == 1
    return table, find_header(table, str(finding.column)) if is_own else None


def _like_cells(table: Table, index: int, value: str) -> list[str]:
    """Return the cell, and the few others of its column that are not numbers either."""
    column = table.columns[index]
    others = column.values[parse_numbers(column).bad].tolist()
    return others if value in others and len(others) <= _MOST_CODES else [value]


def _ask_about_cell(interview: Interview, finding: Finding) -> bool:
    """Ask how to get past an error, and return whether there is a way."""
    if not interview.asker.asks_someone or not finding.column:
        return False
    table, index = _column_of(interview, finding)
    if index is None:
        return False
    header, value = column_reference(table, index), finding.value or ""
    cells = _like_cells(table, index, value)
    shown = shorten(", ".join(f"'{cell}'" if cell else "a blank" for cell in cells), 50)
    actions: dict[str, Callable[[], None]] = {}
    if value:
        actions[f"Treat {shown} as not measured"] = partial(interview.state, missing=cells)
    if finding.value is not None:
        sheet = interview.sheet()
        option = "rows" if index in sheet.indices(sheet.ids) else "where"
        conditions = [f"{header}!={cell or NOT_RECORDED}" for cell in cells]
        actions[f"Leave out the rows that have {shown} there"] = partial(interview.state, **{option: conditions})
    actions["Do not read this column"] = partial(interview.ignore, table, index)
    question = f"{_without_remedy(finding)} What do you want to do?"
    if value == table.headers[index]:
        interview.asker.tell(
            "The headers are repeated here, so the sheet holds several forms. If you continue, their trees will be "
            "added together. If they are different visits or plots, stop, and put each on its own sheet or add a "
            "column that identifies it."
        )
    if chosen := interview.asker.choose(question, ["Stop, so that I can correct the file", *actions]):
        list(actions.values())[chosen - 1]()
    return bool(chosen)


def _without_remedy(finding: Finding) -> str:
    text = str(replace(finding, file=None, remedy="", code=""))
    return text[:1].upper() + text[1:]


def ask_other_columns(interview: Interview, tally: Tally) -> None:
    """Show how the remaining columns are read, doubtful ones first, and ask what each chosen one means."""
    table, asker = interview.sheet().table, interview.asker
    nests = {
        find_header(table, trees.partition(":")[0])
        for trees, _ in DesignOptions(tally.options).nest
        if isinstance(trees, str)
    }
    own_columns = set(tally.unexplained).intersection(range(len(table.columns))) - nests
    unread = [own for own in unread_columns(tally) if own.position in own_columns]
    if not unread and "method" not in interview.answers:
        return
    suspected = {
        find_header(table, found.column): _MEANING_OF_WARNING[found.code]
        for found in interview.warnings()
        if found.code in _MEANING_OF_WARNING and found.column and table.headers.count(found.column) == 1
    }
    names = [name for name in _REVIEWED if name in tally and name in tally.index and name != tally.schema.plot_id]
    read = {tally.index[name]: name for name in names if tally.index[name] < len(table.columns) and asker.asks_someone}
    ranked = [own.position for own in unread if asker.asks_someone or own.guess != Guess.NOTHING]
    ranked.sort(key=lambda index: index not in suspected)
    listed, rest = [*ranked[:_FIRST_LISTED], *read], sorted(ranked[_FIRST_LISTED:]) if asker.asks_someone else []
    if not listed:
        return
    choices = [
        f"{describe_column(table, own)}: {f'read as {read[own]}' if own in read else 'not read'}" for own in listed
    ]
    choices += [f"One of the other {len(rest)} columns"] if rest else []
    question = (
        "Are any of these columns read wrongly, or needed but not read? Choose those that say whether a "
        f"{tally.schema.item} is alive or belongs in the figures, how many a row represents, or which visit it is "
        "from."
    )
    picked = asker.choose_any(
        question, choices, [at for at, own in enumerate(listed) if own in suspected and own not in read]
    )
    chosen = [listed[at] for at in picked if at < len(listed)]
    chosen += choose_columns(interview, table, "Which?", rest, []) if len(listed) in picked else []
    for index in chosen:
        _ask_meaning(interview, table, index, suspected.get(index) or read.get(index, ""))


def _ask_meaning(interview: Interview, table: Table, index: int, likely: str) -> None:
    schema = interview.method.schema
    roles = [
        role for role in _MEANINGS if role in ("", "filter") or (role in schema.by_name and role != schema.plot_id)
    ]
    question = f"What does {describe_column(table, index)} mean?"
    role = roles[
        interview.asker.choose(
            question, [_MEANINGS[own] for own in roles], roles.index(likely) if likely in roles else 0
        )
    ]
    if role == "filter":
        _ask_filter(interview, table, index)
    elif role == "height":
        ask_unit(interview, table, role, index, interview.values.get("units", "metric"))
    elif role:
        interview.read_as(role, table, index)
        for name in ("baf", "plot_area", "plot_radius", "nest") if role == "expansion" else ():
            interview.answers.pop(name, None)
    else:
        interview.ignore(table, index)


def _ask_filter(interview: Interview, table: Table, index: int) -> None:
    """Ask which values count. Those of whole plots take their plots away; any other leaves them as zeros."""
    header = column_reference(table, index)
    ways = ["I will list the values that count", "I will list the values to leave out"]
    ways += ["Only rows with at least a certain value count"] if table.columns[index].numerals.any() else []
    way = interview.asker.choose("Which rows count?", ways)
    if way == 2:
        least = interview.asker.enter("What is the smallest value that counts?", parse.number(0, or_equal=True))
        conditions = [f"{header}>={least:g}"]
    else:
        chosen = choose_values(
            interview, table, index, ("Which values count?", "Which values should be left out?")[way]
        )
        conditions = [f"{header}{('=', '!=')[way]}{value or NOT_RECORDED}" for value in chosen]
    sheet = interview.sheet()
    varies = differs_from_last(sheet.group_ids([*sheet.ids, *sheet.times]), table.columns[index].codes).any()
    of_plots = index in sheet.indices(sheet.times) or not (varies or index in sheet.indices(sheet.of_items))
    if conditions:
        interview.state(**{"rows" if of_plots else "where": conditions})


def ask_remarks(interview: Interview, tally: Tally) -> None:
    """Ask which of the unread columns that have words for dead or missing trees say how each tree is now."""
    if not tally.status or StatusOptions(tally.options).live or "method" not in interview.answers:
        return
    table = interview.sheet().table
    marking = np.unique(tally.status.column[tally.is_item & (tally.fate > Fate.LIVE)]).tolist()
    remarks = [index for index in marking if index in tally.unread and index < len(table.columns)]
    if len(remarks) > 1 or (remarks and "status" in tally):
        question = (
            "These columns mark some trees as dead, cut or missing. Which of them apply to the measurements that are "
            "being used?"
        )
        current = choose_columns(interview, table, question, remarks, [])
        interview.ignore(table, *(index for index in remarks if index not in current))


def ask_status(interview: Interview, tally: Tally) -> None:
    """Ask which codes are live unless all are known, and then whether only live trees count."""
    if "status" not in tally.options.supported or StatusOptions(tally.options).live:
        return
    has_dead = bool((tally.is_item & (tally.fate > Fate.LIVE)).any())
    if "status" in tally:
        has_dead |= _ask_codes(interview, tally)
    if has_dead and not tally.schema.follows_trees and "dead-trees" not in interview.values.get("allow", ()):
        if interview.asker.choose(
            "Which trees should the figures include?", ["Live trees only", "Live and dead trees"]
        ):
            interview.state(allow=["dead-trees"])
        else:
            interview.state(live=True)
            _ask_blank_status(interview, tally)


def _ask_blank_status(interview: Interview, tally: Tally) -> None:
    """Ask about a few blanks in a column of status. Where most cells are blank, only dead trees were marked."""
    blank = np.count_nonzero(tally.is_item & (tally.label("status").codes == 0) & (tally.fate == Fate.UNKNOWN))
    if 0 < blank < np.count_nonzero(tally.is_item) / 2 and tally.index["status"] < len(interview.table().headers):
        header = column_reference(tally.table, tally.index["status"])
        question = f"{header} is blank on {pluralize(int(blank), 'row')}. Do those trees count?"
        if interview.asker.choose(question, ["Yes: they are live", "No: leave them out"]):
            interview.state(where=[f"{header}!={NOT_RECORDED}"])


def _ask_codes(interview: Interview, tally: Tally) -> bool:
    """Ask what the status codes mean if any is unknown, and return whether one of the answers is not live."""
    table, index = tally.table, tally.index["status"]
    meanings = dict(zip(table.columns[index].values, map(Fate, status_meanings(tally)), strict=True))
    known = {code: meanings[code] for code in values_of(table, index) if code}
    if Fate.UNKNOWN not in known.values():
        return False
    question = f"Which codes in {tally.header('status')} mean a live tree?"
    rows = values_of(table, index)
    likely = [code for code, fate in known.items() if fate <= Fate.LIVE]
    sure = [code for code in likely if known[code] == Fate.LIVE] or [max(likely, key=rows.__getitem__)]
    live = choose_values(interview, table, index, question, list(known), sure)
    fates = {code: Fate.LIVE if code in live else max(fate, Fate.DEAD) for code, fate in known.items()}
    if tally.schema.follows_trees and (unclear := [code for code in likely if code not in live]):
        cut = choose_values(interview, table, index, "Which of the other codes mean that the tree was cut?", unclear)
        fates |= dict.fromkeys(cut, Fate.CUT)
    interview.state(status={code: fate.name.lower() for code, fate in fates.items() if fate != known[code]})
    return len(set(live)) < len(known)


def ignore_the_rest(interview: Interview, tally: Tally) -> None:
    """Record the columns that the owner has seen and left unread, so that only a new one is shown again."""
    table, options = interview.sheet().table, tally.options
    tables = TableOptions(options)
    names = [*tables.by, *(test.column for test in (*tables.where, *ReshapeOptions(options).rows))]
    needed = {find_header(table, name) for name in names}
    if tally.status and (StatusOptions(options).live or tally.schema.follows_trees or tally.absent.any()):
        needed |= set(np.unique(tally.status.column).tolist())
    original = interview.table().headers
    spare = [own.position for own in unread_columns(tally) if own.position not in needed]
    interview.ignore(table, *sorted(index for index in spare if index < len(original) and original[index]))


def ask_about_warnings(interview: Interview) -> None:
    """Go through the warnings about reading that are left. One that the owner accepts is allowed from then on."""
    seen: set[tuple[str, str | None]] = set()
    for _ in range(_MOST_ROUNDS):
        found = settle_errors(interview, interview.report).notes
        left = [own for own in found if own.code in READING_CODES and (own.code, own.column) not in seen]
        if not left:
            return
        finding = left[0]
        seen.add((finding.code, finding.column))
        table, index = _column_of(interview, finding)
        if finding.code == "unreadable-cell" and index is not None and finding.value:
            cells = _like_cells(table, index, finding.value)
            choices = [f"Yes: {shorten(', '.join(cells), 40)} means not measured", "No: I will correct the file"]
            if not interview.asker.choose(f"{_without_remedy(finding)} Is that right?", choices):
                interview.state(missing=cells)
            continue
        if finding.code == "missing-dbh" and (sheet := interview.sheet()).size and "across" not in interview.values:
            choices = ["Yes: they are trees that were not measured", "No: leave out the rows that have no diameter"]
            if interview.asker.choose(f"{_without_remedy(finding)} Is that right?", choices, default=1):
                interview.state(where=[f"{column_reference(table, sheet.index(sheet.size))}>0"])
            else:
                interview.state(allow=[finding.code])
            continue
        choices = ["Yes: do not warn about it again", "No: keep the warning, and I will deal with it"]
        choices += [] if index is None else [f"No: let me say what {shorten(table.column_name(index), 30)} means"]
        chosen = interview.asker.choose(f"{_without_remedy(finding)} Is that right?", choices, default=1)
        if chosen == 0:
            interview.state(allow=[finding.code])
        elif chosen == 2 and index is not None:
            _ask_meaning(interview, table, index, _MEANING_OF_WARNING.get(finding.code, ""))
