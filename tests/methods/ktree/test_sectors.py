"""Vacant quarters, plots that a search left short, and sectors under a header that is not known."""

import numpy as np
import pandas as pd
import pytest
from helpers import (
    assert_parts_add_up,
    assert_same,
    codes,
    example,
    figures,
    jackknife,
    noted,
    pair,
    refusal,
    row,
    said,
    trial,
    value,
    warning,
    warnings,
)
from pytest import approx

import cruise

QUARTERS = pd.DataFrame(
    {
        "point": np.repeat([1, 2, 3], 4),
        "quarter": ["NE", "SE", "SW", "NW"] * 3,
        "distance": [3.1, 4.0, 2.2, 5.5, 6.0, np.nan, 4.4, 3.0, 2.5, 3.5, 7.0, 1.8],
    }
)
SQUARES = (QUARTERS.distance**2).sum()
FULL = QUARTERS.fillna(3.0)


def test_a_vacant_quarter_was_searched_as_far_as_the_farthest_tree():
    assert value(cruise.ktree(QUARTERS), "stems") == approx(40_000 * 10 / (np.pi * (SQUARES + 7**2)))

    def stems(part):
        return 40_000 * (part.distance.count() - 1) / (np.pi * (part.distance.fillna(7) ** 2).sum())

    assert jackknife(stems, QUARTERS, "point") == pair(cruise.ktree(QUARTERS), "stems")


def test_a_vacant_quarter_was_searched_to_the_limit():
    report = cruise.ktree(QUARTERS, max_distance=10)
    assert value(report, "stems") == approx(40_000 * 11 / (np.pi * (SQUARES + 10**2)))
    assert value(report, "distance_mean") is None
    feet = QUARTERS.assign(distance_ft=QUARTERS.distance / 0.3048).drop(columns="distance")
    assert value(cruise.ktree(feet, max_distance=10 / 0.3048), "stems") == approx(
        value(report, "stems") * 0.40468564224
    )


def test_the_mean_tree_is_that_of_the_trees_found():
    trees = QUARTERS.assign(dbh=QUARTERS.distance * 0 + 40, species=["oak", "ash"] * 2 + ["oak", ""] + ["ash"] * 6)
    report = cruise.ktree(trees)
    assert value(report, "basal_area") == approx(value(cruise.ktree(QUARTERS), "stems") * np.pi * 0.2**2)
    assert_parts_add_up(cruise.ktree, trees, "species", ["stems", "basal_area"])


@pytest.mark.parametrize(
    ("tally", "code", "column"),
    [
        pytest.param(QUARTERS.dropna(), "vacant-sectors", "quarter", id="the quarter has no row"),
        pytest.param(QUARTERS.fillna(12), "beyond-limiting-distance", "distance", id="its tree is beyond the limit"),
        pytest.param(QUARTERS.assign(species="oak"), "vacant-sectors", "species", id="its row names a species"),
    ],
)
def test_other_signs_of_a_vacant_quarter_get_a_warning(tally, code, column):
    report = cruise.ktree(tally, max_distance=10)
    assert_same(report, cruise.ktree(QUARTERS, max_distance=10))
    assert warning(report, code).column == column


@pytest.mark.parametrize(
    "tally", [pytest.param(FULL, id="quarters"), pytest.param(example("sixtree.csv"), id="six trees")]
)
def test_a_limit_that_no_search_reached_changes_nothing(tally):
    assert_same(cruise.ktree(tally), cruise.ktree(tally, max_distance=30))


def test_each_stand_has_its_own_farthest_tree_and_a_bare_one_no_stems():
    wide, bare = FULL.assign(distance=FULL.distance * 1.4), QUARTERS.assign(distance=np.nan)
    stands = pd.concat([QUARTERS.assign(stand="a"), wide.assign(stand="b"), bare.assign(stand="c")])
    report = cruise.ktree(stands)
    assert row(cruise.ktree(QUARTERS), "stems")[3:] == approx(row(report, "stems", stand="a")[3:])
    assert value(report, "stems", stand="c") is None
    assert value(cruise.ktree(stands, max_distance=10), "stems", stand="c") == 0


@pytest.mark.parametrize(
    "tally",
    [
        pytest.param("plot,dbh,distance\n1,20,1\n1,20,2\n1,50,4\n2,30,3\n2,40,7\n3,,\n", id="every distance"),
        pytest.param("plot,dbh,distance\n1,20,\n1,20,\n1,50,4\n2,30,\n2,40,\n3,,\n", id="the boundary tree only"),
        pytest.param("plot,dbh,count,distance\n1,20,2,1\n1,50,1,4\n2,30,1,3\n2,40,1,7\n3,,0,\n", id="counts"),
        pytest.param("plot,dbh,radius\n1,20,4\n1,20,4\n1,50,4\n2,30,8\n2,40,8\n3,,\n", id="a radius on every row"),
        pytest.param("plot,d1,d2,d3,r3\n1,20,20,50,4\n2,30,40,,\n3,,,,\n", id="a row a plot"),
    ],
)
def test_a_short_plot_is_a_fixed_plot_in_every_layout(save, tally):
    report = cruise.ktree(save(tally), k=3, max_distance=8)
    assert value(report, "stems") == approx(10_000 / np.pi * (2 / 4**2 + 2 / 8**2 + 0) / 3)
    assert value(report, "basal_area") == approx((800 / 4**2 + 2500 / 8**2 + 0) / 4 / 3)
    assert "--max-distance" in refusal(cruise.ktree, save(tally), k=3).remedy


