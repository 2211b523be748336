import math

import numpy as np
import pandas as pd
import pytest
from helpers import EXAMPLES, assert_same, codes, example, jackknife, pair, refusal, row, said, shuffled, value, warning

import cruise

PARTS = ("start", "end", "net", "gross", "survivors", "ingrowth", "mortality", "cut")
# Plot 1 has a survivor, a death and a recruit over 10 years; plot 2 a survivor and a felling over 5.
SMALL = """plot,tree,year,status,dbh,volume
1,1,2010,live,30,0.7
1,2,2010,live,20,0.3
1,1,2020,live,34,1.0
1,2,2020,dead,21,0.31
1,3,2020,live,12,0.1
2,1,2013,live,40,1.5
2,2,2013,live,36,1.1
2,1,2018,live,42,1.7
2,2,2018,cut,,
"""


def components(report, quantity, **groups):
    rows = [found for found in report.results if found.quantity == quantity]
    return {
        r.groups["component"]: r.estimate for r in rows if r.groups == groups | {"component": r.groups["component"]}
    }


def assert_components_add_up(part):
    assert part["net"] == pytest.approx(part["end"] - part["start"])
    assert part["gross"] == pytest.approx(part["net"] + part["mortality"] + part["cut"])
    assert part["gross"] == pytest.approx(part["survivors"] + part["ingrowth"])


def test_components_as_worked_by_hand(save):
    report = cruise.growth(save(SMALL), plot_area=100, area=3)
    assert components(report, "volume") == pytest.approx(
        dict(zip(PARTS, (180, 140, -40, 30, 25, 5, 15, 55), strict=True))
    )
    assert pair(report, "volume", component="net") == (-40, 50)
    assert pair(report, "volume_per_year", component="net") == ((10 / 10 - 90 / 5) / 2, 9.5)
    assert value(report, "volume_per_year_total", component="cut") == pytest.approx(3 * 110 / 5 / 2)
    assert row(report, "volume_per_year", component="net").unit == "m3/ha/yr"
    assert components(report, "stems_per_year").keys() == set(PARTS[2:])
    assert not codes(report)


def test_only_a_difference_has_a_negative_limit(save):
    report = cruise.growth(save(SMALL), plot_area=100)
    assert row(report, "volume", component="net").lower == pytest.approx(-40 - 12.7062 * 50, rel=1e-5)
    assert row(report, "volume", component="mortality").lower == 0


def test_counts_alone_give_the_net_change(save):
    tally = save("plot,year,count\n1,2010,8\n1,2020,5\n2,2010,6\n2,2020,5\n3,2010,9\n3,2020,7\n")
    report = cruise.growth(tally, baf=4)
    assert pair(report, "basal_area", component="net") == (-8, 2.309401)
    assert components(report, "basal_area").keys() == {"start", "end", "net"}


def test_the_error_is_that_of_deleting_each_plot_with_both_its_visits():
    tally = example("remeasured.csv").query("plot <= 5").assign(years=lambda rows: 9 + rows["plot"] % 2)
    expected = jackknife(lambda part: value(cruise.growth(part), "basal_area_per_year", component="net"), tally, "plot")
    assert expected == pair(cruise.growth(tally), "basal_area_per_year", component="net")


def test_the_error_of_a_rate_includes_that_of_the_measured_trees():
    report = cruise.growth(EXAMPLES / "remeasured.csv")
    net = row(report, "volume", component="net")
    assert (net.estimate / 10, net.se / 10) == pair(report, "volume_per_year", component="net")


