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
        "Form height = height × this factor.",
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
        f"Tree volume, such as '0.00004*dbh^2*height', or a model: {', '.join(volume.VOLUME_MODELS)}.",
        either="volume",
        exclusive=False,
    )
    volume_table = input_file(
        Panel.HEIGHT,
        "Volumes by dbh, and optionally height and species.",
        either="volume",
        exclusive=False,
        needs_tally=True,
    )
    species = named(
        parse.named(parse.text),
        "CODE=NAME",
        Panel.HEIGHT,
        "What a species code means, for models, price lists and the page.",
        needs=("--equation", "--biomass", "--products", "--by"),
    )


class SubsampleOptions(OptionGroup):
    subsample = input_file(Panel.HEIGHT, "The measured trees, in a second file.", needs_tally=True)
    ratio_by = single(
        parse.text, "COLUMN", Panel.HEIGHT, "Give each group its own mean form height.", needs=VOLUME_SOURCES
    )


class HeightOptions(OptionGroup):
    height_curve = flag(Panel.HEIGHT, "Take the volume from the height curve; adds top height.")
    prorate = flag(
        Panel.HEIGHT,
        "Part count trees as the measured trees are parted.",
        needs=("--by", "--where", "--min-dbh", "--products"),
    )
    per_tree = flag(Panel.TABLES, "List each tree's height, volume and stems.")


class SaleOptions(OptionGroup):
    products = input_file(Panel.SALE, "Products and their prices; adds scale and value.", needs_tally=True)
    stump = number(
        Panel.SALE, "Height of the stump (0.3 m or 1 ft).", 10, zero=True, dimension="length", needs=("--products",)
    )
    currency = single(parse.text, "TEXT", Panel.SALE, "The currency of the prices, such as EUR.", needs=("--products",))
    biomass = named(
        parse.named(volume.parse_biomass),
        "[SPECIES=]FORMULA",
        Panel.SALE,
        "Dry mass of a tree in kg or lb, or a model: nsvb, chave. Adds biomass and carbon.",
    )
    density = number(Panel.SALE, "Density of the wood, g/cm³, for chave or a formula.", 1.5, needs=_DENSITY_USERS)
    roots = number(Panel.SALE, "Root biomass over that above ground, such as 0.24.", 5, needs=("--biomass", "biomass"))
    sum = several(parse.names, "COLUMN", Panel.TABLES, "Add up any column of numbers; repeatable.", needs_tally=True)


class StructureOptions(OptionGroup):
    structure = flag(Panel.TABLES, "Add mean sizes, SDI, frequency, diversity and, by species, importance.")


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