@pytest.mark.parametrize(
    "design",
    [
        pytest.param({"k": 1, "sectors": 4, "max_distance": 5}, id="a third of the quarters vacant"),
        pytest.param({"k": 6, "max_distance": 6}, id="half of the six-tree plots short"),
    ],
)
def test_a_random_stand_is_recovered_and_passes_as_random(design):
    bias, error, coverage = trial("ktree", "basal_area", runs=300, **design)
    assert abs(bias) < 1 + 3 * error
    assert coverage > 91
    cruise.simulate("ktree", plots=6000, runs=1, write_tally="t.csv", **design)
    plots = pd.read_csv("t.csv")
    report = cruise.ktree(
        plots.assign(stand=(plots["plot"] - 1) // 30), k=design["k"], max_distance=design["max_distance"]
    )
    assert (report.to_frame().query("quantity == 'pattern_p'").estimate < 0.05).mean() < 0.07


def test_plots_that_rows_made_short_get_a_warning():
    report = cruise.ktree(example("sixtree.csv"), k=6, max_distance=30, rows="species=spruce")
    assert any("--where" in note.remedy for note in warnings(report, "filter-drops-plots"))


def test_clumps_still_show_among_short_plots():
    design = {"k": 6, "max_distance": 8}
    cruise.simulate("ktree", pattern="clumped", clump_spread=2, plots=60, runs=1, write_tally="t.csv", **design)
    assert "clumped" in warning(cruise.ktree("t.csv", **design), "not-random").message


@pytest.mark.parametrize(
    ("tally", "options", "words"),
    [
        pytest.param(QUARTERS.assign(dbh=30), {}, "This tree has no distance", id="a measured tree is no vacancy"),
        pytest.param(
            QUARTERS, {"estimator": "thompson"}, "cannot handle plots or sectors", id="a rule on the mean distance"
        ),
        pytest.param(
            pd.DataFrame({"plot": [1, 2], "r6": [5, np.nan]}),
            {"max_distance": 9},
            "list the trees that were found",
            id="a blank radius does not say how many were found",
        ),
        pytest.param(
            pd.DataFrame({"plot": [1, 1, 2, 2], "dbh": 30, "distance": [np.nan, 5, np.nan, 12]}),
            {"max_distance": 9},
            "beyond --max-distance",
            id="inner trees may be beyond the limit too",
        ),
    ],
)
def test_refusals(tally, options, words):
    assert words in str(refusal(cruise.ktree, tally, **options))


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        pytest.param("compass", ["NE", "SE", "SW", "NW"], id="an unread column"),
        pytest.param("bearing", [45, 135, 225, 315], id="a column that passes for azimuths"),
    ],
)
def test_quarters_under_an_unknown_header_are_pointed_out(header, labels):
    tally = FULL.drop(columns="quarter").assign(**{header: labels * 3})
    ratio = value(cruise.ktree(FULL), "stems") / value(cruise.ktree(tally), "stems")
    (found,) = [note for note in cruise.ktree(tally).notes if note.column == header]
    assert found.code == "unread-sectors"
    assert f"{ratio:.1f}" in figures(found)
    assert f"--column sector={header}" in found.remedy
    assert_same(cruise.ktree(FULL), cruise.ktree(tally, column={"sector": header}))


def test_halves_that_are_named_once_are_pointed_out():
    trees = example("survey/south/slope.csv")
    once = trees.sector.where(~trees.duplicated(["plot", "sector"]))
    report = cruise.ktree(trees.assign(wing=once).drop(columns="sector"))
    assert "sector=wing" in warning(report, "unread-sectors").remedy


@pytest.mark.parametrize(
    "extra",
    [
        pytest.param(FULL.groupby("point").distance.rank(), id="the order of nearness"),
        pytest.param(["a", "a", "a", "b"] * 3, id="two values in uneven shares"),
        pytest.param(np.repeat(["a", "b", "a"], 4), id="a value for each plot"),
    ],
)
def test_other_unread_columns_are_not_taken_for_sectors(extra):
    report = cruise.ktree(FULL.drop(columns="quarter").assign(extra=extra), k=4)
    assert "unread-sectors" not in codes(report) and "sector=" not in said(report) and "sector" not in noted(report)
