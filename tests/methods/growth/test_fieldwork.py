"""A stand that is grown, thinned and partly killed by known amounts."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from helpers import row, trial

import cruise
from cruise.findings import Log
from cruise.methods.growth.fieldwork import fieldwork, pass_years
from cruise.options.option import Options
from cruise.simulation.stands import Scenario


def ground(**options):
    return Scenario(Options(options), Log(), *np.random.default_rng(5).spawn(2))


@cache
def truth():
    """Each component of volume, from the trees themselves."""
    site = ground()
    change = pass_years(site.stand(), 10, site.stand_rng)
    before, after = (
        np.pi * (stand.dbh / 200) ** 2 * stand.height * stand.form_factor / stand.hectares
        for stand in (change.before, change.after)
    )
    survived = ~(change.new | change.dead | change.cut)
    parts = {
        "start": before[~change.new].sum(),
        "end": after[survived | change.new].sum(),
        "survivors": (after - before)[survived].sum(),
        "ingrowth": after[change.new].sum(),
        "mortality": before[change.dead].sum(),
        "cut": before[change.cut].sum(),
    }
    return parts | {"net": parts["end"] - parts["start"], "gross": parts["survivors"] + parts["ingrowth"]}


@pytest.mark.parametrize(
    ("design", "count"),
    [
        pytest.param({"plot_area": 400}, 8, id="fixed plots"),
        pytest.param({"plot_area": 400, "measure_trees": 4}, 8, id="heights on every fourth tree"),
        pytest.param({"baf": 2}, 7, id="angle counts"),
    ],
)
def test_every_component_is_unbiased(design, count):
    tally = pd.DataFrame(fieldwork(ground(**design)).record(1, 2000)).rename(columns={"place": "plot"})
    rows = [found for found in cruise.growth(tally).results if found.quantity == "volume"]
    assert len(rows) == count
    for found in rows:
        assert found.estimate == pytest.approx(truth()[found.groups["component"]], abs=3 * found.se)
        assert found.e_pct < 4


def test_the_interval_of_net_change_holds_the_truth_at_thirty_plots():
    bias, error, coverage = trial("growth", "volume", plots=30, runs=800, plot_area=200)
    assert abs(bias) < 3 * error
    assert 93 <= coverage <= 97


@pytest.mark.parametrize("design", ["angle counts", "nested plots"])
def test_the_growth_of_survivors_is_unbiased_in_each_diameter_class(design):
    site = ground()
    change = pass_years(site.stand(), 10, site.stand_rng)
    before, after = change.before, change.after
    survived = ~(change.new | change.dead | change.cut)
    grown = np.pi * (after.dbh**2 - before.dbh**2) / 40_000 / before.hectares

    def reach(dbh):
        return dbh / (2 * np.sqrt(2)) if design == "angle counts" else np.where(dbh < 30, 6.0, 12.0)

    plot, tree, distance = after.pairs_within(after.random_points(3000, site.cruise_rng), float(reach(after.dbh).max()))
    visits = [pd.DataFrame({"plot": np.tile(np.arange(3000), 2), "year": np.repeat([2010, 2020], 3000)})]
    for year, stand, alive in ((2010, before, ~change.new), (2020, after, survived | change.new)):
        inside = alive[tree] & (distance <= reach(stand.dbh)[tree])
        dbh = stand.dbh[tree[inside]]
        size = {"baf": 2} if design == "angle counts" else {"plot_radius": reach(dbh)}
        visits.append(pd.DataFrame({"plot": plot[inside], "year": year, "tree": tree[inside], "dbh": dbh, **size}))
    report = cruise.growth(pd.concat(visits), by="dbh_class", class_width=10)
    for low in (10, 20, 30, 40):
        found = row(report, "basal_area", component="survivors", dbh_class=f"{low}-<{low + 10}")
        true = grown[survived & (before.dbh // 10 == low // 10)].sum()
        assert found.estimate == pytest.approx(true, abs=3 * found.se) and found.e_pct < 3
    by_class = {found.groups["component"] for found in report.results if "dbh_class" in found.groups}
    assert by_class == {"start", "survivors", "mortality", "cut"}


def test_the_crews_habit_chooses_the_height_trees():
    tally = pd.DataFrame(fieldwork(ground(measure="thickest")).record(1, 30)).query("visit == 1")
    assert tally["dbh"][tally["height"].notna()].mean() > 1.25 * tally["dbh"].mean()
