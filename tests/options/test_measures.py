"""An option that takes a measure may carry its unit."""

import pickle

import pytest
from helpers import assert_same, refusal, row, value
from pytest import approx

import cruise

TALLY = "plot,dbh\n1,30\n1,11\n2,25\n2,41\n3,18\n"


@pytest.mark.parametrize(
    ("written", "bare"),
    [
        ({"plot_area": "0.04ha"}, {"plot_area": 400}),
        ({"plot_area": "1/25 ha"}, {"plot_area": 400}),
        ({"plot_area": "400 m²"}, {"plot_area": 400}),
        ({"plot_area": "1/10ac"}, {"plot_area": 404.68564224}),
        ({"plot_area": "1/10", "units": "us"}, {"plot_area": 0.1, "units": "us"}),
        ({"plot_radius": "37.2ft"}, {"plot_radius": 11.33856}),
        ({"baf": "4m2/ha", "units": "us"}, {"baf": 17.424, "units": "us"}),
        ({"baf": 4, "min_dbh": "120mm", "area": "1.2km2"}, {"baf": 4, "min_dbh": 12, "area": 120}),
    ],
)
def test_a_unit_converts_the_option_and_not_the_results(save, written, bare):
    tally = save("plot,dbh,volume\n1,30,1\n1,11,0.1\n2,25,0.6\n2,41,2\n3,18,0.3\n" if "units" not in bare else TALLY)
    assert_same(cruise.volume(tally, **written), cruise.volume(tally, **bare))


def test_a_length_in_metres_beside_diameters_in_inches(save):
    report = cruise.deadwood(save("line,diameter_in\n1,10\n2,10\n"), length="20m")
    assert row(report, "volume").unit == "ft3/ac"
    assert value(report, "volume") == approx(3.141592654**2 / 8 * 25.4**2 / 20 * 14.291340)


def test_units_work_with_no_tally():
    assert_same(cruise.crowns(cover=50, mean_crown_area="0.002ha"), cruise.crowns(cover=50, mean_crown_area=20))
    small = {"runs": 5, "size": "200x200m"}
    assert_same(
        cruise.simulate("volume", plot_area="0.04ha", **small), cruise.simulate("volume", plot_area=400, **small)
    )


def test_the_unit_survives_settings_workers_and_pickles(save):
    save('plot-area = "1/25ha"\n', "cruise.toml")
    report = cruise.volume(save(TALLY), nest="12=4m")
    assert pickle.loads(pickle.dumps(report)).settings == {"plot_area": "0.04ha", "nest": ["12=4m"]}
    save(TALLY, "u.csv")
    stems = [own.estimate for own in cruise.batch(".", nest="12=4m", jobs=2).results if own.quantity == "stems"]
    assert stems == approx([value(report, "stems")] * 2)


@pytest.mark.parametrize("size", ["20m", "1/0ac", "400 parsecs", "0ha", "-1ha", "1,000m2", "1e400ha"])
def test_a_size_that_cannot_be_an_area_is_refused(save, size):
    assert "--plot-area" in refusal(cruise.volume, save(TALLY), plot_area=size).message
