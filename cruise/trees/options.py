"""The options for tree volume, heights, products and biomass."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

from cruise.options import parsers as parse
from cruise.options.common import File, NamedTexts, Names, Size
from cruise.options.option import (
    Option,
    OptionGroup,
    OptionList,
    Panel,
    flag,
    input_file,
    named,
    number,
    several,
    single,
)
from cruise.trees import volume

FormFactors = float | str | Mapping[str, float] | Sequence[float | str] | None
_DENSITY_USERS = ("--biomass chave", "--biomass density", "--equation density", "--products")
VOLUME_SOURCES = ("--equation", "--volume-table", "height", "form_height", "volume")


def _parse_form_factors(value: Any) -> float | dict[str, float]:
    """Return one factor for all trees as a number, and factors by species as a mapping."""
    factors = parse.named(parse.number(0, 1.5))(value)
    return factors[""] if factors.keys() == {""} else factors


class VolumeOptions(OptionGroup):
    form_factor: Option[float | Mapping[str, float] | None] = Option(
        _parse_form_factors,
        "[SPECIES=]F",
        Panel.HEIGHT,
        "The form factor: volume is basal area × height × F. Repeatable, for each species.",
        None,
        repeated=True,
        either="volume",
        exclusive=False,
        needs=("height",),
    )
    equation = named(
        parse.named(volume.parse_equation),
        "[SPECIES=]FORMULA",
        Panel.HEIGHT,
        "A formula for tree volume, such as '0.00004*dbh^2*height', or a model's name. The models are "
        f"{', '.join(volume.VOLUME_MODELS)}. Repeatable, for each species.",
        either="volume",
        exclusive=False,
    )
    volume_table = input_file(
        Panel.HEIGHT,
        "A table of tree volumes by dbh, and optionally by height and species.",
        either="volume",
        exclusive=False,
        needs_tally=True,
    )
    species = named(
        parse.named(parse.text),
        "CODE=NAME",
        Panel.HEIGHT,
        "The name for a species code, used for models, price lists and the HTML page. Repeatable.",
        needs=("--equation", "--biomass", "--products", "--by"),
    )


class SubsampleOptions(OptionGroup):
    subsample = input_file(Panel.HEIGHT, "A second file that lists the measured trees.", needs_tally=True)
    ratio_by = single(
        parse.text,
        "COLUMN",
        Panel.HEIGHT,
        "Use a separate mean form height for each value of this column.",
        needs=VOLUME_SOURCES,
    )


class HeightOptions(OptionGroup):
    height_curve = flag(Panel.HEIGHT, "Calculate volume from a fitted height curve. Also reports top height.")
    prorate = flag(
        Panel.HEIGHT,
        "Prorate count trees in the proportions of the measured trees.",
        needs=("--by", "--where", "--min-dbh", "--products"),
    )
    per_tree = flag(Panel.TABLES, "List each tree's height and volume, and the stems that it represents.")


class SaleOptions(OptionGroup):
    products = input_file(Panel.SALE, "A price list of products. Adds their scale and value.", needs_tally=True)
    stump = number(
        Panel.SALE,
        "The height of the stump. Default: 0.3 m or 1 ft.",
        10,
        zero=True,
        dimension="length",
        needs=("--products",),
    )
    currency = single(parse.text, "TEXT", Panel.SALE, "The currency of the prices, such as EUR.", needs=("--products",))
    biomass = named(
        parse.named(volume.parse_biomass),
        "[SPECIES=]FORMULA",
        Panel.SALE,
        "A formula for a tree's dry mass in kg or lb, or the model nsvb or chave. Adds biomass and carbon.",
    )
    density = number(Panel.SALE, "The density of the wood in g/cm³, for chave or a formula.", 1.5, needs=_DENSITY_USERS)
    roots = number(
        Panel.SALE,
        "The ratio of root biomass to above-ground biomass, such as 0.24.",
        5,
        needs=("--biomass", "biomass"),
    )
    sum = several(
        parse.names,
        "COLUMN",
        Panel.TABLES,
        "Estimate the sum of any numeric column, in the same way as volume. Repeatable.",
        needs_tally=True,
    )


class StructureOptions(OptionGroup):
    structure = flag(
        Panel.TABLES,
        "Add mean sizes, stand density index, frequency and diversity. With --by species, also importance values.",
    )


TREE_OPTIONS: OptionList = (*VolumeOptions.every(), *SubsampleOptions.every())
HEIGHT_OPTIONS: OptionList = HeightOptions.every()
SALE_OPTIONS: OptionList = SaleOptions.every()


class TreeKeywords(TypedDict, total=False):
    form_factor: FormFactors
    equation: NamedTexts
    volume_table: File
    species: NamedTexts
    subsample: File
    ratio_by: str | None


class HeightKeywords(TypedDict, total=False):
    height_curve: bool | None
    prorate: bool | None
    per_tree: bool | None


class SaleKeywords(TypedDict, total=False):
    products: File
    stump: Size
    currency: str | None
    biomass: NamedTexts
    density: float | None
    roots: float | None
    sum: Names
