"""The questions about the sample: the size of its plots or lines, any nests, and the plots that have no row."""

import re

import numpy as np

from cruise.arrays import group_ids
from cruise.checks.unread import Guess, factor_columns, unread_columns
from cruise.columns.headers import column_reference, header_key
from cruise.columns.names import NOT_RECORDED
from cruise.findings import pluralize
from cruise.options import parsers as parse
from cruise.options.common import DesignOptions
from cruise.sampling.sample import lines_of_plots
from cruise.setup.asking import Parser
from cruise.setup.interview import MOST_LISTED, Interview, choose_values, describe_column, values_of
from cruise.setup.roles import ask_unit
from cruise.tally.exports import fvs
from cruise.tally.model import Tally
from cruise.tally.strata import describe, number_strata
from cruise.units import DIMENSIONS, Measure, to_metric

_SIZE_EXAMPLES = {
    "metric": "400 m2, 0.1 ha or 20x50 m, or its radius, as in 11.3 m",
    "us": "1/10 ac, or its radius, as in 37.2 ft",
}
_COLUMN_ROLES = {
    "plot_area": "The plot's area",
    "plot_radius": "The plot's radius",
    "baf": "The basal area factor",
    "tph": "The stems per hectare that each row represents",
    "tpa": "The stems per acre that each row represents",
    "code": "A code for the plot size (I will enter the size for each code)",
}
_FACTOR_NAMES = {"stems/ha": "tph", "stems/ac": "tpa"}
_SIZES = ("baf", "plot_area", "plot_radius")
_DESIGNS = (
    "On fixed plots",
    "With a prism or relascope, perhaps with a fixed plot for the smaller trees",
    "A column gives the plot size, BAF or stems per area",
)
_DESIGN_SETTINGS = (
    "baf = 4",
    'plot-area = "400 m2"',
    'plot-radius = "11.3 m"',
    'nest = ["12cm=50m2"]  # with any of them',
)
_MOST_STRATA, _MOST_SIZES = 20, 12


def _measure(system: str, *dimensions: str) -> Parser:
    """Return a parser that gives a measure its unit, which is the system's usual one if none is typed."""

    def with_unit(text: str) -> Measure:
        value = parse.measure(*dimensions)(text)
        return (
            value
            if isinstance(value, Measure)
            else Measure(value, DIMENSIONS[dimensions[0]].unit(system), dimensions[0])
        )

    return with_unit


def _plot_size(system: str) -> Parser:
    """Return a parser of an area, a radius, or the sides of a rectangle."""

    def size(text: str) -> Measure:
        if re.search(r"\d\s*\w*\s*[x×X]\s*\d", text):
            width, length = (to_metric(side, "length", system) for side in parse.size(text))
            return Measure(width * length, "m2", "plot_area")
        found: Measure = _measure(system, "plot_area", "length")(text)
        if found.dimension == "plot_area" and not 0.5 <= found.in_system("metric") <= 1e7:
            raise ValueError(f"would be {found}. Enter it with its unit")
        return found

    return size


def ask_design(interview: Interview, tally: Tally) -> None:
    name = interview.method.name
    if name in ("volume", "growth"):
        _ask_plot_design(interview, tally)
    elif name == "ktree":
        _ask_sectors(interview, tally)
    elif name == "crowns" and not tally.has("plot_area") and "plot_sides" not in interview.values:
        _enter(interview, tally, "plot_area", "How large is the area on which the crowns were recorded?")
    elif tally.schema.plot_id == "line":
        by_gauge = name == "line" and tally.numbers.keys() & {"chord", "count", "critical_height"}
        if not tally.has("length") and (not by_gauge or "chord" in tally or "intercept" in tally):
            _enter(interview, tally, "length", "How long is each line?")
        if by_gauge and not tally.has("baf"):
            _enter(interview, tally, "baf", "What is the gauge's basal area factor?")
        if by_gauge and "critical_height" not in tally and not tally.has("ceiling"):
            _enter(interview, tally, "ceiling", "How high is the ceiling of the sampled space?")


