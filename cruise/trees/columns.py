"""The columns, companion files and output quantities of a tree tally."""

import math
from dataclasses import replace

from cruise import quantities
from cruise.columns import schema as common
from cruise.columns.schema import Column, Companion, Schema
from cruise.deferred import deferred
from cruise.quantities import STEMS, Quantity

FORM_FACTOR = Column(
    "form_factor",
    "The tree's volume divided by basal area × height.",
    "",
    zero="missing",
    most=1.5,
    usual=(0.2, 0.9),
    dispensable=True,
)
FORM_HEIGHT = Column(
    "form_height",
    "The tree's volume divided by its basal area.",
    "form_height",
    item=True,
    zero="value",
    usual=(0, 40),
    typical=(0, 50),
    dispensable=True,
)
VOLUME = Column(
    "volume",
    "Volume of one tree.",
    "volume",
    item=True,
    weak="v",
    hints="VOLCFNET, VOLCFGRS",
    zero="value",
    dispensable=True,
)

# A column with one of these names may hold something else, so only a model that uses it checks its limits.
LOGS = Column(
    "logs",
    "Merchantable height in 16-ft logs.",
    "",
    names="log count, no logs, no of logs, number of logs, n logs, sawlogs, 16 ft logs, Stammstücke, Blochzahl, "
    "billes, trozas, toras, tukit, tukkeja, hlodi, 丸太数, 原木数",
    zero="value",
    optional=True,
)
STICKS = Column(
    "sticks",
    "Merchantable height in 8-ft sticks.",
    "",
    names="bolts, pulp sticks, no sticks, no of sticks, number of sticks, 8 ft sticks, 8 ft bolts",
    zero="value",
    optional=True,
)
MERCH_HEIGHT = Column(
    "merch_height",
    "Merchantable height, from the stump.",
    "length",
    names="merchantable height, merch ht, merch hgt, merchantable length",
    zero="value",
    most=130,
    optional=True,
)
FORM_CLASS = Column(
    "form_class",
    "Girard form class.",
    "",
    names="Girard form class, GFC, Formklasse, classe de forme, clase de forma, classe de forma, muotoluokka, "
    "oblikovni razred, 形状級, 形级",
    zero="missing",
    optional=True,
)
DIVISION = Column(
    "division",
    "The ecological division, for the NSVB models.",
    names="ecodivision, ecological division, ecoprovince, ECOSUBCD, Ökoregion, écorégion, ecorregión, ecorregião, "
    "ekoalue, ekoregija, 生態区, 生态区",
    optional=True,
)
DEFECT = Column(
    "defect",
    "The share of the tree's volume that is lost to defect.",
    "percent",
    names="% cull, % defect, percent cull, percent defect, "
    "cull, deduction, Abzug, Fehlerabzug, défaut, réfaction, defecto, descuento, defeito, desconto, vika, "
    "vikavähennys, napaka, odbitek, 欠点率, 欠損率, 缺陷率",
    zero="value",
    most=100,
    moves_figures=True,
    optional=True,
)
PRODUCT = Column(
    "product",
    "The product that the whole tree is sold as.",
    names="assortment, Produkt, Sortiment, produit, assortiment, producto, surtido, produto, sortimento, "
    "puutavaralaji, tavaralaji, proizvod, 材種, 材种",
    optional=True,
)
DENSITY = Column(
    "density", "Density of the wood, for biomass.", "density", weak="wd, wsg", zero="missing", optional=True
)
BIOMASS = Column(
    "biomass",
    "The dry above-ground mass of one tree. The header must state the unit, as in biomass_kg.",
    "tree_mass",
    names="",
    zero="value",
    optional=True,
    needs_unit=True,
    unit_names=tuple(
        (unit, ", ".join(f"{name} {word}" for name in ("biomass", "agb") for word in words.split()))
        for unit, words in {"kg": "kg", "t": "t tonnes", "lb": "lb lbs", "g": "g", "ton": "ton tons"}.items()
    ),
)
SALE_COLUMNS = (BIOMASS, LOGS, STICKS, MERCH_HEIGHT, FORM_CLASS, DIVISION, DEFECT, PRODUCT, DENSITY)
CONDITION_COLUMNS = (
    Column("broken", "Yes if the top is broken off.", names="broken top", optional=True),
    Column(
        "actual_height",
        "The height to the break, if the height column holds the tree's original height.",
        "length",
        names="ACTUALHT, break height",
        zero="missing",
        most=130,
        optional=True,
    ),
    Column("decay_class", "The decay class of a dead tree, from 1 to 5, for NSVB.", names="DECAYCD", optional=True),
    Column(
        "crown_ratio",
        "The crown ratio of a broken tree, for NSVB.",
        "percent",
        names="CR",
        zero="value",
        most=100,
        optional=True,
    ),
    Column("planted", "Yes if the stand was planted, for NSVB.", names="STDORGCD", optional=True),
)

