"""Find the rows that are no part of the tally: repeated headers, totals, means and notes."""

import math
import re
from collections.abc import Iterable

import numpy as np

from cruise.arrays import Bools, Floats, ffill, mask_of, run_starts
from cruise.columns.headers import Match, used_columns
from cruise.columns.ids import DITTO, id_columns
from cruise.columns.names import OTHER_SUMMARIES, TOTALS
from cruise.columns.schema import Schema
from cruise.reading.table import Table
from cruise.reading.text import MISSING, CodedColumn, fold, strings

_TOTAL = re.compile(rf"(?:{TOTALS})(?:[\s:.(/].*)?|.+ (?:{TOTALS}):?|.+(?:合計|小計|集計|合计|小计|汇总)")
_SUMMARY = re.compile(rf"(?:{OTHER_SUMMARIES})(?:[:.]|[ /].*)?|.+ (?:{OTHER_SUMMARIES}):?")
_MEAN = re.compile(
    r"(?:plot )?(?:mean|average|avg|mittel|mittelwert|durchschnitt|moyenne|promedio|keskiarvo|povprečje|"
    r"平均[値值]?)[:.]?"
)
_SHORT = "sd|n|all|min|max"  # as likely a species, a stand or a 'no' as a statistic
_SHORT_CODE = re.compile(rf"(?:{_SHORT})(?:[:.]|[ /].*)?|.+ (?:{_SHORT}):?")
_PLAIN_ID = re.compile(r"#?(a[-_ ]?)?9([-_./,]9)?([-_ ]?a)?")
_COMMENT = re.compile(r"(?:#(?!n/a|nv|\d|div/|value!|ref!|name\?|num!)|//).*")
_SUMMED = ("count", "frequency", "volume", "chord", "intercept", "critical_height")
_REMEDY = "If it is a total or a mean, label it Total or delete it."


def drop_totals_and_notes(table: Table, schema: Schema, matches: dict[str, Match]) -> Table:
    """Return the table without repeated headers, totals and notes, and report each kind."""
    used = sorted(used_columns(matches))
    numeric = [matches[name].indices[0] for name in matches if schema.by_name[name].dimension is not None]
    ids = [matches[name].indices[-1] for name in id_columns(schema) if name in matches]
    plot = ids[-1] if ids else None
    figures = _any(table, (table.columns[index].numerals[table.columns[index].codes] for index in numeric))

    dropped = np.zeros(len(table), bool)
    odd = dropped.copy() if plot is None else _odd_ids(table.columns[plot], figures)
    summaries = _totals(table, matches, numeric, plot) | _means(table, matches, plot)
    for rows, message in (
        (_repeated_headers(table, used), "A repeated header was skipped."),
        (summaries, "A row of totals or means was skipped."),
        (_unmeasured(table, used), "A row was skipped because it is blank in every column that is read."),
        (
            _notes(table, used, numeric, plot, figures) | (odd & ~figures),
            "A row that looks like a note was skipped.",
        ),
    ):
        rows = rows & ~dropped
        if rows.any():
            cells = [column[int(rows.argmax())] for column in table.columns]
            wordy = max(range(len(cells)), key=lambda index: sum(map(str.isalpha, cells[index])))
            table.warn("skipped-row", rows, wordy, message)
            dropped |= rows
    if dropped.all():
        raise table.log.error("There are no rows of data.", "Fill in the tally.", line=table.header_line)
    if plot is not None:
        message = "This id looks different from the others, but its row was counted."
        table.warn(
            "possible-total", odd & ~dropped & figures, plot, message, "If it is a total or a note, delete the row."
        )
    return table.take(np.flatnonzero(~dropped)) if dropped.any() else table


def _any(table: Table, masks: Iterable[Bools]) -> Bools:
    found = np.zeros(len(table), bool)
    for mask in masks:
        found |= mask
    return found


def _odd_ids(ids: CodedColumn, figures: Bools) -> Bools:
    """Return the rows whose id occurs once and has another form, where most ids have one form, as 7 or P-12."""
    if ids.numerals.all() and "".join(ids.values).isdecimal():
        return np.zeros(len(ids), bool)
    text = re.sub(r"\d+", "9", "\n".join(ids.keys))
    forms = CodedColumn.of(strings(re.sub(r"(?<![^\W\d])[a-z]{1,2}(?![^\W\d])", "a", text).split("\n")))
    rows = np.bincount(ids.codes, minlength=len(forms))
    sound = np.bincount(ids.codes[figures], minlength=len(forms)) * (ids.values != "")
    usual = np.bincount(forms.codes, sound).argmax()
    if "9" not in forms.values[usual] or sound[forms.codes == usual].sum() < max(2, sound.sum() / 2):
        return np.zeros(len(ids), bool)
    # A form is a series of its own if a plot in it has several rows of figures.
    series = np.bincount(forms.codes, sound > 1) > 0
    plain = np.array([bool(_PLAIN_ID.fullmatch(form)) for form in forms.values])
    odd = ~(series | plain)[forms.codes] & (forms.codes != usual) & ((rows == 1) | (sound == 0))
    return np.asarray(odd[ids.codes] & ~ids.missing() & ~ids.matches(DITTO.__contains__))