def _enter(interview: Interview, tally: Tally, name: str, question: str) -> bool:
    """Ask for the option that has this column's name, and return whether there was an answer."""
    dimension = str(tally.schema.by_name[name].dimension)
    question += f" A number without a unit is read as {DIMENSIONS[dimension].unit(tally.system)}."
    value = interview.asker.enter(
        question, _measure(tally.system, dimension), settings=[f"{name.replace('_', '-')} = "]
    )
    if value:
        interview.state(**{name: str(value)})
    return bool(value)


def _ask_plot_design(interview: Interview, tally: Tally) -> None:
    if "expansion" in tally and not any(map(tally.has, _SIZES)) and _is_open(interview, tally):
        question = f"What does {describe_column(tally.table, tally.index['expansion'])} hold?"
        choices = ["The stems per hectare or acre that a row represents on its own plot", "Something else"]
        if not interview.asker.choose(question, choices):
            interview.read_as(
                _FACTOR_NAMES.get(tally.named_units.get("expansion", ""), "expansion"),
                tally.table,
                tally.index["expansion"],
            )
            return
        interview.ignore(tally.table, tally.index["expansion"])
    elif any(map(tally.has, (*_SIZES, "expansion"))):
        sizes = [tally.quiet().setting(name) for name in _SIZES if tally.has(name)]
        if len(sizes) == 1 and np.nanmin(sizes[0]) == np.nanmax(sizes[0]) and _is_open(interview, tally):
            _ask_nests(interview, tally)
        return
    likely = _likely_size_columns(tally)
    if not interview.asker.asks_someone and not factor_columns(tally):
        question = "How were the trees chosen? Use one of the first three settings, with your own value."
        interview.asker.enter(question, str, settings=_DESIGN_SETTINGS)
        return
    chosen = interview.asker.choose("How were the trees chosen?", _DESIGNS, 2 if likely else 0)
    if chosen == 2 and _ask_size_column(interview, tally, likely):
        return
    if chosen == 1:
        _enter(interview, tally, "baf", "What is the basal area factor?")
    else:
        size = _enter_size(interview, tally, "How large is a plot? If the plots are nested, enter the largest.")
        interview.state(**{"plot_radius" if size.dimension == "length" else "plot_area": str(size)})
    _ask_nests(interview, tally)


def _is_open(interview: Interview, tally: Tally) -> bool:
    """Whether neither an earlier interview nor another program's own fields have settled the design."""
    by_export = tally.table.export and (tally.table.export != fvs.INPUT or any(map(tally.has, _SIZES)))
    return "method" in interview.answers and not by_export


def _enter_size(interview: Interview, tally: Tally, question: str, default: str = "") -> Measure:
    question += f" Enter its area, as in {_SIZE_EXAMPLES[tally.system]}."
    size: Measure = interview.asker.enter(question, _plot_size(tally.system), default)
    return size


def _likely_size_columns(tally: Tally) -> list[int]:
    """Return the unread columns that look like expansion factors, or whose headers speak of them or of an area."""
    columns = tally.table.columns
    named = (index for index in tally.unread if re.search("area|expan", header_key(tally.table.column_name(index))))
    few = [index for index in named if columns[index].numerals.any() and len(columns[index].values) <= len(tally) / 4]
    return [*factor_columns(tally), *few]