@pytest.mark.parametrize(
    ("options", "quantities"),
    [
        pytest.param({}, ("volume", "basal_area", "stems"), id="by mean form height"),
        pytest.param({"height_curve": True}, ("volume",), id="by height curve"),
        pytest.param({"equation": "0.0008*dbh^2"}, ("volume",), id="by a formula"),
        pytest.param({"biomass": "chave", "density": 0.45}, ("biomass", "carbon"), id="biomass"),
    ],
)
def test_start_and_end_are_the_visits_of_volume(options, quantities):
    tally = example("remeasured.csv")
    change, visits = cruise.growth(tally, **options), cruise.volume(tally, **options)
    for quantity in quantities:
        for component, visit in (("start", "1"), ("end", "2")):
            own = row(visits, quantity, visit=visit)
            assert (own.estimate, own.se) == pair(change, quantity, component=component)


@pytest.mark.parametrize("column", ["species", "dbh_class"])
def test_components_add_up_in_each_group_and_groups_to_the_whole(column):
    report = cruise.growth(EXAMPLES / "remeasured.csv", by=column, class_width=20)
    groups = {found.groups[column] for found in report.results if column in found.groups}
    for quantity in ("volume", "basal_area", "stems"):
        parts = [components(report, quantity, **{column: group}) for group in groups]
        for part in parts:
            assert_components_add_up(part)
        assert {name: sum(part[name] for part in parts) for name in PARTS} == pytest.approx(
            components(report, quantity)
        )
    assert [value(report, "stems", component="survivors", **{column: group}) for group in groups] == [0] * len(groups)


def test_row_order_and_units_change_nothing():
    tally = example("remeasured.csv")
    report = cruise.growth(tally)
    assert_same(report, cruise.growth(shuffled(tally)))
    us = row(cruise.growth(tally, units="us"), "volume_per_year", component="gross")
    assert us.unit == "ft3/ac/yr"
    assert us.estimate * 0.0699725 == pytest.approx(value(report, "volume_per_year", component="gross"), rel=1e-5)


def test_strata_combine_by_area():
    tally = example("remeasured.csv")
    report = cruise.growth(tally.assign(stratum=np.where(tally["plot"] > 8, "B", "A")), area={"A": 30, "B": 10})
    parts = [row(report, "volume_total", stratum=name, component="net") for name in "AB"]
    expected = sum(part.estimate for part in parts), math.hypot(*(part.se for part in parts))
    assert expected == pair(report, "volume_total", component="net")


def test_a_tree_that_passes_the_least_dbh_is_ingrowth(save):
    report = cruise.growth(save(SMALL), plot_area=100, min_dbh=32)
    assert components(report, "stems") == dict(zip(PARTS, (100, 100, 0, 50, 0, 50, 0, 50), strict=True))


def test_a_column_of_the_second_visit_parts_the_losses(save):
    tally = pd.read_csv(save(SMALL)).assign(cause=lambda rows: np.where(rows["status"] == "dead", "wind", ""))
    report = cruise.growth(tally, plot_area=100, by="cause")
    assert value(report, "volume", component="mortality", cause="wind") == pytest.approx(15)


@pytest.mark.parametrize(
    "size",
    [
        pytest.param(lambda rows: rows.assign(baf=4), id="angle counts"),
        pytest.param(lambda rows: rows.assign(plot_area=np.where(rows["dbh"] > 32, 500, 100)), id="nested plots"),
    ],
)
def test_where_old_trees_grow_in_there_is_no_ingrowth(save, size):
    report = cruise.growth(size(pd.read_csv(save(SMALL))))
    part = components(report, "basal_area")
    assert part.keys() == set(PARTS) - {"ingrowth"}
    assert part["gross"] == pytest.approx(part["net"] + part["mortality"] + part["cut"])


@pytest.mark.parametrize(
    "sheet",
    [
        pytest.param("plot,d2010,d2020\n1,20,24\n1,15,cut\n1,15,dead\n2,30,33\n2,,11\n", id="in the cells"),
        pytest.param(
            "plot,d2010,d2020,status\n1,20,24,live\n1,15,,cut\n1,15,16,dead\n2,30,33,live\n2,,11,live\n",
            id="in one column",
        ),
    ],
)
def test_visits_as_columns_tell_how_each_tree_ended(save, sheet):
    report = cruise.growth(save(sheet), plot_area=5000, across="visit=d2010,d2020")
    assert components(report, "stems") == dict(zip(PARTS, (4, 3, -1, 1, 0, 1, 1, 1), strict=True))
    assert value(report, "stems_per_year", component="cut") == pytest.approx(0.1)


