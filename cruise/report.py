"""The result of every command: unrounded rows, findings, and the tables and charts to display."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, NamedTuple

from cruise.deferred import deferred
from cruise.findings import Finding
from cruise.quantities import Quantities

if TYPE_CHECKING:
    import pandas as pd

FINDING_COLUMNS = ("source", "level", "line", "column", "value", "message", "remedy", "code")

VERSUS = "versus"  # the grouping column that names what a difference is from
UNGROUPED: tuple[str, ...] = ()  # in Display.secondary, the table of a whole stand
TREE_METHOD = "tree_method"  # the last column of a wide table of trees
_SINCE_0_2 = (
    "design",
    "assumptions",
    "opening",
    "secondary",
    "area",
    "tree_cells",
    "label_order",
    "currency",
    "scale_units",
)
_FIRST_COLUMNS = ("stand", "stratum", "visit")

_to_text = deferred("cruise.rendering.terminal", "to_text")
_to_fragment = deferred("cruise.rendering.page", "to_fragment")
_wide_table = deferred("cruise.rendering.wide", "wide_table")
_save = deferred("cruise.rendering.output", "save")


class Estimate(NamedTuple):
    """One row of the result table. `groups` lacks the grouping columns that are blank; None cannot be computed."""

    source: str
    groups: dict[str, str]
    quantity: str
    estimate: float | None
    unit: str
    se: float | None
    e_pct: float | None
    margin_pct: float | None
    lower: float | None
    upper: float | None
    n: int | None
    df: float | None
    method: str


RESULT_COLUMNS = Estimate._fields[2:]
NUMBER_COLUMNS = ("estimate", "se", "e_pct", "margin_pct", "lower", "upper", "n", "df")


def is_own_output(headers: Sequence[str]) -> bool:
    """Return whether these are the headers of a table of results or findings that cruise wrote."""
    is_results = list(headers[:1]) == ["source"] and tuple(headers[-len(RESULT_COLUMNS) :]) == RESULT_COLUMNS
    has_errors = list(headers[-1:]) == ["n"] and any(header.endswith("_e_pct") for header in headers)
    is_wide = list(headers[:1]) == ["source"] and (has_errors or headers[-1] == TREE_METHOD)
    return is_results or is_wide or tuple(headers) in (FINDING_COLUMNS, FINDING_COLUMNS[:-1])


def is_own_workbook(path: os.PathLike[str]) -> bool:
    """Return whether this workbook has the sheet of results that cruise writes."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with CalamineWorkbook.from_path(str(path)) as book:
            rows = book.get_sheet_by_name("Results").to_python(nrows=1)
    except (CalamineError, OSError):
        return False
    return bool(rows) and is_own_output(list(map(str, rows[0])))


@dataclass(frozen=True)
class Distribution:
    """A bar chart of amounts by class. `stacked` series add up, and are drawn only in HTML."""

    title: str
    axis: str
    unit: str
    classes: list[str]
    series: dict[str, list[float]]
    stacked: bool = False
    palette: tuple[str, ...] = ()  # the series in the order of their colours, where several charts must agree


Points = tuple[list[float], list[float]]  # x and y


@dataclass(frozen=True)
class Scatter:
    """A scatter plot. Each of the `curves` takes the colour of the series of that name, if there is one."""

    title: str
    x_axis: str
    y_axis: str
    series: dict[str, Points]
    curves: dict[str, Points] = field(default_factory=dict)
    log_x: bool = False
    log_y: bool = False
    palette: tuple[str, ...] = ()  # as in a Distribution


@dataclass(frozen=True)
class Waterfall:
    """A waterfall chart: a labelled starting amount, signed `steps`, and the final amount."""

    title: str
    axis: str
    start: tuple[str, float]
    steps: dict[str, float]
    end: tuple[str, float]


Chart = Distribution | Scatter | Waterfall
Cell = str | float | None