def _ask_size_column(interview: Interview, tally: Tally, likely: list[int]) -> bool:
    """Ask which column gives the size and how, and return whether that settles the design."""
    table = tally.table
    free = [*tally.unread, *(tally.index[name] for name in ("count", "area") if name in tally.index)]
    numeric = sorted({*likely, *[index for index in free if table.columns[index].numerals.any()][:MOST_LISTED]})
    numeric += _plot_column(tally)
    choices = [*(describe_column(table, index) for index in numeric), "None of these"]
    chosen = interview.asker.choose("Which column?", choices, numeric.index(likely[0]) if likely else len(numeric))
    if chosen == len(numeric):
        return False
    index, roles = numeric[chosen], list(_COLUMN_ROLES)
    is_factor = index in factor_columns(tally) or "expan" in header_key(table.column_name(index))
    default = roles.index("tpa" if tally.system == "us" else "tph") if is_factor else 0
    role = "code"
    if index not in _plot_column(tally):
        role = roles[interview.asker.choose("What does it hold?", list(_COLUMN_ROLES.values()), default)]
    if role == "code":
        sizes = _sizes_by_value(interview, tally, index)
        largest = max(sizes.values(), key=lambda size: to_metric(size, size.dimension, tally.system))
        interview.state(**{"plot_radius" if largest.dimension == "length" else "plot_area": str(largest)})
        interview.state(nest=[f"{trees}={size}" for trees, size in sizes.items()])
    elif role.startswith("plot_"):
        return ask_unit(interview, table, role, index, tally.system)
    else:
        interview.read_as(role, table, index)
    return True


def _plot_column(tally: Tally) -> list[int]:
    """Return the column of plot ids, if one column tells the plots apart and each can be asked about."""
    if tally.ids[-1:] != ["plot"] or len(tally.sources.get("plot", ())) != 1:
        return []
    plots = len(np.unique(tally.plot))
    named = len(values_of(tally.table, tally.index["plot"]))
    return [tally.index["plot"]] if 1 < plots == named else []


def _sizes_by_value(
    interview: Interview, tally: Tally, index: int, values: list[str] | None = None
) -> dict[str, Measure]:
    """Ask for the size of the plot that goes with each value of a column."""
    header = column_reference(tally.table, index)
    return {
        f"{header}:{value or NOT_RECORDED}": _enter_size(
            interview, tally, f"How large is the plot where {header} is {value or 'blank'}?"
        )
        for value in (list(values_of(tally.table, index)) if values is None else values)
    }


def _ask_nests(interview: Interview, tally: Tally) -> None:
    if DesignOptions(tally.options).nest:
        return
    table, unread = tally.table, unread_columns(tally)
    coded = [
        own.position
        for own in unread
        if own.position in tally.unexplained and len(table.columns[own.position].values) <= _MOST_SIZES
    ]
    choices = {"No": ""} | ({"Yes: trees under a certain dbh": "dbh"} if "dbh" in tally else {})
    choices |= {"Yes: a column says which trees": "column"} if coded else {}
    choices |= {"Yes: some whole plots have a different size": "plots"} if _plot_column(tally) else {}
    sizes = f"The dbh runs from {tally.show_range(tally.numbers['dbh'], 'diameter')}. " if "dbh" in tally else ""
    question = f"{sizes}Were some trees tallied on a smaller plot, or on a plot of a different size?"
    kind = list(choices.values())[interview.asker.choose(question, list(choices))] if len(choices) > 1 else ""
    if kind in ("column", "plots"):
        index = tally.index.get("plot", 0)
        if kind == "column":
            index = coded[interview.asker.choose("Which column?", [describe_column(table, own) for own in coded])]
        values = choose_values(interview, table, index, "Which of its values have a different plot size?")
        interview.state(
            nest=[f"{trees}={size}" for trees, size in _sizes_by_value(interview, tally, index, values).items()]
        )
    limits = [limit for own in unread if own.guess == Guess.NEST for _, limit in own.limits[:-1]]
    while kind == "dbh":
        question = f"Below which dbh? A number without a unit is read as {DIMENSIONS['diameter'].unit(tally.system)}."
        limit = interview.asker.enter(
            question, _measure(tally.system, "diameter"), f"{limits.pop():g}" if limits else ""
        )
        interview.state(nest=[f"{limit}={_enter_size(interview, tally, 'How large is their plot?')}"])
        kind = ("", kind)[interview.asker.choose("Is there another, even smaller plot?", ["No", "Yes"])]


