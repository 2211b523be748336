"""How a method declares its columns, for reading, checking and field sheets; and the columns that several share."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

from cruise.columns import names
from cruise.columns.names import NAMES, PER_ACRE, PER_HECTARE
from cruise.units import DIMENSIONS

_ANY = (0.0, math.inf)
_OF_ITEMS = ("tree", "stem", "status", "form_factor", "logs", "sticks", "merch_height", "defect", "product", "hom")


@dataclass(frozen=True)
class Column:
    """A column that a method reads: a label if `dimension` is None, else a number ('' for a pure number).

    Bounds are metric. A value above `most` is refused, and one outside `usual` gets a warning. A median outside
    `typical` means that the whole column is in another unit. `weak` names count only where no other header claims the
    column, and `hints` are too vague to count, but earn a suggestion.

    An `optional` column never makes a file fail. It is left unread if its values do not fit, if two headers claim it,
    or if its header is that of a column that is not optional; and it has no say in which row is the header, which rows
    are data or which units are meant. Named with --column, it is as strict as any. `optional_names` are read on the
    same terms, and only where no other name claims the column.
    """

    name: str
    help: str
    dimension: str | None = None
    item: bool = False  # says something about a tree, piece, leaf or crown
    names: str | None = None
    weak: str = ""
    hints: str = ""
    zero: Literal["value", "missing", "refused"] = "refused"
    signed: bool = False
    whole: bool = False
    most: float = 1e12
    usual: tuple[float, float] = _ANY
    typical: tuple[float, float] = _ANY
    size: bool = False  # sizes vary smoothly, so `check` doubts one that stands apart
    money: bool = False  # its header and its cells may name a currency
    own_row: bool = False  # it describes the plot, and may stand on a row that holds no item
    dispensable: bool = False  # a bad cell is taken as not measured, where in other columns it stops the run
    optional: bool = False
    optional_names: str = ""
    moves_figures: bool = False  # leaving this optional column unread earns a warning, and not just a note
    needs_unit: bool = False  # it has no usual unit, so it is left unread unless its header names one
    unit_names: tuple[tuple[str, str], ...] = ()  # a unit, and the names that imply it

    def header(self, system: str) -> str:
        """Return the header to write, with its unit."""
        if not self.dimension or (self.name, system) == ("baf", "metric"):
            return self.name
        return f"{self.name}_{DIMENSIONS[self.dimension].unit(system).replace('%', 'pct').replace('/', '_')}"

    @property
    def goes_with_item(self) -> bool:
        """Whether it stops mattering once a filter drops the row. A distance still sets the size of its plot."""
        sets_plot = self.dimension in ("length", "crown_area") and self.zero != "missing"
        return self.name in _OF_ITEMS or (self.item and not sets_plot)

    @property
    def synonyms(self) -> list[str]:
        return [self.name, *filter(None, (NAMES.get(self.name, "") if self.names is None else self.names).split(","))]


@dataclass(frozen=True, eq=False)
class Schema:
    """A kind of tally: its `item`s are found on `plot_id`s. `sheet` lists the columns of its blank field sheet."""

    name: str
    item: str
    plot_id: str
    columns: tuple[Column, ...]
    sheet: tuple[str, ...] = ()
    sheet_by_system: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # more columns, for metric or us
    diameter: str = "dbh"
    companions: tuple["Companion", ...] = ()
    number: str = "tree"  # the label that numbers the items within a plot
    lone_column: str = ""  # what a file is taken to hold when it has one column of no known name
    revisited: bool = False  # each group of --by may have been counted on the same plots
    has_count_trees: bool = False  # a row with no measure may still be a tree
    bare_rows: bool = False  # so may a row with nothing but a number, since every tree has to be listed
    follows_trees: bool = False  # trees are remeasured, so dead ones and repeated numbers are expected
    empty_row_risk: str = ""  # what it would mean if a skipped row were an item after all
    one_plot_will_do: bool = False  # a single plot has an error of its own
    even_plots: bool = False  # every plot has the same number of items
    needs: tuple[tuple[str, ...], ...] = ()  # of each, one column or --option is needed; all that lack are told at once
    other_kinds: str = ""  # words that mark a row as something that such a tally does not usually count
    rows_used: Callable[[Any], Any] | None = None  # from a Tally to a mask, if the method reads only some rows
    skipped_checks: tuple[str, ...] = ()  # the codes of shared checks that do not apply, or that it makes itself

    def sheet_columns(self, system: str) -> list[Column]:
        return [self.by_name[name] for name in (*self.sheet, *self.sheet_by_system.get(system, ()))]

    def sheet_headers(self, system: str) -> list[str]:
        return [column.header(system) for column in self.sheet_columns(system)]

    @cached_property
    def by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}


class Companion(NamedTuple):
    """A second file, which the `option` names. `merge` may move its values into the tally's own rows."""

    option: str
    schema: Schema
    written_like_tally: bool = False  # --column serves it too; a table from elsewhere has headers of its own
    merge: Callable[[Any], Any] | None = None  # from a Tally to a Tally
    everyday_headers: bool = False  # words that any sheet may have above its table: they mark a header only on request


