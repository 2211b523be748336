"""A tally whose columns are known, checked and in the units used inside."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cruise.arrays import Bools, Floats, Ints
from cruise.findings import CruiseError, Finding, Level, Log, either, listing, typed
from cruise.options.option import Option, Options, flag_name
from cruise.reading.table import Message, Table
from cruise.reading.text import Text
from cruise.tallies.columns import Schema
from cruise.tallies.headers import ignored, reference
from cruise.tallies.hints import near_miss
from cruise.units import DIMENSIONS


@dataclass(frozen=True)
class Tally:
    """`numbers` are NaN and `labels` have code 0 where nothing was recorded. `index` finds a column in the table."""

    table: Table
    schema: Schema
    options: Options
    system: str
    index: dict[str, int]
    numbers: dict[str, Floats]
    labels: dict[str, Text]
    voided: Bools  # the rows with an entry that gives no value: a 0 that means "not measured", or a fault
    board_feet: frozenset[str] = frozenset()  # the columns in board feet
    narrowed: bool = False  # --where has left out whole stands or strata
    companions: dict[str, "Tally"] = field(default_factory=dict)
    optional: frozenset[str] = frozenset()  # the columns that were found under an optional name
    faults: dict[str, Finding] = field(default_factory=dict)  # why an optional column was left unread
    sources: dict[str, tuple[int, ...]] = field(default_factory=dict)  # where each column is; an id may join several
    named_units: dict[str, str] = field(default_factory=dict)  # the units that a header or --column gave
    absent: Bools | None = None  # the rows that are marked as holding no item, such as a stump or a planting gap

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

    @property
    def unread(self) -> list[int]:
        """The table's other columns, less those that --column ignore= names."""
        settled = self.used | ignored(self.table, self.options)
        return [index for index in range(len(self.table.columns)) if index not in settled]

    def quiet(self) -> "Tally":
        """The same tally with a log of its own, for work whose findings the user should not see."""
        return replace(self, table=replace(self.table, log=Log(self.log.file)))

    def described(self) -> Bools:
        """The rows with a label, or a number above 0, in a column that says something of a tree or piece."""
        found = np.zeros(len(self), bool)
        for name in (column.name for column in self.schema.columns if column.item and column.name in self):
            found |= self.labels[name].codes > 0 if name in self.labels else self.numbers[name] > 0
        return found

    def number(self, name: str) -> Floats:
        return self.numbers.get(name, self._unknown)

    @cached_property
    def _unknown(self) -> Floats:
        return np.broadcast_to(np.nan, len(self))

    def label(self, name: str) -> Text:
        return self.labels[name] if name in self.labels else Text.blanks(len(self))

    def in_metric(self, option: Option[float | None]) -> float:
        """An option's value in the units used inside, or 0 if it was not given."""
        return self.options.in_metric(option, 0.0, self.system)

    def option(self, name: str) -> float | None:
        """The value of the option that stands for this column, in the units used inside."""
        value: float | None = self.options.values.get(name)
        dimension = self.schema.by_name[name].dimension
        return value * DIMENSIONS[dimension].factor(self.system) if value and dimension else value

    def setting(self, name: str) -> Floats:
        """What may be given as an option or a column, for each row. The option wins."""
        value = self.option(name)
        if value is None:
            return self.number(name)
        if name in self:
            self.log.note(f"{flag_name(name)} was used in place of the column {self.header(name)}.")
        return np.broadcast_to(value, len(self))

    def show(self, value: float, dimension: str, digits: int = 4) -> str:
        measure = DIMENSIONS[dimension]
        return f"{float(f'{value / measure.factor(self.system):.{digits}g}'):g} {measure.unit(self.system)}"

    def header(self, name: str) -> str:
        return self.table.headers[self.index[name]] if self.table.headers and name in self.index else name

    def flag(self, level: Level, rows: Bools, name: str, message: Message, remedy: str = "", code: str = "") -> None:
        self.table.flag(level, rows, self.index.get(name), message, remedy, code)

    def warn(self, code: str, rows: Bools, name: str, message: Message, remedy: str = "") -> None:
        self.flag("warning", rows, name, message, remedy, code)

    def refuse(self, rows: Bools, name: str, message: Message, remedy: str) -> None:
        """An error that no later step could work around, so that even a thorough log stops after listing it."""
        self.flag("error", rows, name, message, remedy)
        if rows.any():
            raise CruiseError(self.log.findings.pop())

    def require(self, name: str, remedy: str = "") -> None:
        """Stop unless this column has values. For an optional one that was left unread, the error is its own fault."""
        if name not in self:
            raise self.lacks(name, remedy=remedy)

    def require_diameters(self, remedy: str) -> None:
        """Stop unless there are diameters. The column may be empty where nothing at all was found."""
        if self.schema.diameter not in self.index or self.described().any():
            self.require(self.schema.diameter, remedy)

    def refuse_unread(self, name: str) -> None:
        """Stop if this optional column is there but was left unread; do nothing if it is simply not there."""
        if name in self.faults:
            raise self.lacks(name)

    def output_name(self, name: str, asked: str) -> str:
        """What results call a column that an option asked for: an optional one goes by the user's own word."""
        return asked if name in self.optional else name

    def lacks(self, *names: str, remedy: str = "") -> CruiseError:
        """The error for a tally that has none of these columns. It names whatever else the schema needs, too."""
        if faulty := [name for name in names if name in self.faults]:
            return CruiseError(self.faults[faulty[0]])
        others = [need for need in self.schema.needs if not set(need) & set(names) and not any(map(self._has, need))]
        return self.lacking([names, *others], remedy)

    def _has(self, name: str) -> bool:
        if name.startswith("--"):
            return bool(self.options.values.get(name[2:].replace("-", "_")))
        return name in self

    def lacking(
        self, needs: list[tuple[str, ...]], remedy: str = "", guesses: dict[str, int] | None = None
    ) -> CruiseError:
        """One error for several needs, each of which one of its columns or --options would meet."""
        columns = [tuple(name for name in need if not name.startswith("--")) for need in needs]
        meant = dict(filter(None, map(self._guess, columns))) | (guesses or {})
        empty = [self.header(name) for names in columns for name in names if name in self.index]
        absent = [either(names) for names in columns if names and not self.index.keys() & set(names)]
        messages = [f"The column {header} is empty." for header in empty]
        if absent:
            headers = list(filter(None, self.table.headers))
            found = f"the headers are {listing(headers, 12)}" if headers else "the file has no header"
            messages.append(f"There is no column for {', nor for '.join(absent)}; {found}.")
        remedies = [remedy or ("Fill it in." if empty else "")]
        unnamed = []
        for need, names in zip(needs, columns, strict=True):
            if flags := tuple(name for name in need if name not in names):
                remedies.append(f"Give {either(flags)}.")
            elif not (meant.keys() | self.index.keys()) & set(names):
                unnamed.append(f"--column {names[0]}=HEADER")
        if meant:
            asked = listing([f"{name} by '{self.table.headers[index]}'" for name, index in meant.items()])
            options = [typed("--column", f"{name}={reference(self.table, index)}") for name, index in meant.items()]
            remedies.insert(0, f"Did you mean {asked}? If so, give {' '.join(options)}.")
        if unnamed:
            remedies.append(f"Name {'a column' if len(unnamed) == 1 else 'columns'} with {' '.join(unnamed)}.")
        return self.log.error(" ".join(messages), " ".join(filter(None, remedies)), line=self.table.header_line)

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
            labels={name: Text(text.codes[rows], text.values) for name, text in self.labels.items()},
            voided=self.voided[rows],
            absent=None if self.absent is None else self.absent[rows],
        )
