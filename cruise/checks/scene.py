"""What the several signs need to know of a tally. Each part is worked out once, and only if a sign asks for it."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cruise.arrays import Bools, Floats, Ints, otherwise, renumber
from cruise.findings import CruiseError, counted, typed
from cruise.options.reading import Reading
from cruise.options.tables import Tables
from cruise.tallies.filters import passing_by_column
from cruise.tallies.groups import NOT_RECORDED
from cruise.tallies.headers import claim, find_header, ignored, passing_over, reference
from cruise.tallies.ids import id_columns
from cruise.tallies.tally import Tally

_MOST_COLUMNS = 300
_ENOUGH_ROWS = 20_000
_FEWEST_PLACES = 200


@dataclass(frozen=True)
class Scene:
    tally: Tally

    @cached_property
    def unread(self) -> list[int]:
        """The columns that were not read, vary, and were not declared harmless."""
        varied = [index for index in self.tally.unread if len(self.tally.table.columns[index].values) > 1]
        return [index for index in varied if index not in self.passed_over.values()][:_MOST_COLUMNS]

    @cached_property
    def passed_over(self) -> dict[str, int]:
        """The optional columns that --column NAME= turned off. Turning off the visit turns off the year and date."""
        schema = self.tally.schema
        off = {
            own.name
            for name, header in Reading(self.tally.options).column.items()
            if not header and (own := claim(name, schema))
        }
        if "visit" in off:
            off |= {"year", "date"}
        claims = {index: claim(header, schema) for index, header in enumerate(self.tally.table.headers)}
        return {own.name: index for index, own in claims.items() if own and own.optional and own.name in off}

    @cached_property
    def ids(self) -> list[str]:
        return [name for name in id_columns(self.tally.schema) if name in self.tally.labels]

    @cached_property
    def place(self) -> Ints:
        """A number for each row's plot or line, on its visit."""
        if len(self.ids) < 2:
            return self.tally.label(self.ids[0] if self.ids else "").codes
        return renumber(*(self.tally.labels[name].codes for name in self.ids))[0]

    @cached_property
    def kept(self) -> Bools:
        """The rows that the filters leave. It is for the method to warn of the filters, or to refuse them."""
        kept = np.ones(len(self.tally), bool)
        with suppress(CruiseError):
            for passing in passing_by_column(self.tally.quiet()).values():
                kept &= passing
        return kept

    @cached_property
    def described(self) -> Bools:
        """The rows that say something of a tree or piece."""
        tally = self.tally
        found = tally.voided | tally.described()
        return found & (tally.number("count") != 0) if "count" in tally else found

    @cached_property
    def counted(self) -> Bools:
        """The rows that go into the figures."""
        found = self.described & self.kept
        return found if self.tally.absent is None else found & ~self.tally.absent

    @cached_property
    def some_rows(self) -> Ints:
        """All the kept rows of a tally of usual size; of a large one, those of evenly spread places."""
        places = self.tally.label(self.ids[-1] if self.ids else "")
        step = min(len(self.tally) // _ENOUGH_ROWS, len(places.values) // _FEWEST_PLACES)
        if step > 1:
            rows = np.flatnonzero((np.arange(len(places.values)) % step == 1)[places.codes])
        else:
            rows = np.arange(min(len(self.tally), 10 * _ENOUGH_ROWS))
        return rows[self.kept[rows]]

    def place_of(self, rows: Ints) -> Ints:
        """The places of some rows, numbered from 0."""
        return renumber(*(self.tally.label(name).codes[rows] for name in self.ids or [""]))[0]

    @cached_property
    def angle(self) -> Bools:
        """The rows of an angle count."""
        tally = self.tally
        if "baf" not in tally.schema.by_name:
            return np.zeros(len(tally), bool)
        sized = ~np.isnan(tally.number("plot_area")) | ~np.isnan(tally.number("plot_radius"))
        if tally.option("baf"):
            return ~sized | ~np.isnan(tally.number("baf"))
        if "baf" in tally and not sized.any() and not tally.options.values.keys() & {"plot_area", "plot_radius"}:
            return np.ones(len(tally), bool)
        return ~np.isnan(tally.number("baf"))

    @cached_property
    def trees(self) -> Floats:
        """How many trees each row counts."""
        return otherwise(self.tally.number("count"), 1.0)

    @cached_property
    def stems(self) -> Floats:
        """What each row of a fixed plot stands for, in proportion."""
        tally = self.tally
        if "expansion" in tally:
            return otherwise(tally.numbers["expansion"], 0.0) + 1e-12  # so that a share of none is no 0/0
        return self.trees / or_usual(tally.number("plot_area")) / or_usual(tally.number("plot_radius")) ** 2

    def named_by(self, option: str, index: int) -> bool:
        """Whether --by or --where names this column."""
        tables = Tables(self.tally.options)
        names = tables.by if option == "by" else [condition.column for condition in tables.where]
        return any(self.index_of(name) == index for name in names)

    def chosen_by(self, index: int) -> bool:
        """Whether --where lists the values of this column that are wanted."""
        where = Tables(self.tally.options).where
        return any(test.sign == "=" and self.index_of(test.column) == index for test in where)

    def index_of(self, name: str) -> int | None:
        index = find_header(self.tally.table, name)
        if index is None and (own := claim(name, self.tally.schema)):
            return self.tally.index.get(own.name)
        return index

    def header(self, index: int) -> str:
        """A column's name in a message."""
        headers = self.tally.table.headers
        return headers[index] if headers and headers[index] else f"column {index + 1}"

    def column_option(self, name: str, *indices: int) -> str:
        """--column, to read these columns as `name`, or with none to pass `name` over."""
        if not indices:
            return passing_over(name)
        return typed("--column", f"{name}={'+'.join(reference(self.tally.table, index) for index in indices)}")

    def ignoring(self, *indices: int) -> str:
        return self.column_option("ignore", *sorted(ignored(self.tally.table, self.tally.options)), *indices)

    def dropping(self, index: int, rows: Bools, option: str = "--where") -> str:
        """The options that drop these rows by what they hold in a column."""
        column = self.tally.table.columns[index].take(np.flatnonzero(rows)).labels()
        values = [column.values[code] or NOT_RECORDED for code in np.unique(column.codes)]
        return " ".join(typed(option, f"{reference(self.tally.table, index)}!={value}") for value in values)

    def warn(self, code: str, rows: Bools | Ints, index: int | None, message: str, remedy: str) -> None:
        self.tally.table.warn_once(code, rows, index, message, remedy)

    def warn_of_included(self, code: str, rows: Bools, index: int, message: str) -> None:
        """Of rows that a column marks. A table by that column shows them apart, so there a note will do."""
        remedy = f"To leave them out, give {self.dropping(index, rows)}."
        if self.named_by("by", index):
            self.tally.log.note(message, remedy)
        else:
            by = typed("--by", reference(self.tally.table, index))
            self.warn(code, rows, index, message, f"{remedy} To see both, give {by}.")


def or_usual(values: Floats) -> Floats:
    """Blanks take the mean of the rest, or 1 if all are blank."""
    known = ~np.isnan(values)
    return otherwise(values, float(values[known].mean()) if known.any() else 1.0)


def rows_that(number: int, singular: str, plural: str) -> str:
    """'1 row has', '3 rows have'."""
    return f"{counted(number, 'row')} {singular if number == 1 else plural}"


def per_cent(share: float) -> str:
    return f"{100 * share:.0f} %" if share >= 0.01 else "under 1 %"
