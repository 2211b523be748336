"""The columns of a tally of leaves."""

from dataclasses import replace

from cruise.tallies.columns import STRATIFYING_COLUMNS, TREE, Column, Schema

_NAMES = {
    "leaf": "Blatt, feuille, hoja, folha, lehti, list, 葉, 叶, 叶片",
    "animals": "ácaros, acariens, punkit, pršice, ダニ数, 螨数, Anzahl Milben, mites per leaf, number of mites, "
    "counts, tally, mites, aphids, insects, pests, eggs, larvae, individuals, Anzahl, Milben, nombre, "
    "conteo, cantidad, contagem, quantidade, lukumäärä, lkm, število, 虫数, 個体数, 个体数, 数量",
    "stage": "life stage, instar, Stadium, Entwicklungsstadium, stade, estadio, estágio, kehitysaste, stadij, "
    "razvojni stadij, 発育段階, 齢, 虫态, 龄期",
    "pest": "pest species, taxon, Schädling, ravageur, plaga, praga, tuholainen, škodljivec, 害虫",
    # A point or a quadrat may lie within a tree, so those names of a plot do not serve here.
    "plot": "plt, Parzelle, Probefläche, placette, parcelle, parcela, koeala, ploskev, プロット, 調査区, 样地",
    "frequency": "effectif, Blätter, feuilles, hojas, folhas, 叶片数, "
    "freq, leaves, no of leaves, number of leaves, Häufigkeit, fréquence, frecuencia, frequência, "
    "frekvenssi, frekvenca, 頻度, 度数, 葉数, 频数, 叶数",
}
LEAVES = "leaves, Blätter, feuilles, hojas, folhas, lehdet, lehtiä, listov, 調査葉数, 调查叶数"

SCHEMA = Schema(
    "counts",
    item="leaf",
    place="tree",
    columns=(
        *STRATIFYING_COLUMNS,
        replace(TREE, help="The tree that the leaf came from; blank if trees are not told apart."),
        Column("leaf", "The leaf's number.", item=True, names=_NAMES["leaf"]),
        Column(
            "count",
            "Animals on the leaf.",
            "",
            item=True,
            names=_NAMES["animals"],
            weak="x, value, var1",
            zero="value",
            whole=True,
            most=1e9,
        ),
        Column(
            "frequency",
            "Leaves with this count.",
            "",
            item=True,
            names=_NAMES["frequency"],
            weak="f, fx",
            hints="n",
            zero="value",
            whole=True,
        ),
        Column(
            "plot",
            "Tree numbers may start again in each plot.",
            names=_NAMES["plot"],
            optional=True,
            moves_figures=True,
        ),
        Column(
            "stage",
            "The stage that this row of a leaf counts.",
            names=_NAMES["stage"],
            optional=True,
            moves_figures=True,
        ),
        Column(
            "pest", "The pest that this row of a leaf counts.", names=_NAMES["pest"], optional=True, moves_figures=True
        ),
        Column("species", "The pest, if clean leaves leave it blank; else the host.", optional=True),
    ),
    sheet=("tree", "leaf", "count"),
    number="leaf",
    skipped_checks=("repeated-tree-numbers", "doubtful-counts", "empty-row"),
    lone_column="count",
    revisited=True,
)
