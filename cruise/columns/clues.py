"""Evidence in a file's headers of the method that it is meant for."""

import re
from dataclasses import dataclass
from functools import cached_property

from cruise.columns.headers import match_headers
from cruise.columns.schema import BAF, DBH, GIRTH, LINE, PLOT, Schema
from cruise.options.common import DesignOptions, Reading
from cruise.options.option import Options
from cruise.reading.table import Table

_LANDMARKS = Schema("tally", "tree", "plot", (PLOT, LINE, DBH, GIRTH, BAF))


@dataclass(frozen=True)
class Clues:
    """A table, as the method whose columns are `schema` would see it."""

    table: Table
    options: Options
    schema: Schema
    optional: bool = False  # optional columns count too

    @cached_property
    def _own(self) -> list[str]:
        return list(match_headers(self.table, self.schema, self.options, strict=False, optional=self.optional))

    @cached_property
    def _landmarks(self) -> set[str]:
        return set(match_headers(self.table, _LANDMARKS, self.options, strict=False, optional=self.optional))

    def has(self, *patterns: str) -> bool:
        """Whether the table has one of the method's own columns, each named by a regular expression."""
        return any(re.fullmatch(pattern, name) for pattern in patterns for name in self._own)

    def has_round_plots(self) -> bool:
        """Whether a header plainly names the radius of a plot. A bare 'radius' may be that of a k-tree plot."""
        headers = [header.casefold() for header in self.table.headers]
        headers += Reading(self.options).column
        return self.has("plot_radius") and any("plot" in header and "rad" in header for header in headers)

    def has_plot_size(self) -> bool:
        """Whether an option or a column gives a BAF, a plot's area or an expansion factor."""
        layout = DesignOptions(self.options)
        return bool(layout.baf or layout.plot_area or layout.plot_radius) or self.has("baf", "plot_area", "expansion")

    def has_landmark(self, *names: str) -> bool:
        """Whether the table has a plot, line, dbh, girth or baf, though this method may not read one."""
        return not self._landmarks.isdisjoint(names)