TREE_COLUMNS = (
    *(common.TREE, common.SPECIES, common.DBH, common.GIRTH, common.HEIGHT),
    *(FORM_FACTOR, FORM_HEIGHT, VOLUME, common.COUNT),
    *(common.STEM, common.STATUS, common.SUBPLOT),
    *SALE_COLUMNS,
    *CONDITION_COLUMNS,
)
PLOT_COLUMNS = (common.BAF, common.PLOT_AREA, common.PLOT_RADIUS, common.FRACTION, common.SLOPE, common.EXPANSION)
_ID_COLUMNS = (common.STAND, common.STRATUM, common.CLUSTER, common.PLOT, *common.VISIT_COLUMNS)

SUBSAMPLE = Companion(
    "subsample",
    Schema("subsample", "tree", "plot", (*_ID_COLUMNS, *TREE_COLUMNS, *PLOT_COLUMNS)),
    written_like_tally=True,
    merge=deferred("cruise.trees.subsample", "merge_subsample"),
)
VOLUME_TABLE = Companion(
    "volume_table",
    Schema(
        "volume table",
        "size",
        "",
        (
            common.SPECIES,
            common.DBH,
            common.GIRTH,
            replace(common.HEIGHT, optional=True, dispensable=False),
            replace(VOLUME, dispensable=False),
        ),
    ),
)
PRODUCTS = Companion(
    "products",
    Schema(
        "products",
        "product",
        "",
        (
            replace(PRODUCT, help="The product's name. List the most valuable product first.", optional=False),
            replace(
                common.SPECIES,
                help="The species that the row applies to. Rows with a blank species apply to all species that have no "
                "rows of their own.",
            ),
            Column(
                "min_dbh",
                "The minimum dbh of the tree.",
                "diameter",
                names="minimum dbh, dbh min, min diameter, Mindest-BHD, DHP min, DAP mínimo, minimiläpimitta, "
                "najmanjši premer, 最小胸高直径, 最小胸径",
                zero="value",
                most=500,
                usual=(0, 100),
            ),
            Column(
                "top",
                "The top diameter to cut to. A blank takes all the remaining wood.",
                "diameter",
                names="top diameter, top dia, top dib, min top, small end, SED, Zopf, Zopfdurchmesser, découpe, "
                "fin bout, diámetro en punta, diâmetro da ponta, latvaläpimitta, premer na tanjšem koncu, 末口径, "
                "小头直径",
                zero="value",
                most=300,
                usual=(0, 70),
            ),
            Column(
                "min_length",
                "The minimum length.",
                "length",
                names="minimum length, length min, min len, Mindestlänge, longueur min, longitud mínima, "
                "comprimento mínimo, minimipituus, najmanjša dolžina, 最小材長, 最小材长",
                zero="value",
                most=60,
                usual=(0, 30),
            ),
            Column(
                "log_length",
                "The log length, if only whole logs are cut.",
                "length",
                names="log len",
                zero="missing",
                most=60,
                usual=(0.9, 30),
            ),
            Column(
                "equation",
                "The product's own volume rule: doyle, scribner, international, beers, or a formula that gives the "
                "product's unit.",
                names="",
            ),
            Column(
                "unit",
                "The unit of sale: m3, ft3, ccf, mbf, cord, ton, doyle, scribner, international, or any other name "
                "together with per_unit.",
                names="units, uom, Einheit, unité, unidad, unidade, yksikkö, enota, 単位, 单位",
            ),
            Column(
                "per_unit",
                "The volume in one unit, such as a cord or a ton.",
                "volume",
                names="volume per unit, je Einheit, par unité, por unidad, por unidade, yksikköä kohti, na enoto, "
                "単位材積, 单位材积",
            ),
            Column(
                "price",
                "The price of one unit, net of defect.",
                "",
                names="unit price, price per unit, price/unit, price EUR, price USD, price GBP, Preis EUR, prix EUR, "
                "stumpage, Preis, prix, precio, preço, hinta, cena, 単価, 価格, 单价, 价格",
                zero="value",
                money=True,
            ),
        ),
        sheet=("product", "species", "min_dbh", "top", "min_length", "unit", "per_unit", "price"),
        sheet_by_system={"metric": ("log_length",), "us": ("equation",)},
    ),
    everyday_headers=True,
)
TREE_COMPANIONS = (SUBSAMPLE, VOLUME_TABLE, PRODUCTS)