def _ask_sectors(interview: Interview, tally: Tally) -> None:
    if "sector" in tally or "distance" not in tally or "d1" in tally or interview.values.keys() & {"sectors", "k"}:
        return
    four = np.median(np.bincount(tally.plot_visit)) == 4
    choices = ["The nearest trees, in any direction", "The nearest in each half", "The nearest in each quarter"]
    interview.state(
        sectors=(1, 2, 4)[interview.asker.choose("Which trees were measured at each point?", choices, 2 if four else 0)]
    )


def ask_design_again(interview: Interview, tally: Tally) -> None:
    """Ask for the design if a later answer took away the column that gave it."""
    sizes = [name for name in (*_SIZES, "expansion", "length") if name in tally.schema.by_name]
    if (
        interview.asker.asks_someone
        and interview.method.name in ("volume", "growth", "deadwood")
        and not any(map(tally.has, sizes))
    ):
        ask_design(interview, tally)


def ask_empty_plots(interview: Interview, tally: Tally) -> None:
    """Ask for the lines and plots that were visited but have no row, since the figures are too high without them."""
    noun, stated = tally.schema.plot_id, interview.values.keys()
    if noun not in tally or noun == "tree" or "plots" not in tally.options.supported or stated & {"plots", "plot_list"}:
        return
    if "lines_per_plot" not in stated and (found := lines_of_plots(tally)):
        most = int(np.bincount(found[0][group_ids(tally.plot_visit)[1]]).max())
        question = "How many lines were walked on each plot, including empty ones? Enter 0 if the number varies."
        usual = most if "plot" in tally or "cluster" in tally else 0
        parser = _at_least(most, "largest number of lines on a plot", or_zero=True)
        if lines := interview.asker.enter(question, parser, str(usual), [f"lines-per-plot = {most}"]):
            interview.state(lines_per_plot=lines)
    unit = next(name for name in tally.ids if name not in ("visit", "stand", "stratum"))
    stratum, labels = number_strata(tally)
    listed = np.bincount(stratum[group_ids(stratum, tally.labels[unit].codes)[1]]).tolist()
    has = pluralize(sum(listed) if "visit" not in tally else len(np.unique(tally.plot)), unit)
    question = f"The file has {has}. Were others visited, and left out because nothing was found there?"
    if not interview.asker.choose(question, ["No", "Yes"]):
        return
    if len(labels) > _MOST_STRATA:
        interview.asker.tell(
            "Add a row with only its id for each of them, or list all of them in a file for --plot-list."
        )
        return
    for own, number in zip(labels, listed, strict=True):
        question = f"How many {unit}s were visited in {describe(own)}, including empty ones?"
        visited = interview.asker.enter(question, _at_least(number, f"number of {unit}s in the file"), str(number))
        if visited > number:
            interview.state(plots={"/".join(own.values()): visited} if len(labels) > 1 else visited)


def _at_least(least: int, what: str, *, or_zero: bool = False) -> Parser:
    def whole(text: str) -> int:
        number = parse.whole(0, 10**7)(text)
        if number < least and (number or not or_zero):
            raise ValueError(f"must be at least {least}, the {what}")
        return number

    return whole


def ask_form_factor(interview: Interview) -> None:
    if any(found.code == "no-form-factor" for found in interview.warnings()):
        question = (
            "Volume is basal area × height × a form factor. Which form factor suits these trees? "
            "If you do not know, 0.5 is assumed, with a warning."
        )
        factor = interview.asker.enter(
            question, lambda text: text != "unknown" and parse.number(0, 1.5)(text), "unknown", ["form-factor = 0.5"]
        )
        if factor:
            interview.state(form_factor=factor)
