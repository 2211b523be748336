"""What the user states about the design gives the figures of a file in which it is written out."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_parts_add_up, assert_same, codes, example, noted, pair, place, refusal, row, value, warning
from pytest import approx

import cruise


@pytest.fixture
def trees():
    rng = np.random.default_rng(3)
    dbh = rng.choice([7, 9.5, 12, 18, 29.9, 30, 44], 120)
    return pd.DataFrame(
        {"plot": rng.integers(12, size=120), "species": rng.choice(["a", "b"], 120), "dbh": dbh}
    ).assign(height=np.where(rng.random(120) < 0.4, (5 + dbh / 2).round(1), np.nan))


def test_nests_equal_a_column_of_sizes(trees):
    sizes = np.select([trees.dbh < 12, trees.dbh < 30], [50, 200], 500)
    options = {"form_factor": 0.5, "by": "species"}
    stated = cruise.volume(trees, plot_area=500, nest=["30=200", "12=50"], **options)
    assert_same(stated, cruise.volume(trees.assign(plot_area=sizes), **options))
    assert value(stated, "stems") == approx((10_000 / sizes).sum() / 12)
    assert_parts_add_up(cruise.volume, trees, "species", ["stems", "volume"], baf=4, nest={12: "4m"}, form_factor=0.5)


def test_a_bare_nest_is_a_radius_beside_a_radius(trees):
    by_radius = cruise.volume(trees, plot_radius=12, nest="12=4", form_factor=0.5)
    assert_same(by_radius, cruise.volume(trees, plot_area=np.pi * 144, nest=f"12={np.pi * 16}", form_factor=0.5))
    assert_same(by_radius, cruise.volume(trees, plot_radius=12, nest="120mm=400cm", form_factor=0.5))


def test_a_tree_of_exactly_the_limit_is_on_the_larger_plot(save):
    report = cruise.volume(save("plot,dbh_in\n1,5\n2,4.9\n"), plot_area="1/10ac", nest="12.7cm=1/100ac")
    assert value(report, "stems") == approx((10 + 100) / 2)


def test_in_growth_each_visit_has_its_own_nest_and_a_dead_tree_its_first(save):
    rows = ["1,1,9,live", "2,1,11,live", "1,2,8,live", "2,2,,dead"]
    tally = save("plot,visit,tree,dbh,status\n" + "".join(f"{plot},{own}\n" for plot in (1, 2) for own in rows))
    report = cruise.growth(tally, plot_area=500, nest="10=100", years=5)
    assert [value(report, "stems", component=name) for name in ("start", "end", "mortality")] == approx([200, 20, 100])


def test_a_nest_larger_than_its_plot_gets_a_warning(trees):
    assert "nested-plots" in codes(cruise.volume(trees, plot_area=200, nest="12=50m"))


def test_a_nest_needs_diameters(save):
    assert "--nest" in refusal(cruise.volume, save("plot,count\n1,4\n2,5\n"), baf=4, nest="12=50").remedy


@pytest.mark.parametrize(
    ("command", "name", "options"),
    [
        (cruise.volume, "plots.csv", {"by": "species"}),
        (cruise.volume, "plots.csv", {"by": "dbh_class", "prorate": True}),
        (cruise.ktree, "sixtree.csv", {"by": "species"}),
        (cruise.marked, "marked.csv", {"by": "species"}),
        (cruise.line, "lines.csv", {}),
    ],
)
def test_live_is_the_filter_on_the_dead_codes(command, name, options):
    tally = example(name)
    tally["vigour"] = np.resize(["", "L", "M", "X", "D", "L", "1.0"], len(tally))
    stated = command(tally, column="status=vigour", status=["M=live", "X=cut", "1=live"], live=True, **options)
    assert_same(stated, command(tally, column="status=vigour", where=["vigour!=X", "vigour!=D"], **options))
    assert not {"dead-trees", "unknown-status"} & set(codes(stated))


def test_an_unknown_code_is_kept_under_live_with_a_warning(save):
    report = cruise.volume(save("plot,dbh,status\n1,30,L\n1,20,windsnap\n2,25,D\n2,31,\n"), baf=4, live=True)
    assert value(report, "basal_area") == 6
    assert "--status windsnap=dead" in warning(report, "unknown-status").remedy


def test_live_with_no_status_says_so(trees):
    assert "--live has no effect" in noted(cruise.volume(trees, baf=4, live=True))


def test_a_dead_tree_with_a_bad_cell_stops_nothing_under_live(save):
    assert value(cruise.volume(save("plot,dbh,status\n1,30,L\n2,?5,D\n"), baf=4, live=True), "basal_area") == 2


def test_missing_codes_spare_the_ids(save):
    tally = save("plot,dbh,height\n99,30,99\n99,20,18\n2,25,99.0\n2,28,br\n")
    clean = save("plot,dbh,height\n99,30,\n99,20,18\n2,25,\n2,28,\n", "clean.csv")
    assert_same(cruise.volume(tally, baf=4, missing=[99, "BR"]), cruise.volume(clean, baf=4))


def test_an_ignored_column_is_neither_read_nor_examined(save):
    tally = save("stand,plot,dbh,remark\nN,1,30,dead\nN,1,40,\nS,2,25,\n")
    report = cruise.volume(tally, baf=4, ignore=["stand", "remark"])
    assert row(report, "basal_area").n == 2 and not codes(report)
    assert "Did you mean stand" in refusal(cruise.volume, tally, baf=4, ignore="stnad").remedy


LOGS = "site,transect,diameter\nA,1,10\nA,2,12\nA,3,20\nB,1,14\nB,3,9\nC,2,16\n"


@pytest.mark.parametrize("ids", [["plot=site", "line=transect"], ["line=site+transect"]])
def test_lines_with_no_row_are_zeros(save, ids):
    options = {"length": 20, "column": ids}
    full = cruise.deadwood(save(LOGS + "B,2,\nC,1,\nC,3,\n", "full.csv"), **options)
    assert_same(cruise.deadwood(save(LOGS), lines_per_plot=3, **options), full)
    assert "--lines-per-plot 3" in warning(cruise.deadwood("t.csv", **options), "missing-lines").remedy
    assert refusal(cruise.deadwood, "t.csv", lines_per_plot=2, **options).line == 2


def test_empty_plots_get_all_their_lines(save):
    report = cruise.deadwood(save(LOGS), length=20, column=["plot=site"], lines_per_plot=3, plots=6)
    assert value(report, "volume") == approx(np.pi**2 / 8 * (100 + 144 + 400 + 196 + 81 + 256) / (18 * 20))


@pytest.fixture
def quarters():
    distance = np.random.default_rng(1).uniform(1, 6, 40).round(1)
    return pd.DataFrame(
        {"point": np.arange(40) // 4, "quarter": np.arange(40) % 4 + 1, "distance": distance, "dbh": 20}
    )


def test_sectors_equal_a_column_of_quarters(quarters):
    unnamed = quarters.drop(columns="quarter")
    assert_same(cruise.ktree(unnamed, sectors=4), cruise.ktree(quarters))
    assert "--sectors 4" in warning(cruise.ktree(unnamed), "unread-sectors").remedy
    for circles in (cruise.ktree(unnamed, sectors=1), cruise.ktree(unnamed.sort_values(["point", "distance"]))):
        assert "unread-sectors" not in codes(circles)
    assert_same(cruise.ktree(unnamed, sectors=2), cruise.ktree(unnamed.assign(half=np.arange(40) // 2 % 2)))
    assert refusal(cruise.ktree, unnamed, sectors=3).line == 2


def test_a_doubled_or_missing_quarter_is_used_with_a_warning(quarters):
    slip = quarters.copy()
    slip.loc[6, "quarter"] = 2
    report = cruise.ktree(slip)
    assert pair(report, "stems") == pair(cruise.ktree(quarters), "stems")
    assert place(warning(report, "doubled-sector")) == (8, "quarter", "2")
    extra = cruise.ktree(pd.concat([quarters, quarters.iloc[[6]].assign(distance=9)]))
    assert pair(extra, "stems") == pair(report, "stems") and "doubled-sector" in codes(extra)
    assert "vacant-sectors" in codes(cruise.ktree(quarters.drop(6)))


def test_nests_by_the_value_of_a_column(trees):
    stated = cruise.volume(trees, plot_area=500, nest=["species:b=50", "12=200"], form_factor=0.5)
    sizes = np.select([trees.species == "b", trees.dbh < 12], [50, 200], 500)
    assert_same(stated, cruise.volume(trees.assign(plot_area=sizes), form_factor=0.5))
    assert "species:c" in warning(cruise.volume(trees, plot_area=500, nest="species:c=50"), "nested-plots").message
    assert "--nest" in refusal(cruise.volume, trees, plot_area=500, nest="kind:b=50").message


def test_a_column_named_for_one_visit_of_a_wide_sheet_goes_with_its_siblings(save):
    rows = ["10,0.01,a,12,0.02,a", "20,0.01,z,20,0.01,z", "30,0.01,a,30,0.01,z"]
    tally = save(
        "plot,dbh_09,ha_09,k_09,dbh_11,ha_11,k_11\n" + "".join(f"{plot},{own}\n" for plot in (1, 2) for own in rows)
    )
    options = {"column": ["plot_area_ha=ha_09", "status=k_11"], "status": ["a=live", "z=dead"], "years": 2}
    report = cruise.growth(tally, across="visit=dbh_09,dbh_11", **options)
    assert [value(report, "stems", component=name) for name in ("start", "mortality", "end")] == approx([200, 100, 50])


def test_a_and_d_under_dead_at_each_visit(save):
    tally = save("plot,dbh_09,dead_09,dbh_11,dead_11\n1,10,A,12,A\n1,20,D,20,D\n2,30,A,30,D\n")
    report = cruise.growth(tally, across="visit=dbh_09,dbh_11", plot_area=100, years=2)
    assert [value(report, "stems", component=name) for name in ("start", "end")] == [100, 50]
