"""A table on its way to the usual shape, with what its headers are known to mean."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cruise.arrays import Floats, Ints, group_ids
from cruise.findings import Log
from cruise.options.option import Options
from cruise.options.reading import Reading
from cruise.reading.numbers import decimal_marks
from cruise.reading.table import Table
from cruise.reading.text import CodedColumn, from_codes
from cruise.tallies.columns import Schema
from cruise.tallies.comparing import quiet_numbers
from cruise.tallies.headers import Match, claim, ignored, match_headers, used_columns
from cruise.tallies.ids import id_columns
from cruise.tallies.values import system_of
from cruise.units import DIMENSIONS

TIMES = ("visit", "year", "date")
_OF_ITEMS = ("tree", "stem", "status", "expansion")  # though they alone make no row an item


@dataclass(frozen=True)
class Sheet:
    table: Table
    schema: Schema
    options: Options

    def __len__(self) -> int:
        return len(self.table)

    def __contains__(self, name: str) -> bool:
        """Whether the sheet has this column, with something in it."""
        return name in self.matches and not self.text(name).blank().all()

    @property
    def log(self) -> Log:
        return self.table.log

    @cached_property
    def matches(self) -> dict[str, Match]:
        found = match_headers(self.table, self.schema, self.options, strict=False)
        return {name: match for name, match in found.items() if not match.fault}

    @cached_property
    def unread(self) -> list[int]:
        used = used_columns(self.matches) | ignored(self.table, self.options)
        return [index for index, header in enumerate(self.table.headers) if header and index not in used]

    @cached_property
    def system(self) -> str:
        quiet = replace(self.table, log=Log())
        return Reading(self.options).units or system_of(quiet, self.schema, self.matches)

    @cached_property
    def ids(self) -> list[str]:
        """The sheet's ids, from the widest to the narrowest."""
        return [name for name in id_columns(self.schema) if name in self and name not in TIMES]

    @cached_property
    def times(self) -> list[str]:
        return [name for name in TIMES if name in self]

    @property
    def size_names(self) -> list[str]:
        """The columns that could give a diameter."""
        return [name for name in (self.schema.diameter, "girth") if name in self.schema.by_name]

    @property
    def size(self) -> str | None:
        return next((name for name in self.size_names if name in self), None)

    def index(self, name: str) -> int:
        return self.matches[name].indices[-1]

    def header(self, name: str) -> str:
        return self.table.headers[self.index(name)]

    def text(self, name: str) -> CodedColumn:
        return self.table.columns[self.index(name)]

    def numbers(self, name: str) -> Floats:
        column = self.schema.by_name[name]
        return quiet_numbers(self.table, self.index(name), column, self.matches[name].unit, self.system)

    def unit(self, name: str) -> str:
        """The unit in which a column of numbers is written."""
        dimension = self.schema.by_name[name].dimension
        return self.matches[name].unit or (DIMENSIONS[dimension].unit(self.system) if dimension else "")

    def as_written(self, name: str) -> Floats:
        """A column's numbers in its own unit."""
        dimension = self.schema.by_name[name].dimension
        return self.numbers(name) / (DIMENSIONS[dimension].factors.get(self.unit(name), np.nan) if dimension else 1)

    def indices(self, names: list[str]) -> list[int]:
        return [index for name in names if name in self.matches for index in self.matches[name].indices]

    def places(self, names: list[str]) -> Ints:
        """A number for each combination of these columns' labels."""
        keys = [self.table.columns[index].labels().codes for index in self.indices(names)]
        return group_ids(*keys)[0] if keys else np.zeros(len(self), np.intp)

    @cached_property
    def of_items(self) -> list[str]:
        """The columns in the sheet that say something of a tree or piece, and not of its place."""
        found = [name for name in self.matches if self.schema.by_name[name].item or name in _OF_ITEMS]
        return [name for name in found if name != self.schema.place]

    def with_table(self, table: Table) -> "Sheet":
        return replace(self, table=table)

    def passed_over(self, name: str) -> list[str]:
        """The entries of --column that set this column to nothing."""
        given = Reading(self.options).column
        return [own for own in given if not given[own] and (meant := claim(own, self.schema)) and meant.name == name]

    @cached_property
    def _decimal_mark(self) -> str:
        seen = decimal_marks(self.table.columns)
        return "," if seen == {","} or (not seen and self.table.separator == ";") else "."

    def spelt(self, values: Floats) -> CodedColumn:
        """Numbers as this file writes them, in a form that cannot be taken for thousands."""
        distinct, codes = np.unique(values, return_inverse=True)
        cells = [np.format_float_positional(value, 10, fractional=False, trim="-") for value in distinct]
        cells = [cell + "0" if len(cell.partition(".")[2]) == 3 else cell for cell in cells]
        return from_codes(
            np.where(np.isnan(values), -1, codes), [cell.replace(".", self._decimal_mark) for cell in cells]
        )