@dataclass(frozen=True)
class SummaryTable:
    """A small table that a method lays out itself, such as margin against effort.

    The first `labels` columns are text. `decimals` has an entry for every column after them, where None rounds each
    figure on its own. `units`, `total` and `total_errors` (the E% of the totals) have a cell for every column.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    subtitle: str = ""
    labels: int = 1
    units: Sequence[str] = ()
    decimals: Sequence[int | None] = ()
    total: Sequence[Cell] = ()
    total_errors: Sequence[Cell] = ()
    footnote: str = ""
    sheet: bool = False  # it also gets a sheet of the workbook, named by its title

    def places(self, column: int) -> int | None:
        return self.decimals[column - self.labels] if self.decimals and column >= self.labels else None


class Footnote(NamedTuple):
    """A footnote. These `labels` of a grouping `column` get a star, and `text` explains it."""

    column: str
    labels: tuple[str, ...]
    text: str

    def starred(self, label: str) -> str:
        return f"{label}*" if label in self.labels else label

    def __str__(self) -> str:
        return f"* {self.text}"


class AlternativeEstimate(NamedTuple):
    """The same quantity by another formula, printed below the main row under `label`."""

    label: str
    row: Estimate


@dataclass
class Display:
    """How one file's rows are presented. `lead` names the quantities that group tables show."""

    source: str
    method: str = ""
    about: str = ""  # the method, in a sentence for the page
    subject: str = ""  # what the first quantity is of, where its own label does not say
    quantities: Quantities = field(default_factory=dict)
    title: str = ""
    design: str = ""  # the plots, in a phrase such as 'Fixed plots of 400 m²'
    assumptions: list[str] = field(default_factory=list)  # how the file was read; each is also among the notes
    confidence: str = ""
    headline: list[str] = field(default_factory=list)  # the answer in sentences, above the tables
    main_group: dict[str, str] = field(default_factory=dict)  # the labels of a stand's headline rows, if any
    main_caption: str = ""  # a prefix for those rows' quantities, such as 'Change in'
    lead: tuple[str, ...] = ()
    opening: tuple[str, ...] = ()  # quantities that are printed first, whatever their place among the rows
    detail: tuple[str, ...] = ()  # quantities that are shown last, and compactly
    asides: list[AlternativeEstimate] = field(default_factory=list)
    footnote: Footnote | None = None
    tabulated: bool = True  # its rows are printed; False where a SummaryTable of its own shows them
    compared: bool = True  # its figures describe stands, which the page sums up and sets side by side
    remarks: list[str] = field(default_factory=list)
    extras: list[Chart | SummaryTable] = field(default_factory=list)
    secondary: list[object] = field(default_factory=list)  # remarks, extras and the like that only --detail prints
    area: float | None = None  # in hectares, if the figures of the whole file stand for a known area
    tree_cells: dict[frozenset[tuple[str, str]], dict[str, Cell]] = field(default_factory=dict)  # by listed tree
    label_order: dict[str, dict[str, int]] = field(default_factory=dict)  # the printed rank of a column's labels
    currency: str = ""
    scale_units: dict[tuple[str, str], str] = field(default_factory=dict)  # how each product's unit is shown

    def in_sale_units(self, row: Estimate) -> Estimate:
        """Return the row with its unit as people read it: with the currency, or as 'MBF Doyle' for doyle."""
        if self.currency and self.quantities[row.quantity].money:
            return row._replace(unit=self.currency + row.unit.removeprefix(self.currency))
        if self.scale_units and row.quantity in ("scale", "scale_total"):
            unit = row.unit if row.quantity == "scale_total" else row.unit.rpartition("/")[0]
            shown = self.scale_units.get((row.groups.get("product", ""), unit), unit)
            return row._replace(unit=shown + row.unit.removeprefix(unit))
        return row

    def introduce(self, method: str, about: str, subject: str = "") -> None:
        self.method, self.about, self.subject = method, about, subject