STAND = Column("stand", "The stand's name. Each stand is reported separately.")
STRATUM = Column("stratum", "A part of the stand that was sampled separately.")
CLUSTER = Column("cluster", "The plot's cluster. The plots of a cluster form one sample unit.")
AREA = Column("area", "Area of the stand or stratum.", "area", dispensable=True)
PLOT = Column("plot", "The plot's id. For an empty plot, enter a row with only its id.", optional_names="PLT_CN")
LINE = Column("line", "The line's id. For an empty line, enter a row with only its id.")
TREE = Column("tree", "The tree's number.")
SUBPLOT = Column("subplot", "A part of the plot.", optional=True)
STEM = Column("stem", "The stem's number, if each stem of a tree has its own row.", optional=True)
STATUS = Column(
    "status",
    "Whether the tree is live, dead, cut or gone.",
    optional=True,
    weak="condition, state, stat, fate, History",
)
SPECIES = Column("species", "Species name or code.", item=True, optional_names="SpeciesFVS")
DBH = Column(
    "dbh",
    "Diameter at breast height.",
    "diameter",
    item=True,
    weak="d",
    hints="dbh class, diameter class, BHD-Stufe, BHD-Klasse, Durchmesserstufe, Durchmesserklasse, classe de diamètre, "
    "catégorie de diamètre, clase diamétrica, classe diamétrica, classe de DAP, läpimittaluokka, debelinska stopnja, "
    "直径階, 径阶",
    zero="missing",
    most=1500,
    usual=(1, 250),
    typical=(1, 200),
    size=True,
)
GIRTH = replace(
    DBH, name="girth", help="Girth at breast height.", weak="", hints="", most=4700, usual=(3, 800), typical=(3, 630)
)
HEIGHT = Column(
    "height",
    "Total height. Leave it blank for a tree that was only counted.",
    "length",
    item=True,
    weak="h, alt",
    zero="missing",
    most=130,
    usual=(1, 75),
    typical=(0.5, 90),
    size=True,
    dispensable=True,
)
COUNT = Column(
    "count",
    "The number of identical trees or pieces on this row. A blank is 1, and a borderline tree is 0.5.",
    "",
    item=True,
    hints="n, number, num, stems, freq, frequency, qty, quantity, "
    "pcs, Stk, Stück, Anz, nbre, n arboles, individuos, qtd, antal",
    zero="value",
    most=1e6,
)
BAF = Column(
    "baf",
    "Basal area factor of the gauge.",
    "basal_area",
    hints="prism, gauge, relascope, k factor",
    most=1000,
    usual=(0.2, 70),
)
PLOT_AREA = Column("plot_area", "Area of a fixed plot.", "plot_area", usual=(1, 20_000), typical=(1, 100_000))
PLOT_RADIUS = Column("plot_radius", "Radius of a fixed plot.", "length", most=1000, usual=(0.5, 60))
EXPANSION = Column(
    "expansion",
    "Expansion factor: the stems per hectare or acre that the row represents.",
    "stems",
    zero="value",
    most=1e7,
    optional=True,
    unit_names=(("stems/ac", PER_ACRE), ("stems/ha", PER_HECTARE)),
)
FRACTION = Column(
    "plot_fraction", "The share of the plot that was tallied, such as 0.5 for a half plot at an edge.", "", most=1
)
SLOPE = Column(
    "slope", "Slope of the ground.", "slope", zero="value", signed=True, most=1000, usual=(0, 200), dispensable=True
)
DISTANCE = Column(
    "distance", "Horizontal distance from the plot centre.", "length", zero="value", usual=(0, 100), typical=(0, 100)
)
LENGTH = Column("length", "Length of the whole line.", "length", most=1e6)

CROWN_DIAMETER = Column(
    "crown_diameter", "Diameter of the whole crown.", "length", item=True, usual=(0, 50), typical=(0, 50), size=True
)

VISIT = Column(
    "visit",
    "Which measurement of the plots this is. Each visit is reported separately.",
    names=names.VISIT,
    weak=names.VAGUE_VISIT,
    optional=True,
)
YEAR = Column("year", "The year of the visit.", names=names.YEAR, weak=names.VAGUE_YEAR, optional=True)
DATE = Column("date", "The date of the visit.", names=names.DATE, optional=True)

VISIT_COLUMNS = (VISIT, YEAR, DATE)
STRATIFYING_COLUMNS = (STAND, STRATUM, CLUSTER, AREA, *VISIT_COLUMNS)
