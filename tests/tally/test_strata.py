import pytest
from helpers import codes, pair, refusal, row, said, value, warning
from pytest import approx

import cruise


def test_strata_combine_by_area_with_satterthwaite_df(save):
    tally = save("stratum,plot,count\nA,1,2\nA,2,1\nB,1,3\nB,2,1\n")
    report = cruise.volume(tally, baf=4, area=["A=10", "B=30"])
    assert (7.5, 3.041381) == pair(report, "basal_area")
    assert row(report, "basal_area").df == approx(9.25**2 / (0.25**2 + 9**2))
    assert {r.groups["stratum"] for r in cruise.volume(tally, baf=4).results} == {"A", "B"}
    assert value(cruise.volume(tally, baf=4, where="stratum=b"), "basal_area", stratum="B") == 8
    assert "could apply to any" in refusal(cruise.volume, tally, baf=4, area=40).message
    assert "'C'" in refusal(cruise.volume, tally, baf=4, area={"A": 1, "B": 1, "C": 1}).message


def test_strata_within_stands(save):
    tally = save("stand,stratum,plot,count\nN,a,1,1\nN,a,2,3\nN,b,1,5\nN,b,2,7\nS,a,1,2\nS,a,2,2\n")
    report = cruise.volume(tally, baf=1, area={"N/a": 1, "b": 3, "S": 4})
    assert value(report, "basal_area", stand="N") == 5
    assert value(report, "basal_area", stratum="a") == 2
    assert value(report, "basal_area") == 3.5


SHARED_AREA = (
    "stand,stand_area,stratum,plot,count,form_height\n"
    "A,20,ridge,1,5,10\nA,20,ridge,2,7,10\nA,20,ridge,3,6,10\nA,20,valley,4,2,10\nA,20,valley,5,2,10\n"
    "B,10,ridge,6,2,10\nB,10,ridge,7,4,10\n"
)


@pytest.mark.parametrize(
    "header",
    [
        pytest.param("stand,stand_area,stratum", id="a stand's area"),
        pytest.param("stratum,stratum area (ha),stand", id="a stratum's area"),
        pytest.param("Bestand,Bestandesfläche,stratum", id="in German"),
    ],
)
def test_an_area_that_parts_share_counts_once(save, header):
    report = cruise.volume(save(SHARED_AREA.replace("stand,stand_area,stratum", header)), baf=4)
    assert value(report, "volume_total") == approx(12 * 240 + 8 * 80 + 10 * 120)
    assert "shared-area" in codes(report)


def test_a_filter_leaves_a_stratum_its_own_share_of_the_area(save):
    report = cruise.volume(save(SHARED_AREA), baf=4, where="stratum=valley")
    assert value(report, "volume_total", stand="A", stratum="valley") == approx(8 * 80)


def test_a_plain_area_is_that_of_each_stratum(save):
    report = cruise.volume(save(SHARED_AREA.replace("stand_area", "area")), baf=4)
    assert value(report, "volume_total") == approx(20 * 240 + 20 * 80 + 10 * 120)


def test_a_filter_that_empties_plots_points_to_rows(save):
    tally = save("plot,surveyed,species,dbh\n1,Y,oak,30\n1,Y,ash,20\n2,N,,\n3,Y,oak,25\n")
    assert "--rows" in warning(cruise.volume(tally, plot_area=100, where="surveyed=Y"), "filter-empties-plots").remedy
    report = cruise.volume(tally, plot_area=100, where="species=oak")
    assert "filter-empties-plots" not in codes(report) and "--rows species" not in said(report)


def test_dropping_dead_rows_that_held_no_tree_empties_no_plot(save):
    tally = save("plot,dbh,status\n1,30,live\n1,,dead\n2,25,live\n2,,dead\n")
    assert "filter-empties-plots" not in codes(cruise.volume(tally, plot_area=100, where="status!=dead"))
