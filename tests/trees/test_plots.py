import numpy as np
import pandas as pd
import pytest
from helpers import (
    assert_parts_add_up,
    assert_same,
    codes,
    example,
    noted,
    pair,
    refusal,
    row,
    value,
    warning,
)
from pytest import approx

import cruise

FIA = (
    "CN,PLT_CN,INVYR,SUBP,TREE,STATUSCD,SPCD,DIA,TPA_UNADJ\n"
    "1,11,2019,1,1,1,202,12.0,6.018046\n2,11,2019,2,1,1,202,2.0,74.965282\n3,11,2019,3,1,3,202,,\n"
    "4,12,2019,1,1,1,122,16.0,6.018046\n5,12,2019,4,1,2,122,9.0,6.018046\n"
)


def test_an_fia_tree_table(save):
    """FIA's factor for a subplot is that of four circles of 24 ft."""
    report = cruise.volume(save(FIA), where="STATUSCD=1")
    subplots = 43_560 / (4 * np.pi * 24**2)
    assert (value(report, "stems"), row(report, "stems").unit) == (approx(subplots + 74.965282 / 2), "stems/ac")
    assert "subplots-added" not in codes(report) and "subplot" not in noted(report)
    found = warning(cruise.volume("t.csv"), "dead-trees")
    assert found.value == "2" and "(dead)" in found.message


def test_fvs_lists(save):
    given = (
        "Stand_ID,Plot_ID,Tree_ID,Tree_Count,History,Species,DBH\nS,1,1,1,1,DF,12\nS,1,2,1,8,DF,9\nS,2,1,3,1,DF,20\n"
    )
    assert cruise.volume(save(given), baf=20, units="us", where="History<6").results[0].estimate == approx(40)
    grown = "StandID,Year,TreeId,SpeciesFVS,ActPt,TPA,DBH\n" + "".join(
        f"S,{year},{tree},DF,{(tree + 1) // 2},{tpa},12\n"
        for year, tpa in ((2020, 30), (2030, 25))
        for tree in (1, 2, 3, 4)
    )
    stems = {r.groups["visit"]: r.estimate for r in cruise.volume(save(grown)).results if r.quantity == "stems"}
    assert stems == approx({"2020": 120, "2030": 100})


@pytest.mark.parametrize("header", ["tph", "Trees/ha", "Stammzahl je ha", "expansion"], ids=str)
def test_factors_give_what_the_gauge_gives(header):
    trees = example("plots.csv")
    trees[header] = trees["baf"] / (np.pi * (trees["dbh_cm"] / 200) ** 2)
    by_gauge = cruise.volume(trees)
    assert "expansion-factor" not in codes(by_gauge)
    by_factor = cruise.volume(trees.drop(columns="baf"))
    for quantity in ("basal_area", "stems", "volume"):
        assert (row(by_gauge, quantity).estimate, row(by_gauge, quantity).se) == pair(by_factor, quantity)
    assert_parts_add_up(cruise.volume, trees.drop(columns="baf"), "species", ["stems", "basal_area"])


def test_factors_convert(save):
    metric = cruise.volume(save("plot,dbh_cm,tph\n1,30,24.710538146717\n2,20,49.421076293433\n"))
    assert_same(metric, cruise.volume(save("plot,dbh_cm,F\n1,30,10\n2,20,20\n"), column="tpa=F", units="metric"))


@pytest.mark.parametrize(
    ("factors", "stems"),
    [pytest.param((75, 25), 100, id="the row's own"), pytest.param((25, 25), 100, id="one tree's, whatever the count")],
)
def test_a_factor_beside_a_count(factors, stems):
    trees = pd.DataFrame({"plot": [1, 1, 2, 2], "dbh": [20, 30] * 2, "count": [3, 1] * 2, "tph": factors * 2})
    assert value(cruise.volume(trees), "stems") == approx(stems)


def test_a_faulty_factor_stops_only_the_run_that_needs_it(save):
    tally = save("plot,dbh,tph\n1,30,25\n2,20,many\n")
    assert value(cruise.volume(tally, plot_area=400), "stems") == 25
    assert (refusal(cruise.volume, tally).line, refusal(cruise.volume, tally).value) == (3, "many")


def test_a_file_that_is_one_plot(save):
    report = cruise.volume(
        save("tree,species,dbh,grade\n1,oak,30,A\n2,oak,40,A\n3,ash,20,B\n4,ash,22,B\n"), plot_area=500
    )
    assert (value(report, "stems"), row(report, "stems").se, row(report, "stems").n) == (80, None, 1)
    assert codes(report) == ["no-plot-column"]


@pytest.mark.parametrize(
    ("tally", "options"),
    [
        pytest.param("PM,dbh\n1,30\n1,20\n2,25\n2,35\n", {}, id="ids in runs"),
        pytest.param("PM,dbh\n1,30\n2,20\n1,25\n2,35\n1,22\n", {}, id="ids in any order"),
        pytest.param("dbh,Ort\n30,Nord\n20,\n25,Süd\n35,\n", {}, id="ids written once"),
        pytest.param("tree,dbh\n1,30\n2,20\n1,25\n2,35\n", {}, id="tree numbers start again"),
        pytest.param("species,dbh\noak,30\noak,20\n", {"plots": 5}, id="several were visited"),
    ],
)
def test_what_may_be_several_plots_is_not_taken_for_one(save, tally, options):
    assert "no column for plot" in refusal(cruise.volume, save(tally), baf=4, **options).message


def test_all_that_lacks_is_named_at_once(save):
    fault = refusal(cruise.volume, save("PP,Holz,Stärke\n1,Fi,30.5\n1,Bu,20\n2,Fi,25\n2,Fi,35\n"))
    assert "--column plot=PP --column dbh=Stärke" in fault.remedy
    assert "--baf" in fault.remedy


def test_a_column_by_position(save):
    report = cruise.volume(save("plot,species,plot\n3,oak,120\n4,oak,140\n"), plot_area=100, column="dbh_mm=#3")
    assert value(report, "qmd") == approx(np.sqrt((12**2 + 14**2) / 2))
    assert "'#9', which is not a column" in refusal(cruise.volume, "t.csv", baf=4, column="dbh=#9").message


def test_plots_that_were_tallied_together_give_their_mean_and_no_error(save):
    tally = save("dbh,count\n20,30\n30,10\n")
    assert "pools all plots" in refusal(cruise.volume, tally, plot_area=200, plots=10).remedy
    report = cruise.volume(tally, plot_area=200, plots=10, column={"plot": ""})
    assert (value(report, "stems"), row(report, "stems").se) == (200, None)


def test_subplots_of_their_own_sizes_are_a_nested_plot(save):
    tally = save("plot,subplot,dbh,plot_area\n" + "".join(f"{i},big,30,400\n{i},small,5,40\n" for i in range(4)))
    report = cruise.volume(tally)
    assert (value(report, "stems"), codes(report)) == (275, [])


def test_volumes_that_are_blank_on_all_thin_trees_get_a_warning(save):
    tally = save("plot,dbh,volume\n" + "".join(f"{i},30,0.7\n{i},25,0.5\n{i},8,\n" for i in range(8)))
    assert "--min-dbh 25" in warning(cruise.volume(tally, plot_area=100), "unmeasured-small-trees").remedy
    assert not codes(cruise.volume(tally, plot_area=100, min_dbh=25))
