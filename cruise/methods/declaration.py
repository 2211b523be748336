"""The `Method` record, by which a method declares its columns, options and functions to the rest of the program."""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple

from cruise.columns.schema import Schema
from cruise.options.option import Command
from cruise.quantities import Quantities

if TYPE_CHECKING:
    from cruise.columns.clues import Clues
    from cruise.sampling.results import Results
    from cruise.simulation.fieldwork import Fieldwork
    from cruise.simulation.stands import Scenario
    from cruise.tally.model import Tally


class Fit(IntEnum):
    """How well a file's columns suit a method. The best fit wins; a tie goes to the first in the list of methods."""

    NONE = 0
    POSSIBLE = 1  # columns that other methods read too
    LIKELY = 2
    SURE = 3  # a column that no other method reads
    CERTAIN = 4


class Plan(NamedTuple):
    """The declaration of `cruise plan NAME`."""

    command: Command
    from_figures: Callable[[Results], None]
    from_pilot: Callable[[Tally], Results]


class Trial(NamedTuple):
    """The declaration of `cruise simulate NAME`."""

    command: Command
    fieldwork: Callable[[Scenario], Fieldwork]


class Method(NamedTuple):
    """A method's declaration. It names functions that need numpy through `deferred`, to import nothing heavy."""

    schema: Schema
    command: Command
    quantities: Quantities
    about: str  # the explanation of the method on the HTML page
    recognise: Callable[[Clues], Fit]
    estimate: Callable[[Tally], Results]
    from_figures: Callable[[Results], None] | None = None  # the estimate when there is no file
    prepare: Callable[[Tally], Tally] | None = None  # runs before --where leaves out any stratum
    plan: Plan | None = None
    trial: Trial | None = None
    general: bool = False  # it runs on almost any list of trees, so a file that suits another method gets a warning
    remeasurement_result: str = ""  # what it estimates from repeated visits, for the note that suggests it
    subject: str = ""  # a label for its main estimate, where a chart must keep that apart from other methods'

    @property
    def name(self) -> str:
        return self.schema.name