def _repeated_headers(table: Table, used: list[int]) -> Bools:
    def repeats(row: list[str]) -> Bools:
        return ~_any(table, (~table.columns[index].matches(fold(row[index]).__eq__) for index in used))

    return _any(table, map(repeats, table.above))


def _unmeasured(table: Table, used: list[int]) -> Bools:
    """Return the rows that are blank in every column read, but share a label with other rows and so are not notes."""
    blank = np.ones(len(table), bool)
    for index in used:
        blank &= table.columns[index].blank()
        if not blank.any():
            return blank
    labelled = (
        (np.bincount(column.codes[~blank], minlength=len(column.values)) > 0)[column.codes] & ~column.blank()
        for column in table.columns
    )
    return blank & _any(table, labelled)


def _is_summary(text: str) -> bool:
    return text not in MISSING and bool(_SUMMARY.fullmatch(text))  # 'n/a' is no count of rows


def _totals(table: Table, matches: dict[str, Match], numeric: list[int], plot: int | None) -> Bools:
    """Return the rows of totals. 'Total' counts in any column read; other words only if they cannot be labels.

    A row that has a species and a diameter is a tree, unless the word stands in plot of one of its ids.
    """
    used, nowhere = used_columns(matches), np.zeros(len(table), bool)
    found = nowhere.copy()
    words = {
        index: (column.matches(_TOTAL.fullmatch), column.matches(_is_summary))
        for index, column in enumerate(table.columns)
    }
    words = {index: (total, other) for index, (total, other) in words.items() if total.any() or other.any()}
    if not words:
        return found

    def filled(*names: str) -> Bools:
        indices = [matches[name].indices[0] for name in names if name in matches]
        return _any(table, (~table.columns[at].blank() & ~_any(table, words.get(at, ())) for at in indices))

    unplaced = table.columns[plot].blank() if plot is not None else ~nowhere
    named, numbered = filled("species"), filled("tree")
    nameless = unplaced & (table.columns[matches["species"].indices[0]].blank() if "species" in matches else True)
    ids = {plot, *(matches[name].indices[0] for name in ("species", "tree") if name in matches)}
    for index, (total, other) in words.items():
        column = table.columns[index]
        short = column.matches(_SHORT_CODE.fullmatch)
        labelled = named | numbered | (~unplaced & (index != plot)) | _holds_codes(column, other & ~short)
        other = other & ~(short & labelled)
        if index not in ids:
            is_tree = named & filled("dbh", "girth", "diameter")
            total, other = total & ~is_tree, other & ~is_tree
        closing = np.logical_and.accumulate((total | other | found)[::-1])[::-1]
        if index not in used:
            found |= (total | other) & (closing if plot is None else nameless & (closing | (index == 0)))
        elif index in numeric:
            found |= total | other
        elif index == plot:  # a plot's own name would come with several rows, and not last
            single = (np.bincount(column.codes) == 1)[column.codes]
            found |= total | (other & single & (closing | column.numerals.any()))
        else:
            found |= total | (other & unplaced & closing & ~short)
    return found


def _holds_codes(column: CodedColumn, summaries: Bools) -> bool:
    """Whether an N in this column is one of several codes, as beside Y or S, and not a statistic beside the mean."""
    codes = column.matches(
        lambda text: len(text) < 4 and text.isalpha() and text not in MISSING and not _is_summary(text)
    )
    repeated = np.bincount(column.codes[column.matches("n".__eq__)]).max(initial=0) > 1
    return bool((codes.any() or repeated) and not summaries.any())


def _means(table: Table, matches: dict[str, Match], plot: int | None) -> Bools:
    """Return the rows with 'mean' as their species or tree number, if it always comes last on its plot."""
    columns = [table.columns[matches[name].indices[-1]] for name in ("species", "tree") if name in matches]
    means = _any(table, (column.matches(_MEAN.fullmatch) for column in columns))
    if plot is None or not means.any():
        return means
    ids = ffill(table.columns[plot].codes, table.columns[plot].blank())
    others = _any(table, (column.matches(_TOTAL.fullmatch) | column.matches(_is_summary) for column in columns))
    inside = means[:-1] & ~others[1:] & (ids[1:] == ids[:-1])
    return np.zeros(len(table), bool) if inside.any() else means


