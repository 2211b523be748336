"""A tally with its columns parsed, and the facts about each row that every method shares."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cruise.arrays import Bools, Floats, Ints, fill_nan, group_ids
from cruise.columns.headers import (
    Match,
    claim,
    column_reference,
    find_header,
    ignore_option,
    ignored,
    no_such_header,
    setup_hint,
)
from cruise.columns.ids import id_columns
from cruise.columns.names import NOT_RECORDED
from cruise.columns.schema import Schema
from cruise.columns.status import Fate, holding_code
from cruise.columns.suggestions import near_miss
from cruise.findings import CruiseError, Finding, Log, Severity, join_and, join_or, quote_option
from cruise.options.common import DesignOptions, Reading
from cruise.options.option import Option, Options, flag_name
from cruise.reading.table import Message, Table
from cruise.reading.text import CodedColumn
from cruise.units import DIMENSIONS, Measure, pretty_unit, to_metric

MERCHANTABLE_MEASURES = ("logs", "sticks", "merch_height")
# A tree with none of these was only counted.
VOLUME_MEASURES = ("height", "form_height", "volume", *MERCHANTABLE_MEASURES)
LIVE_FILTER = "--live"  # its name among the `Filters`, which no column can have
_MOST_EXAMINED = 300


class Status(NamedTuple):
    """Each row's `Fate`, the position of the `column` that gave it (or -1), and whether the row is `absent`.

    An absent row holds no tree: it is a stump, a planting gap or the words "no trees".
    """

    fate: Ints
    column: Ints
    absent: Bools


class Filters(NamedTuple):
    """The result of --where and --min-dbh, which counts as a filter on the column of diameters.

    `passing` has the rows that pass for each column, and `labels` that column's text. `kept` are the rows that pass
    all. `rejected` are those that fail on a value, and not just because it is blank.
    """

    passing: dict[str, Bools]
    labels: dict[str, CodedColumn]
    kept: Bools
    rejected: Bools


@dataclass(frozen=True)
class Tally:
    """A table with its columns parsed. Where nothing was recorded, `numbers` are NaN and `labels` have code 0.

    `index` finds a column in the table. What a row is, is answered here and nowhere else: by `plot`, `visit`,
    `plot_visit`, `tree`, `status` and `is_item`.
    """

    table: Table
    schema: Schema
    options: Options
    system: str
    index: dict[str, int]
    numbers: dict[str, Floats]
    labels: dict[str, CodedColumn]
    unusable: Bools  # the rows with an entry that gives no value: a 0 that means "not measured", or a fault
    board_feet: frozenset[str] = frozenset()  # the columns in board feet
    narrowed: bool = False  # --where has left out whole stands or strata
    companions: dict[str, "Tally"] = field(default_factory=dict)
    optional: frozenset[str] = frozenset()  # the columns that were found under an optional name
    faults: dict[str, Finding] = field(default_factory=dict)  # why an optional column was left unread
    sources: dict[str, tuple[int, ...]] = field(default_factory=dict)  # where each column is; an id may join several
    named_units: dict[str, str] = field(default_factory=dict)  # the units that a header or --column gave
    matches: dict[str, Match] = field(default_factory=dict)  # which header is which column
    rows_are_plots: bool = False  # there is no id, and each row sums up a plot or line of its own
    status: Status | None = None  # set by `status.read_status`
    filters: Filters | None = None  # set by `filters.apply_filters`
    weight: Floats | None = None  # what one tree stands for: m²/ha in an angle count, and else stems/ha
    paired_visit: Ints | None = None  # each row's visit, where a plot and its visits are one sample unit

    def __len__(self) -> int:
        return len(self.table)

    def __contains__(self, name: str) -> bool:
        """Whether any row has a value in this column."""
        return name in self.numbers or name in self.labels

    @property
    def log(self) -> Log:
        return self.table.log

    @property
    def used(self) -> set[int]:
        """The table's columns that were read."""
        return {*self.index.values(), *(index for indices in self.sources.values() for index in indices)}

    @cached_property
    def unread(self) -> list[int]:
        """The table's other columns, less those that --ignore names."""
        settled = self.used | ignored(self.table, self.options)
        return [index for index in range(len(self.table.columns)) if index not in settled]

    @cached_property
    def turned_off(self) -> dict[str, int]:
        """The optional columns that --ignore or --column NAME= turned off. The visit includes the year and date."""
        given = Reading(self.options).column
        off = {own.name for name, header in given.items() if not header and (own := claim(name, self.schema))}
        if "visit" in off:
            off |= {"year", "date"}
        skipped = ignored(self.table, self.options)
        headers = enumerate(self.table.headers if off or skipped else ())
        claims = {index: own for index, header in headers if (own := claim(header, self.schema)) and own.optional}
        return {own.name: index for index, own in claims.items() if own.name in off or index in skipped}

    def ignore_option(self, *names: str) -> str:
        """Return the options that leave these columns unread."""
        positions = (self.sources.get(name) or (self.index[name],) for name in names if name in self.index)
        return ignore_option(self.table, *dict.fromkeys(index for indices in positions for index in indices))

    @cached_property
    def unexplained(self) -> list[int]:
        """The unread columns that vary, and that the user has not declared harmless."""
        varied = [index for index in self.unread if len(self.table.columns[index].values) > 1]
        return [index for index in varied if index not in self.turned_off.values()][:_MOST_EXAMINED]

    @cached_property
    def ids(self) -> list[str]:
        """The tally's id columns, from the visit down to the plot or line."""
        return [name for name in id_columns(self.schema) if name in self.labels]

    @cached_property
    def plot(self) -> Ints:
        """Each row's plot or line, whatever the visit, numbered in order of appearance."""
        if self.rows_are_plots:
            return np.arange(len(self), dtype=np.int32)
        keys = [self.labels[name].codes for name in self.ids if name != "visit"]
        return group_ids(*keys)[0].astype(np.int32) if keys else np.zeros(len(self), np.int32)

    @property
    def visit(self) -> Ints:
        """Each row's visit: from 1 in order of time, or 0 if the tally has only one."""
        return self.label("visit").codes if self.paired_visit is None else self.paired_visit

    @cached_property
    def plot_visit(self) -> Ints:
        """Each row's plot at its visit, numbered in order of appearance."""
        return group_ids(self.plot, self.visit)[0].astype(np.int32) if self.visit.any() else self.plot

    @cached_property
    def tree(self) -> Ints:
        """A code for each numbered tree or stem, which is the same at each visit. It counts within its subplot."""
        names = [name for name in ("subplot", self.schema.number, "stem") if name in self.labels]
        return group_ids(self.plot, *(self.labels[name].codes for name in names))[0]

    @cached_property
    def described(self) -> Bools:
        """The rows with a label, or a number above 0, in a column that says something of a tree or piece."""
        found = np.zeros(len(self), bool)
        for name in (column.name for column in self.schema.columns if column.item and column.name in self):
            found |= self.labels[name].codes > 0 if name in self.labels else self.numbers[name] > 0
        return found

    @cached_property
    def shares_plot(self) -> Bools:
        """The rows that are not alone on their plot at their visit."""
        return np.asarray((np.bincount(self.plot_visit) > 1)[self.plot_visit])

    @cached_property
    def is_item(self) -> Bools:
        """The rows that hold a tree or piece. Any other row stands for an empty plot, or for nothing.

        Beside other rows, a 0 for "not measured" is a tree. So is a bare number where the status says that the tree is
        alive, or where the method counts `bare_rows`.
        """
        found = self.described
        if not found.all():
            entered = self.unusable.copy()
            for name in (column.name for column in self.schema.columns if column.item and column.name in self.numbers):
                entered |= self.numbers[name] == 0
            numbered = self.label("tree").codes > 0
            found = found | (entered & self.shares_plot) | (numbered & (self.fate == Fate.LIVE))
            if self.schema.bare_rows:
                unlabelled = "species" not in self and "count" not in self
                found |= (
                    numbered | (self.number("kpi") > 0) | (self.number("logs") > 0) | (self.shares_plot & unlabelled)
                )
        return np.asarray(found & (self.count != 0) & ~self.absent)

    @cached_property
    def count(self) -> Floats:
        """The number of trees or pieces on each row; 1 where it is blank."""
        return fill_nan(self.numbers["count"], 1.0) if "count" in self else np.broadcast_to(1.0, len(self))

    @cached_property
    def only_measured(self) -> Bools:
        """The trees with a count of 0 and a measure that gives a volume, as those of a big-BAF cruise."""
        if not self.schema.has_count_trees or "count" not in self:
            return np.zeros(len(self), bool)
        measured = np.logical_or.reduce([self.number(name) > 0 for name in VOLUME_MEASURES])
        return np.asarray(measured & (self.count == 0) & ~self.absent)

    @property
    def fate(self) -> Ints:
        return self.status.fate if self.status else np.zeros(len(self), np.int8)

    @property
    def absent(self) -> Bools:
        return self.status.absent if self.status else np.zeros(len(self), bool)

    @property
    def kept(self) -> Bools:
        """The rows that the filters leave."""
        return self.filters.kept if self.filters else np.ones(len(self), bool)

    @property
    def rejected(self) -> Bools:
        """The rows that fail a filter on a value, and not just for want of one."""
        return self.filters.rejected if self.filters else np.zeros(len(self), bool)

    @property
    def included(self) -> Bools:
        """The trees or pieces that go into the figures."""
        return self.is_item & self.kept

    @property
    def passing(self) -> dict[str, Bools]:
        """For each column that a filter asks about, the rows that pass."""
        return self.filters.passing if self.filters else {}

    @cached_property
    def nest_area(self) -> Floats:
        """The area in m² of the smaller plot on which --nest puts each tree, or NaN."""
        design, area = DesignOptions(self.options), self._unknown
        limits, by_label = {}, {}
        for trees, size in design.nest if "baf" in self.schema.by_name else ():
            is_radius = size.dimension == "length" if isinstance(size, Measure) else bool(design.plot_radius)
            size = to_metric(size, "length" if is_radius else "plot_area", self.system)
            if isinstance(trees, str):
                by_label[trees] = np.pi * size**2 if is_radius else size
            else:
                limits[to_metric(trees, "diameter", self.system)] = np.pi * size**2 if is_radius else size
        for limit in sorted(limits, reverse=True):
            area = np.where(self.number("dbh") < limit * (1 - 1e-9), limits[limit], area)
        for trees, size in by_label.items():
            area = np.where(self.rows_of_nest(trees), size, area)
        return area

    def rows_of_nest(self, trees: str) -> Bools:
        """Return the rows that the COLUMN:VALUE of a nest names."""
        header, _, value = trees.partition(":")
        if (index := find_header(self.table, header)) is None:
            raise no_such_header(self.table, header, "--nest")
        column = self.table.columns[index].labels()
        return holding_code(column, "" if value == NOT_RECORDED else value)[column.codes]

    @cached_property
    def in_angle_count(self) -> Bools:
        """The rows tallied with a gauge. A nest or a row's own plot size decides; an option applies to the rest."""
        if "baf" not in self.schema.by_name or not self.has("baf"):
            return np.zeros(len(self), bool)
        outside_nests: Bools = np.isnan(self.nest_area)
        if not (self.has("plot_area") or self.has("plot_radius")):
            return outside_nests
        own_baf = ~np.isnan(self.number("baf"))
        own_size = ~np.isnan(self.number("plot_area")) | ~np.isnan(self.number("plot_radius"))
        return outside_nests & (own_baf | ~own_size if self.option("baf") else own_baf)

    def has(self, name: str) -> bool:
        """Whether a column, or the option of the same name, gives this."""
        return name in self or bool(self.options.values.get(name))

    def updated(self, **fields: Any) -> "Tally":
        """Return the same rows with other fields, keeping what is cached about their ids and measures."""
        changed = object.__new__(Tally)
        vars(changed).update(vars(self), **fields)
        return changed

    def quiet(self) -> "Tally":
        """Return the same tally with a log of its own, for work whose findings the user should not see."""
        return self.updated(table=replace(self.table, log=Log(self.log.file)))

    def number(self, name: str) -> Floats:
        return self.numbers.get(name, self._unknown)

    @cached_property
    def _unknown(self) -> Floats:
        return np.broadcast_to(np.nan, len(self))

    def label(self, name: str) -> CodedColumn:
        return self.labels[name] if name in self.labels else CodedColumn.blanks(len(self))

    def in_metric(self, option: Option[float | None]) -> float:
        """Return an option's value in metric units, or 0 if it was not given."""
        return self.options.in_metric(option, 0.0, self.system)

    def option(self, name: str) -> float | None:
        """Return the value of the option that has this column's name, in metric units."""
        value: float | None = self.options.values.get(name)
        dimension = self.schema.by_name[name].dimension
        return value * DIMENSIONS[dimension].factor(self.system) if value and dimension else value

    def setting(self, name: str) -> Floats:
        """Return each row's value of something that an option or a column may give. The option wins."""
        value = self.option(name)
        if value is None:
            return self.number(name)
        if name in self:
            self.report_override(name, name, bool((np.abs(self.number(name) - value) > 1e-6 * value).any()))
        return np.broadcast_to(value, len(self))

    def report_override(self, option: str, name: str, differs: bool) -> None:
        """Say that an option was used in place of a column. It is a warning if the option is a whole batch's."""
        message = f"{flag_name(option)} was used in place of the column {self.header(name)}."
        if differs and option in self.options.batch_wide:
            remedy = (
                'Their values differ. To apply the option to only some files, set it under [file."PATTERN"] in '
                "cruise.toml."
            )
            self.log.warn("overruled-column", message, remedy)
        else:
            self.log.note(message)

    def show(self, value: float, dimension: str, digits: int = 4) -> str:
        measure = DIMENSIONS[dimension]
        return f"{float(f'{value / measure.factor(self.system):.{digits}g}'):g} {measure.unit(self.system)}"

    def show_range(self, values: Floats, dimension: str) -> str:
        """Format the least and greatest known value, as in '20 to 40 cm' or '400 m²'; '' if none is known."""
        values = values if values.strides[0] else values[:1]
        low, high = np.fmin.reduce(values, initial=np.nan), np.fmax.reduce(values, initial=np.nan)
        if np.isnan(low):
            return ""
        least, most = (pretty_unit(self.show(end, dimension, 5 if low == high else 3)) for end in (low, high))
        return most if least == most else f"{least.split()[0]} to {most}"

    def header(self, name: str) -> str:
        return self.table.headers[self.index[name]] if self.table.headers and name in self.index else name

    def flag(self, level: Severity, rows: Bools, name: str, message: Message, remedy: str = "", code: str = "") -> None:
        self.table.flag(level, rows, self.index.get(name), message, remedy, code)

    def warn(self, code: str, rows: Bools, name: str, message: Message, remedy: str = "") -> None:
        """Warn of these rows. A tree that the filters dropped is ignored, unless --prorate still uses it."""
        column = self.schema.by_name.get(name)
        if self.filters and column and column.goes_with_item and not self.options.values.get("prorate"):
            rows = rows & self.filters.kept
        self.flag("warning", rows, name, message, remedy, code)

    def refuse(self, rows: Bools, name: str, message: Message, remedy: str) -> None:
        """Raise an error for these rows, if there are any. Even a thorough log stops here."""
        self.flag("error", rows, name, message, remedy)
        if rows.any():
            raise CruiseError(self.log.findings.pop())

    def require(self, name: str, remedy: str = "") -> None:
        """Raise an error unless this column has values."""
        if name not in self:
            raise self.missing_column_error(name, remedy=remedy)

    def require_diameters(self, remedy: str) -> None:
        """Raise an error unless there are diameters. The column may be empty if nothing at all was found."""
        if self.schema.diameter not in self.index or self.described.any():
            self.require(self.schema.diameter, remedy)

    def refuse_unread(self, name: str) -> None:
        """Raise the error that left this optional column unread, if there was one."""
        if name in self.faults:
            raise self.missing_column_error(name)

    def output_name(self, name: str, asked: str) -> str:
        """Return a column's name in the results: an optional one goes by the user's own word."""
        return asked if name in self.optional else name

    def missing_column_error(self, *names: str, remedy: str = "") -> CruiseError:
        """Return the error for a tally that has none of these columns. It names whatever else is missing too."""
        if faulty := [name for name in names if name in self.faults]:
            return CruiseError(self.faults[faulty[0]])
        others = [need for need in self.schema.needs if not set(need) & set(names) and not any(map(self._has, need))]
        return self.missing_columns_error([names, *others], remedy)

    def _has(self, name: str) -> bool:
        if name.startswith("--"):
            return bool(self.options.values.get(name[2:].replace("-", "_")))
        return name in self

    def missing_columns_error(
        self, needs: list[tuple[str, ...]], remedy: str = "", guesses: dict[str, int] | None = None
    ) -> CruiseError:
        """Return one error for several needs, each of which one of its columns or options would meet."""
        columns = [tuple(name for name in need if not name.startswith("--")) for need in needs]
        meant = dict(filter(None, map(self._guess, columns))) | (guesses or {})
        empty = [self.header(name) for names in columns for name in names if name in self.index]
        absent = [join_or(names) for names in columns if names and not self.index.keys() & set(names)]
        messages = [f"The column {header} is empty." for header in empty]
        if absent:
            headers = list(filter(None, self.table.headers))
            found = f"the headers are {join_and(headers, 12)}" if headers else "the file has no header"
            messages.append(f"There is no column for {', nor for '.join(absent)}; {found}.")
        remedies = [remedy or ("Fill it in." if empty else "")]
        unnamed = []
        for need, names in zip(needs, columns, strict=True):
            if flags := tuple(name for name in need if name not in names):
                remedies.append(f"Use {join_or(flags)}.")
            elif not (meant.keys() | self.index.keys()) & set(names):
                unnamed.append(f"--column {names[0]}=HEADER")
        if meant:
            asked = join_and([f"{name} by '{self.table.headers[index]}'" for name, index in meant.items()])
            options = [
                quote_option("--column", f"{name}={column_reference(self.table, index)}")
                for name, index in meant.items()
            ]
            remedies.insert(0, f"Did you mean {asked}? If so, use {' '.join(options)}.")
        if unnamed:
            remedies.append(f"Name {'a column' if len(unnamed) == 1 else 'columns'} with {' '.join(unnamed)}.")
        remedy = " ".join(filter(None, remedies)) + (
            setup_hint(self.log) if self.schema.has_count_trees or self.schema.plot_id else ""
        )
        return self.log.error(" ".join(messages), remedy, line=self.table.header_line)

    def _guess(self, names: tuple[str, ...]) -> tuple[str, int] | None:
        absent = set(names) & self.schema.by_name.keys()
        for index in range(min(50, len(self.table.headers))):
            if index not in self.used and (name := near_miss(self.table, index, self.schema, absent)):
                return name, index
        return None

    def take(self, rows: Ints) -> "Tally":
        return replace(
            self,
            table=self.table.take(rows),
            numbers={name: values[rows] for name, values in self.numbers.items()},
            labels={name: CodedColumn(text.codes[rows], text.values) for name, text in self.labels.items()},
            unusable=self.unusable[rows],
            status=self.status and Status._make(part[rows] for part in self.status),
            filters=None,
            weight=None,
            paired_visit=None if self.paired_visit is None else self.paired_visit[rows],
        )
