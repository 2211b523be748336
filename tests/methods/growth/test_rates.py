"""Rates of mortality, cut and ingrowth, and diameter growth."""

import numpy as np
import pandas as pd
from helpers import example, jackknife, pair, value
from pytest import approx

import cruise

TREES = """plot,tree,year,species,status,dbh,nests
1,1,2010,oak,live,20,1
1,2,2010,ash,live,12,0
1,3,2010,oak,live,40,2
2,1,2010,oak,live,30,0
1,1,2015,oak,live,21,1
1,2,2015,ash,dead,,
1,3,2015,oak,cut,,
1,4,2015,ash,live,10,0
2,1,2015,oak,live,33,3
"""


def test_sheils_rates_for_the_stand_and_each_species(save):
    report = cruise.growth(save(TREES), plot_area=100, by="species", sum="nests")
    for component, share in (("mortality", 1 / 4), ("cut", 1 / 4), ("ingrowth", 1 / 3)):
        assert value(report, "rate_pct", component=component) == approx(100 * (1 - (1 - share) ** 0.2))
    assert value(report, "rate_pct", component="cut", species="oak") == approx(100 * (1 - (2 / 3) ** 0.2))
    assert value(report, "dbh_per_year", component="survivors") == approx(0.4)
    assert value(report, "sum_nests", component="net") == approx(50)


def test_an_angle_count_weighs_growth_by_first_stems_and_has_no_rate_of_ingrowth(save):
    report = cruise.growth(save(TREES), baf=2)
    assert value(report, "dbh_per_year", component="survivors") == approx(
        np.average([0.2, 0.6], weights=[1 / 400, 1 / 900])
    )
    assert {r.groups["component"] for r in report.results if r.quantity == "rate_pct"} == {"mortality", "cut"}


def test_the_error_is_that_of_deleting_each_plot():
    trees = example("remeasured.csv")

    def rate(part):
        return 100 * (1 - (1 - (part.status == "dead").sum() / (part.year == part.year.min()).sum()) ** 0.1)

    assert jackknife(rate, trees, "plot") == pair(cruise.growth(trees), "rate_pct", component="mortality")


def test_a_known_rate_is_recovered():
    draw, size = np.random.default_rng(3), 6000
    first = pd.DataFrame(
        {"plot": np.arange(size) // 20, "tree": np.arange(size), "year": 2000, "status": "live", "dbh": 20.0}
    )
    later = first.assign(year=2008, dbh=22.4, status=np.where(draw.random(size) < 0.98**8, "live", "dead"))
    report = cruise.growth(pd.concat([first, later]), plot_area=400)
    assert value(report, "rate_pct", component="mortality") == approx(2, abs=0.15)
    assert value(report, "dbh_per_year", component="survivors") == approx(0.3)
