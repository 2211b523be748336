import pytest
from helpers import assert_same, codes, example, pair, row, shuffled, value, warning

import cruise


def test_subsample_with_plots_equals_heights_in_the_tally():
    trees = example("plots.csv")
    counted, measured = trees.drop(columns=["height_m", "form_factor"]), trees.dropna()
    together = cruise.volume(trees, by="dbh_class")
    for told in (counted, counted.drop(columns="tree")):
        assert_same(cruise.volume(told, subsample=shuffled(measured), by="dbh_class"), together)
    apart = cruise.volume(counted.drop(columns=["tree", "dbh_cm"]), subsample=measured, by="species")
    assert "unmatched-subsample" in codes(apart)
    assert (value(together, "volume"), row(together, "volume").se) == pair(apart, "volume")


def test_a_filter_that_cannot_reach_the_subsample_is_warned_of(save):
    second = save("form_height\n5\n15\n", "s.csv")
    report = cruise.volume(save("plot,dbh\n1,20\n2,50\n"), baf=4, subsample=second, min_dbh=30)
    assert "--min-dbh" in warning(report, "filter-skips-subsample").message


@pytest.mark.parametrize(
    "header, cells",
    [
        pytest.param("painted", ("yes", "no"), id="a column that is not read"),
        pytest.param("logs", ("2", "3"), id="logs, with no log rule"),
    ],
)
@pytest.mark.parametrize("function", [cruise.volume, cruise.check])
def test_a_further_column_changes_nothing_of_a_subsample(save, function, header, cells):
    rows = ["1,30", "1,31", "2,20", "2,22"]
    options = {"baf": 4, "form_factor": 0.5, "subsample": save("plot,dbh,height\n1,30,20\n2,22,18\n", "s.csv")}
    tally = save(f"plot,dbh,{header}\n" + "".join(f"{own},{cells[i % 2]}\n" for i, own in enumerate(rows)))
    assert function(tally, **options).results == function(save("plot,dbh\n" + "\n".join(rows)), **options).results


def test_diameters_that_only_the_subsample_has_are_doubted_without_a_crash(save):
    tally = save("plot,tree,species,crew\n1,1,oak,a\n1,2,oak,b\n2,1,oak,a\n2,2,oak,b\n")
    second = save("plot,tree,dbh,form_height\n1,1,140,20\n2,1,150,18\n", "s.csv")
    for size, code in (({"baf": 4}, "doubtful-units"), ({"plot_area": 100}, "unusual-basal-area")):
        assert "=HEADER" in warning(cruise.check(tally, subsample=second, **size), code).remedy


def test_a_defect_in_the_tally_serves_beside_a_subsample_that_is_kept_apart(save):
    tally, second = save("plot,dbh,defect\n1,30,10\n1,40,10\n2,35,10\n"), save("dbh,height\n30,20\n35,20\n", "s.csv")
    assert value(cruise.volume(tally, baf=4, form_factor=0.5, subsample=second), "net_volume") == pytest.approx(54)


def test_a_subsamples_own_plot_numbers_are_not_looked_for_in_the_tally(save):
    second = save("PLT_CN,dbh,height\n901,30,20\n902,35,22\n", "s.csv")
    report = cruise.volume(save("plot,dbh\n1,30\n2,35\n"), baf=4, form_factor=0.5, subsample=second)
    assert value(report, "volume") == pytest.approx(42)
