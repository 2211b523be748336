import numpy as np
import pytest
from helpers import assert_parts_add_up, example, pair, value, warning
from pytest import approx

import cruise


def test_what_cannot_be_computed_is_blank_with_a_reason(save):
    report = cruise.volume(save("stratum,plot,count\nhill,1,2\nhill,2,1\nbog,3,3\n"), baf=4, area={"hill": 5, "bog": 5})
    assert (9, None) == pair(report, "basal_area")
    assert "stratum bog" in warning(report, "one-sample-unit").message
    report = cruise.volume(save("plot,count,form_height\n1,2,10\n2,1,\n"), baf=4)
    assert (60, None) == pair(report, "volume")
    assert "volume" in warning(report, "few-measured-trees").message


@pytest.mark.parametrize("column", ["species", "dbh_class"])
@pytest.mark.parametrize(
    "options",
    [
        pytest.param({}, id="jackknife"),
        pytest.param({"variance": "product"}, id="product variance"),
        pytest.param({"ratio_by": "species"}, id="a ratio for each species"),
    ],
)
def test_tables_add_up(column, options):
    trees = example("plots.csv")
    trees.loc[5:9, "dbh_cm"] = np.nan
    assert_parts_add_up(cruise.volume, trees, column, ["volume", "basal_area", "stems"], **options)


def test_plot_values_average_to_the_estimate():
    report = cruise.volume(example("plots.csv"), per_plot=True, plots=38)
    plots = [r.estimate for r in report.results if r.quantity == "volume" and "plot" in r.groups]
    assert (len(plots), plots.count(0)) == (38, 3)
    assert np.mean(plots) == approx(value(report, "volume"))


def test_required_plots_use_students_t(save):
    tally = save("plot,count,form_height\n1,2,10\n2,1,10\n3,0,\n4,3,10\n")
    assert value(cruise.volume(tally, baf=4, margin=20), "required_units") == 74
    assert value(cruise.volume(tally, baf=4, margin=20, t=2), "required_units") == 75


def test_loreys_height_of_the_whole_needs_every_stratum(save):
    tally = save("stratum,plot,dbh,height\nA,1,30,30\nA,2,30,32\nB,1,15,\nB,2,15,\n")
    report = cruise.volume(tally, baf=4, area={"A": 1, "B": 9})
    assert (value(report, "lorey_height"), value(report, "lorey_height", stratum="A")) == (None, 31)