# Yields other than gross volume. Scale is in each product's own unit.
SALE_QUANTITIES = {
    "net_volume": Quantity("Net volume", "volume_per_area", total="net_volume_total"),
    "net_volume_total": Quantity("Total net volume", "volume"),
    "scale": Quantity("Scale", "per_area", total="scale_total"),
    "scale_total": Quantity("Total scale"),
    "value": Quantity("Value", "per_area", total="value_total", money=True),
    "value_total": Quantity("Total value", money=True),
    "biomass": Quantity("Biomass", "mass_per_area", total="biomass_total"),
    "biomass_total": Quantity("Total biomass", "mass"),
    "carbon": Quantity("Carbon", "mass_per_area", total="carbon_total"),
    "carbon_total": Quantity("Total carbon", "mass"),
    "root_biomass": Quantity("Root biomass", "mass_per_area", total="root_biomass_total"),
    "root_biomass_total": Quantity("Total root biomass", "mass"),
    "carbon_with_roots": Quantity("Carbon with roots", "mass_per_area", total="carbon_with_roots_total"),
    "carbon_with_roots_total": Quantity("Total carbon with roots", "mass"),
    "co2e": Quantity("CO₂e", "mass_per_area", total="co2e_total"),
    "co2e_total": Quantity("Total CO₂e", "mass"),
}
OF_BIOMASS = ("biomass", "carbon", "root_biomass", "carbon_with_roots", "co2e")
STRUCTURE_QUANTITIES = {
    "mean_dbh": Quantity("Mean dbh", "diameter"),
    "mean_height": Quantity("Mean height", "length"),
    "sdi": Quantity("Stand density index", "stems", short="SDI"),
    "sdi_summed": Quantity("Summed SDI", "stems"),
    "frequency": Quantity("Frequency", "%", most=100),
    "relative_density": Quantity("Relative density", "%", most=100),
    "relative_dominance": Quantity("Relative dominance", "%", most=100),
    "relative_frequency": Quantity("Relative frequency", "%", most=100),
    "importance_value": Quantity("Importance value", most=300),
    "species_seen": Quantity("Species seen"),
    "shannon": Quantity("Shannon, uncorrected"),
    "shannon_corrected": Quantity("Shannon's index"),
    "simpson": Quantity("Simpson, uncorrected"),
    "simpson_corrected": Quantity("Simpson's index", most=1),
}


def sum_quantities(name: str) -> dict[str, Quantity]:
    """Return the quantities of one column of --sum, whose `name` is sum_COLUMN."""
    label = name.removeprefix("sum_")
    return {
        name: Quantity(f"Sum of {label}", "per_area", -math.inf, total=f"{name}_total", short=label),
        f"{name}_total": Quantity(f"Total {label}", least=-math.inf),
    }


STAND_QUANTITIES = {
    **quantities.VOLUME,
    "basal_area": Quantity("Basal area", "basal_area"),
    **STEMS,
    "form_height": Quantity("Form height", "form_height"),
    "qmd": Quantity("Quadratic mean dbh", "diameter"),
    "lorey_height": Quantity("Lorey's height", "length"),
    "top_height": Quantity("Top height", "length"),
    "top_dbh": Quantity("Top dbh", "diameter"),
    "tree_height": Quantity("Tree height", "length", short="Height"),
    "tree_volume": Quantity("Tree volume", "volume", short="Volume"),
    **SALE_QUANTITIES,
    **STRUCTURE_QUANTITIES,
}