@dataclass(frozen=True)
class Report:
    """What a command found: `results` are the rows of its table, and `notes` what the user should know."""

    command: str
    results: Sequence[Estimate]
    notes: Sequence[Finding]
    settings: dict[str, Any] = field(default_factory=dict)
    _displays: Sequence[Display] = field(default=(), repr=False)
    _inputs: Sequence[str] = field(default=(), repr=False)
    _strict_failure: bool = field(default=False, repr=False)  # a file of a batch, under its own folder's settings

    def __post_init__(self) -> None:
        # Absolute paths keep the inputs protected if the caller changes directory before saving.
        object.__setattr__(self, "_inputs", [os.path.abspath(path) for path in self._inputs])

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A report pickled by a release with another kind of Display keeps its rows and notes, and loses its layout.
        known = {part.name for part in fields(Display)}
        displays = state["_displays"]
        blank = vars(Display(""))
        for display in displays:
            vars(display).update({name: blank[name] for name in _SINCE_0_2 if name not in vars(display)})
        fitting = all(vars(display).keys() == known for display in displays)
        vars(self).update(state, _displays=displays if fitting else ())

    def __str__(self) -> str:
        return str(_to_text(self)) if self._displays else repr(self)

    def _repr_html_(self) -> str | None:
        return str(_to_fragment(self)) if self._displays else None

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        title: str | None = None,
        decimal_comma: bool | None = None,
        wide: bool | None = None,
    ) -> None:
        """Write a .csv, .json, .xlsx or .html file, whole or not at all, and never over an input."""
        _save(self, {"output": path, "title": title, "decimal_comma": decimal_comma, "wide": wide})

    @property
    def failed(self) -> bool:
        """Whether `check` found an error, a file of a batch failed, or a warning is left under `strict`."""
        failing = ("error", "warning") if self.settings.get("strict") else ("error",)
        return self._strict_failure or any(note.level in failing for note in self.notes)

    def to_frame(self, *, wide: bool = False) -> "pd.DataFrame":
        """The CSV table, long or `wide`. A blank label is '', and a blank number is NaN."""
        import pandas as pd

        if wide and self.command != "check":
            header, rows = _wide_table(self)
            return pd.DataFrame(rows, columns=header)
        header, rows = tidy_table(self)
        frame = pd.DataFrame(rows, columns=header)
        return frame.astype({name: float for name in header if name in NUMBER_COLUMNS})


def tidy_table(report: Report) -> tuple[list[str], list[tuple[Any, ...]]]:
    """Return the header and rows that all machine-readable formats share. For `check`, they are its findings."""
    if report.command == "check":
        return list(FINDING_COLUMNS), [
            (f.file or "", f.level, f.line, f.column or "", f.value or "", f.message, f.remedy, f.code)
            for f in report.notes
        ]
    names = label_columns(report.results, RESULT_COLUMNS)
    rows = [(row.source, *(row.groups.get(name, "") for name in names), *row[2:]) for row in report.results]
    return ["source", *names.values(), *RESULT_COLUMNS], rows


def label_columns(rows: Sequence[Estimate], taken: Sequence[str]) -> dict[str, str]:
    """Return the rows' grouping columns, each with a header that is none of those `taken`."""
    names = list(dict.fromkeys(name for row in rows for name in row.groups))
    names.sort(key=lambda name: _FIRST_COLUMNS.index(name) if name in _FIRST_COLUMNS else len(_FIRST_COLUMNS))
    headers: dict[str, str] = {}
    for name in names:
        header = name
        while header.casefold() in ("source", *headers.values(), *taken):
            header = f"by_{header}"
        headers[name] = header
    return headers


def __getattr__(name: str) -> type:
    """Resolve the class names that appear in reports pickled by 0.2.0."""
    renamed = {"Schedule": SummaryTable, "Aside": AlternativeEstimate}
    if name not in renamed:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return renamed[name]
