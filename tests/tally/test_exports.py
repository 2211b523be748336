"""FIA's and FVS's tables are read by their own documentation."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same, codes, row, said, value, warning
from pytest import approx

import cruise

TREE, SAPLING = 6.018046, 74.965282


def square_feet(*inches):
    return sum(np.pi * (dbh / 24) ** 2 for dbh in inches)


def frame(header, *rows):
    return pd.DataFrame(rows, columns=header.split())


# Plot 7 is in two counties. Plot 8 could not be reached in 2015, and one tree of plot 7 then proved to be outside.
TREES = frame(
    "PLT_CN INVYR COUNTYCD PLOT SUBP TREE STATUSCD DIA TPA_UNADJ",
    (11, 2010, 1, 7, 1, 1, 1, 10.0, TREE),
    (11, 2010, 1, 7, 1, 2, 1, 12.0, TREE),
    (11, 2010, 1, 7, 2, 1, 1, 20.0, TREE),
    (12, 2010, 3, 7, 1, 1, 1, 14.0, TREE),
    (13, 2010, 3, 8, 1, 1, 1, 16.0, TREE),
    (21, 2015, 1, 7, 1, 1, 1, 11.0, TREE),
    (21, 2015, 1, 7, 1, 2, 2, 12.0, TREE),
    (21, 2015, 1, 7, 2, 1, 0, None, None),
    (22, 2015, 3, 7, 1, 1, 1, 15.0, TREE),
    (23, 2015, 3, 8, 1, 1, 0, None, None),
    (31, 9999, 1, 7, 1, 1, 1, 10.5, TREE),
)
PLOTS = frame(
    "CN INVYR MEASYEAR COUNTYCD PLOT PLOT_STATUS_CD",
    (11, 2010, 2011, 1, 7, 1),
    (12, 2010, 2010, 3, 7, 1),
    (13, 2010, 2010, 3, 8, 1),
    (14, 2010, 2010, 3, 9, 2),
    (21, 2015, 2015, 1, 7, 1),
    (22, 2015, 2015, 3, 7, 1),
    (23, 2015, 2015, 3, 8, 3),
    (24, 2015, 2016, 3, 9, 2),
    (31, 9999, 2012, 1, 7, 1),
)


def test_fia_volume_leaves_out_what_was_not_sampled():
    report = cruise.volume(TREES, live=True)
    assert [row(report, "stems", visit=year).n for year in ("2010", "2015")] == [3, 2]
    assert value(report, "basal_area", visit="2015") == approx(TREE * square_feet(11, 15) / 2)
    assert "An FIA tree table" in said(report) and set(codes(report)) <= {"skewed-sample"}


@pytest.mark.parametrize("dropped", [[], ["COUNTYCD", "PLOT", "INVYR"]])
def test_fias_plot_table_adds_open_land_and_drops_unvisited_plots(dropped):
    report = cruise.volume(TREES.drop(columns=dropped), plot_list=PLOTS, live=True)
    assert [row(report, "stems", visit=year).n for year in ("2010", "2015")] == [4, 3]
    assert value(report, "stems", visit="2015") == approx(2 * TREE / 3)


def test_a_tree_outside_the_sample_is_no_death():
    report = cruise.growth(TREES)
    assert value(report, "stems", component="mortality") == approx(TREE / 2)
    assert value(report, "basal_area_per_year", component="net") == approx(
        TREE * (square_feet(11, 15) - square_feet(10, 12, 14)) / 10
    )
    assert "vanished-tree" not in codes(report)


def test_a_live_tree_on_land_that_left_the_forest_is_removed():
    diverted = TREES.copy()
    diverted.loc[8, ["DIA", "TPA_UNADJ"]] = None
    assert value(cruise.growth(diverted), "stems", component="cut") == approx(TREE / 2)
    assert value(cruise.volume(diverted, live=True), "stems", visit="2015") == approx(TREE / 2)


def test_plt_cn_as_the_plot_does_not_pool_visits_in_silence():
    assert "INVYR" in warning(cruise.volume(TREES, column="plot=PLT_CN"), "doubtful-visits").remedy
    assert "doubtful-visits" not in codes(cruise.volume(TREES, column="plot=PLT_CN", rows="INVYR=2015"))


@pytest.mark.parametrize("across", [None, "visit=PREVDIA,DIA"])
def test_with_prevdia_a_tree_has_the_factor_of_its_size_at_each_visit(across):
    trees = frame(
        "PLT_CN INVYR SUBP TREE STATUSCD PREV_STATUS_CD DIA PREVDIA TPA_UNADJ",
        (1, 2015, 1, 1, 1, 1, 5.5, 4.5, TREE),
        (1, 2015, 1, 2, 2, 1, None, 3.0, None),
        (1, 2015, 1, 3, 3, 1, None, 14.0, None),
        (1, 2015, 1, 4, 2, 2, 9.0, 9.0, TREE),
        (2, 2016, 1, 1, 2, 2, 8.0, 8.0, TREE),
    )
    report = cruise.growth(trees, across=across, years=5)
    found = [value(report, "stems", component=name) for name in ("start", "mortality", "cut", "end")]
    assert found == approx(np.array([2 * SAPLING + TREE, SAPLING, TREE, TREE]) / 2)


INPUT = frame(
    "Stand_ID Plot_ID Tree_ID Tree_Count History DBH TreeValue",
    ("A", 1.0, 1, 1, 1.0, 20.0, 1),
    ("A", 1.0, 2, 2, 1.0, 2.0, 2),
    ("A", 2.0, 1, 1, 8.0, 16.0, 3),
    ("A", 2.0, 2, 1, 1.0, 5.0, 1),
)


@pytest.mark.parametrize(
    ("design", "stated"),
    [
        ((20, 300, 5), {"baf": 20, "nest": "5=1/300ac"}),
        ((-10, 100, 3), {"plot_area": 0.1, "nest": "3=1/100ac"}),
        ((0, 1, 999), {"plot_area": 1}),
    ],
)
def test_fvs_design_columns_equal_the_options(save, design, stated):
    own = INPUT.assign(**dict(zip(("Basal_Area_Factor", "Inv_Plot_Size", "Brk_DBH"), design, strict=True)))
    report = cruise.volume(save(own.to_csv(index=False)), where="History=1")
    assert_same(report, cruise.volume(INPUT, live=True, **stated))
    assert row(report, "stems", stand="A").unit == "stems/ac" and set(codes(report)) <= {"skewed-sample"}


@pytest.mark.parametrize("plots", [1, 2, 5])
def test_an_fvs_database_takes_its_design_from_the_table_of_stands(plots):
    stands = frame(
        "Stand_ID Basal_Area_Factor Inv_Plot_Size Brk_DBH Num_Plots", ("B", 40, 1, 1, 9), ("A", 20, 300, 5, plots)
    )
    with closing(sqlite3.connect("fvs.db")) as connection:
        stands.to_sql("FVS_StandInit", connection, index=False)
        INPUT.to_sql("FVS_TreeInit", connection, index=False)
    assert value(cruise.volume("fvs.db", live=True), "basal_area", stand="A") == approx(
        (40 + 600 * square_feet(2)) / plots
    )
    assert not cruise.batch(".").failed


OUTPUT = frame(
    "StandID Year TreeId SpeciesFVS SpeciesFIA TPA DBH Ht",
    ("S", 2020, 1, "DF", "202", 10.5, 20, 100),
    ("S", 2020, 2, "DF", "202", 20.5, 14, 80),
    ("S", 2020, 3, "GF", "017", 2.0, 6, 40),
    ("S", 2030, 1, "DF", "202", 10.0, 21, 106),
    ("S", 2030, 2, "DF", "202", 17.0, 15, 87),
)


def test_a_fall_in_tpa_is_mortality():
    report = cruise.growth(OUTPUT, form_factor=0.4)
    area = {
        name: value(report, "basal_area", stand="S", component=name)
        for name in ("start", "mortality", "survivors", "end")
    }
    assert area["mortality"] == approx(0.5 * square_feet(20) + 3.5 * square_feet(14) + 2 * square_feet(6))
    assert area["start"] - area["mortality"] + area["survivors"] == approx(area["end"])
    assert not codes(report)


def test_models_take_the_species_from_speciesfia():
    by_number = OUTPUT.drop(columns="SpeciesFIA").assign(SpeciesFVS=[202, 202, 17, 202, 202])
    assert_same(cruise.volume(OUTPUT, equation="nsvb:240"), cruise.volume(by_number, equation="nsvb:240"))