def test_on_bare_ground_all_growth_is_ingrowth(save):
    report = cruise.growth(save("plot,tree,year,dbh\n1,,2010,\n2,,2010,\n1,1,2020,10\n2,1,2020,12\n"), plot_area=100)
    assert value(report, "stems", component="ingrowth") == 100


def test_trees_that_were_numbered_anew_give_the_net_change_alone(save):
    tally = save("plot,tree,year,dbh\n1,1,2010,20\n2,2,2010,20\n1,3,2020,22\n2,4,2020,23\n")
    report = cruise.growth(tally, plot_area=100)
    assert components(report, "stems").keys() == {"start", "end", "net"}
    assert warning(report, "trees-not-followed").line is None


def test_a_number_counts_within_its_subplot(save):
    tally = save("plot,subplot,tree,year,dbh\n1,1,1,2010,20\n1,2,1,2010,30\n1,1,1,2020,22\n1,2,1,2020,33\n")
    assert "repeated-tree-numbers" not in codes(cruise.growth(tally, plot_area=100))


def test_the_margin_aims_at_the_net_change():
    report = cruise.growth(EXAMPLES / "remeasured.csv", margin=20)
    assert [found.groups for found in report.results if found.quantity == "required_units"] == [{"component": "net"}]


def test_each_plot_lists_its_own_change(save):
    report = cruise.growth(save(SMALL), plot_area=100, per_plot=True)
    assert value(report, "volume_per_year", component="net", plot="2") == pytest.approx(-18)


def test_a_subsample_serves_its_own_visit():
    tally = pd.DataFrame({"plot": [1, 2, 1, 2], "census": [1, 1, 2, 2], "count": 5})
    measured = tally.drop(columns="count").assign(form_height=[8, 8, 11, 11])
    assert value(cruise.growth(tally, baf=4, subsample=measured), "volume", component="net") == pytest.approx(60)
    assert "which visit" in refusal(cruise.growth, tally, baf=4, subsample=measured.drop(columns="census")).message


def test_the_page_leads_from_start_to_end(cli, tmp_path):
    assert cli("growth", EXAMPLES / "remeasured.csv", "-o", "page.html").exit_code == 0
    assert "From start to end" in (tmp_path / "page.html").read_text("utf-8")


def test_volume_points_here_without_a_warning():
    report = cruise.volume(EXAMPLES / "remeasured.csv")
    assert [note.level for note in report.notes if "cruise growth" in str(note)] == ["note"]
    assert "cruise growth" not in said(cruise.volume(EXAMPLES / "plots.csv"))


def test_batch_follows_trees_where_it_can_and_else_reports_visits(save):
    save(SMALL, "all/followed.csv")
    save(SMALL.replace("tree", "remark"), "all/unnumbered.csv")
    save("plot,tree,year,dbh\n1,1,1960,40\n1,2,1995,18\n2,1,1960,44\n2,2,1995,20\n", "all/planted.csv")
    report = cruise.batch("all", plot_area=100)
    headings = {found.source: tuple(found.groups) for found in report.results}
    assert headings == {"followed.csv": ("component",), "unnumbered.csv": ("visit",), "planted.csv": ()}
    assert not report.failed


@pytest.mark.parametrize(
    "setting", [{"by": "year"}, {"where": "year=2020"}, {"column": "visit="}, {"variance": "jackknife"}], ids=str
)
def test_batch_keeps_to_volume_where_a_setting_asks_for_single_visits(save, setting):
    save(SMALL, "all/t.csv")
    report = cruise.batch("all", plot_area=100, **setting)
    assert not report.failed
    assert "component" not in report.to_frame()