def _notes(table: Table, used: list[int], numeric: list[int], plot: int | None, figures: Bools) -> Bools:
    """Return comments, rows that are blank in every column read, and rows of prose where data should be."""
    filled = [~table.columns[index].blank() for index in used]
    found = ~_any(table, filled) | table.columns[0].matches(lambda text: text[:2] in ("# ", "//"))
    found |= table.columns[0].matches(_COMMENT.fullmatch) & ~figures
    if figures.all():
        return found
    alone = np.sum(filled, axis=0, dtype=np.int8) == 1
    for index in used:
        column = table.columns[index]
        if (column.numerals | (column.values == "")).all():
            continue
        words = np.strings.count(column.keys.astype(np.dtypes.StringDType()), " ") + 1
        sound = column.codes[figures if figures.any() else ~alone]
        longer = words > words[sound].max(initial=0 if len(sound) else 3)
        prose = column.matches(re.compile(r"\D.*[ :].*|[^\x00-\u2fff]{6}.*").fullmatch) & ~figures
        if index == plot:
            unlike = column.matches(lambda text: text not in MISSING and not re.search(r"\d", text))
            numbered = len(sound) > 0 and not unlike[figures | ~alone].any()
            found |= (prose & (longer & (words > 2))[column.codes]) | (alone & ~figures & unlike & numbered)
        elif index in numeric:
            found |= prose & alone & (words > 1)[column.codes]
        else:
            found |= prose & alone & ((longer & (words > 3))[column.codes] | column.matches(re.compile(":").search))
    return found


def check_unlabelled_totals(
    table: Table, schema: Schema, index: dict[str, int], numbers: dict[str, Floats], labels: dict[str, CodedColumn]
) -> None:
    """Flag the rows that look like totals or means by their arithmetic alone.

    That may be chance, so a row is refused only if it also lacks its id, and is never dropped.
    """
    if len(table) < 3 or table.origins:  # a wide sheet's totals were sought before it was melted
        return
    last = mask_of(-1, len(table))
    ids = [name for name in (*id_columns(schema), "leaf") if name in labels]
    nameless = bool(ids) and not table.columns[index[ids[-1]]][len(table) - 1]
    nameless &= not ("species" in labels and labels["species"].codes[-1])
    filled = {name: values for name, values in numbers.items() if not np.isnan(values[-1])}
    sums = [name for name, values in filled.items() if _is_sum(values, 2)]
    means = [name for name, values in filled.items() if nameless and schema.by_name[name].item and _is_mean(values)]
    if nameless and filled and len(sums) == len(filled):
        table.flag("error", last, index[sums[0]], "This row has no id and is the sum of the rows above.", _REMEDY)
    elif len(means) >= 2 - ("species" in labels) and len(table) > 3:
        table.flag("error", last, index[means[0]], "This row has no id and is the mean of the rows above.", _REMEDY)
    elif summed := [name for name in sums if name in _SUMMED and _is_sum(filled[name], 3)]:
        message = "This row is the sum of the rows above, and was counted."
        table.warn("possible-total", last, index[summed[0]], message, _REMEDY)
    elif schema.plot_id in labels:
        for name in filled.keys() & _SUMMED:
            message = f"The last row of each {schema.plot_id} is the sum of its other rows, and was counted."
            table.warn(
                "possible-total", _subtotals(labels[schema.plot_id], filled[name]), index[name], message, _REMEDY
            )


def _is_sum(values: Floats, least_terms: int) -> bool:
    terms = values[:-1][values[:-1] > 0]
    return len(terms) >= least_terms and math.isclose(terms.sum(), values[-1], rel_tol=1e-5)


def _is_mean(values: Floats) -> bool:
    terms = values[:-1][values[:-1] > 0]
    return len(terms) > 1 and bool(np.ptp(terms) > 0 and abs(terms.mean() - values[-1]) < 0.002 * values[-1])


def _subtotals(plots: CodedColumn, values: Floats) -> Bools:
    found = np.zeros(len(plots), bool)
    starts = run_starts(plots.codes)
    ends = np.append(starts[1:], len(plots)) - 1
    total, several = np.add.reduceat(np.nan_to_num(values), starts), ends - starts > 1
    telling = several & (total > 0)
    found[ends[telling]] = telling.sum() > 1 and np.allclose(total[telling], 2 * values[ends[telling]])
    return found
