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
    row,
    said,
    shuffled,
    trial,
    value,
    warning,
)

import cruise

AREAS = {"A": 10, "B": 30}


def cruised(seed=3, size=600, share=0.25):
    """Two strata of clusters, with a rare species and borderline trees."""
    rng = np.random.default_rng(seed)
    trees = pd.DataFrame(
        {
            "stratum": rng.choice(list(AREAS), size),
            "cluster": rng.integers(12, size=size),
            "plot": rng.integers(3, size=size),
            "species": rng.choice(["oak", "ash", "yew"], size, p=[0.6, 0.36, 0.04]),
            "count": rng.choice([0.5, 1, 2], size),
            "dbh": rng.uniform(8, 70, size).round(1),
        }
    )
    level = trees.species.map({"oak": 1.0, "ash": 1.15, "yew": 0.6}) * np.exp(0.1 * np.sin(trees.cluster))
    height = (1.3 + level * (trees.dbh / (1.25 + 0.165 * trees.dbh)) ** 2 * rng.lognormal(0, 0.08, size)).round(1)
    return trees.assign(height=height.where(rng.random(size) < share))


def filled_heights(trees):
    """The curve, straight from its definition."""
    known = trees.dropna(subset="height")
    x, y, n = known.dbh / (known.dbh + 10), np.log(known.height), known["count"]
    dx, dy = x - np.average(x, weights=n), y - np.average(y, weights=n)
    beta = np.clip(((n * dx * dy).sum() + 0.03 * 2.7) / ((n * dx * dx).sum() + 0.03), 0, 6)
    sums = pd.DataFrame({"m": n, "bh": n * known.height, "bz": n * np.exp(beta * x)}).groupby(known.species).sum()
    overall = sums.bh.sum() / sums.bz.sum()
    levels = overall + sums.m / (sums.m + 3) * (sums.bh / sums.bz - overall)
    return trees.height.fillna(trees.species.map(levels).fillna(overall) * np.exp(beta * trees.dbh / (trees.dbh + 10)))


def volume_by_refitting(trees, species, by_curve):
    total = 0
    for name, part in trees.groupby("stratum"):
        b, counted = 2 * part["count"], part.height.isna()
        volume = b * 0.5 * filled_heights(part)
        if not by_curve:
            volume[counted] *= b[counted].sum() * volume[~counted].sum() / b[~counted].sum() / volume[counted].sum()
        chosen = volume[part.species == species] if species else volume
        total += AREAS[name] / 40 * chosen.sum() / part.groupby(["cluster", "plot"]).ngroups
    return total


@pytest.mark.parametrize("by_curve", [pytest.param(False, id="Song's total"), pytest.param(True, id="the curve's")])
@pytest.mark.parametrize(
    "species",
    [pytest.param(None, id="all"), pytest.param("oak", id="a common species"), pytest.param("yew", id="a rare one")],
)
def test_the_quick_error_is_that_of_refitting_without_each_cluster(species, by_curve):
    trees = cruised()
    report = cruise.volume(trees, baf=2, form_factor=0.5, area=AREAS, by="species", height_curve=by_curve)
    estimate, se = jackknife(lambda rest: volume_by_refitting(rest, species, by_curve), trees, "cluster", "stratum")
    found = row(report, "volume", **({"species": species} if species else {}))
    assert found.estimate == pytest.approx(estimate, rel=1e-9)
    assert found.se == pytest.approx(se, rel=0.004)


@pytest.mark.parametrize("by_curve", [False, True])
@pytest.mark.parametrize("column", ["species", "dbh_class"])
def test_parts_add_up(column, by_curve):
    options = {"baf": 2, "equation": "0.00006*dbh^1.8*height^1.1", "area": AREAS, "height_curve": by_curve}
    assert_parts_add_up(cruise.volume, cruised(), column, ["volume", "volume_total"], **options)


def test_row_order_and_rows_of_several_trees_change_nothing():
    trees = cruised().query("count >= 1")
    single = shuffled(trees.loc[trees.index.repeat(trees["count"])].assign(count=1))
    options = {"baf": 2, "form_factor": 0.5, "area": AREAS, "by": "species", "height_curve": True}
    assert_same(cruise.volume(trees, **options), cruise.volume(single, **options))


def test_us_units_give_the_same_trees():
    trees = cruised()
    imperial = trees.assign(dbh=trees.dbh / 2.54, height=trees.height / 0.3048)
    metric = cruise.volume(trees, baf=2, form_factor=0.5, area=AREAS, height_curve=True)
    us = cruise.volume(imperial, units="us", baf=2 * 4.356, form_factor=0.5, area=AREAS, height_curve=True)
    assert value(us, "lorey_height") * 0.3048 == pytest.approx(value(metric, "lorey_height"))
    assert value(us, "top_height") * 0.3048 == pytest.approx(value(metric, "top_height"))


def test_form_heights_get_the_same_curve_as_heights():
    trees = cruised()
    forms = trees.assign(form_height=trees.height / 2).drop(columns="height")
    one, other = (cruise.volume(t, baf=2, area=AREAS, by="species", height_curve=True) for t in (trees, forms))
    found = row(one, "volume", species="ash")
    assert found.estimate == pytest.approx(value(other, "volume", species="ash"), rel=1e-3)
    assert found.se == pytest.approx(row(other, "volume", species="ash").se, rel=1e-2)


def test_a_subsample_file_lends_its_curve(save):
    counted = save("plot,dbh\n" + "".join(f"{plot},{dbh}\n" for plot in range(6) for dbh in (12, 50)))
    measured = save("dbh,height\n" + "10,10\n30,22\n52,28\n" * 4, "s.csv")
    report = cruise.volume(counted, baf=4, form_factor=0.5, subsample=measured, by="dbh_class")
    assert value(report, "form_height", dbh_class="10-<15") < 0.5 * value(report, "form_height", dbh_class="50-<55")


def test_with_every_fifth_height_each_class_is_near_its_truth():
    cruise.simulate("volume", plots=1200, runs=1, write_tally="all.csv")
    full = pd.read_csv("all.csv").assign(stand=lambda trees: (trees["plot"] - 1) // 30)
    fifth = full.assign(height_m=full.height_m.where(np.arange(len(full)) % 5 == 0))

    def by_class(trees):
        frame = cruise.volume(trees, by="dbh_class", class_width=10).to_frame()
        return frame.query("quantity == 'volume' and dbh_class != ''").groupby("dbh_class").estimate.sum()

    truth = by_class(full)
    enough = truth[truth > 0.005 * truth.sum()].index
    assert len(enough) >= 5
    assert (by_class(fifth) / truth)[enough].tolist() == pytest.approx([1] * len(enough), abs=0.05)


@pytest.mark.parametrize("habit", ["random", "proportional"])
def test_the_curve_is_unbiased_and_its_interval_holds(habit):
    bias, error, coverage = trial("volume", "volume", measure=habit, height_curve=True, runs=1000)
    assert abs(bias) < 0.5 + 2 * error
    assert 93 <= coverage <= 97


def test_measuring_the_larger_trees_biases_the_mean_form_height():
    assert trial("volume", "volume", measure="proportional", runs=200)[0] > 4


def test_fair_subsamples_are_seldom_warned_of():
    cruise.simulate("volume", plots=30 * 150, measure="random", runs=1, write_tally="all.csv")
    cruises = pd.read_csv("all.csv")
    alarms = [codes(cruise.volume(trees)) for _, trees in cruises.groupby((cruises["plot"] - 1) // 30)]
    assert sum("biased-height-sample" in found for found in alarms) < 0.03 * len(alarms)


def test_an_unfair_subsample_is_warned_of_with_both_totals(save):
    rows = "".join(f"{plot},fir,1,40,30\n{plot},fir,6,40,\n{plot},birch,1,15,12\n" for plot in range(6))
    tally = save("plot,species,count,dbh,height\n" + rows)
    found = warning(cruise.volume(tally, baf=4, form_factor=0.5), "biased-height-sample")
    assert figures(found) == ["336", "441"] and "m³/ha" in found.message and "--height-curve" in found.remedy
    followed = cruise.volume(tally, baf=4, form_factor=0.5, height_curve=True)
    assert value(followed, "volume") == pytest.approx(441.38, abs=0.1)
    assert not codes(followed)


@pytest.mark.parametrize("by_curve", [False, True])
def test_heights_of_the_thickest_trees_are_warned_of(by_curve):
    cruise.simulate("volume", measure="thickest", runs=1, write_tally="t.csv")
    found = warning(cruise.volume("t.csv", height_curve=by_curve), "biased-height-sample")
    assert "--height-curve" not in found.remedy  # the curve mends an unfair sample, but not this one


def test_the_curves_total_is_printed_beside_songs(cli):
    example("plots.csv").to_csv("t.csv", index=False)
    (line,) = [line for line in cli("volume", "t.csv", "--detail").stdout.splitlines() if "by height curve" in line]
    assert f"{value(cruise.volume('t.csv', height_curve=True), 'volume'):.1f}" in line


@pytest.mark.parametrize(
    ("heights", "note"),
    [
        pytest.param([(30, 24)], "standard shape", id="one height"),
        pytest.param([(30, 22), (30, 24), (30, 26), (30, 25)], "standard shape", id="one dbh"),
        pytest.param([(10, 30), (20, 22), (40, 15), (60, 8)] * 3, "is flat", id="heights that fall with dbh"),
        pytest.param([(20, 2), (22, 9), (26, 30), (30, 60)] * 5, "maximum slope", id="heights that shoot up"),
        pytest.param([(15, 14), (25, 20), (35, 25), (70, 3)], "", id="a broken top"),
    ],
)
def test_awkward_heights_give_a_curve_that_neither_falls_nor_runs_away(heights, note):
    measured = pd.DataFrame(heights, columns=["dbh", "height"])
    trees = pd.concat([measured, pd.DataFrame({"dbh": [1, 5, 15, 30, 60, 120, 240]})], ignore_index=True)
    report = cruise.volume(trees.assign(plot=trees.index % 3), baf=4, form_factor=0.5, height_curve=True, per_tree=True)
    filled = [r.estimate for r in report.results if r.quantity == "tree_height" and r.method == "filled"]
    assert filled == sorted(filled)
    assert filled[0] >= 1.3
    assert filled[-1] < 2.1 * measured.height.max()
    assert note in said(report)


def test_top_height_takes_the_last_tree_in_part_and_ties_alike(save):
    """Each tree is 40 stems/ha: 50 cm and then 1.5 of the two at 40 cm make the 100."""
    rows = "1,50,30\n1,40,28\n1,40,24\n1,20,15\n2,30,22\n3,,\n"
    report = cruise.volume(save("plot,dbh,height\n" + rows), plot_area=250, form_factor=0.5, height_curve=True)
    assert value(report, "top_dbh") == pytest.approx((0.4 * 50 + 0.6 * 40 + 30) / 2)
    assert value(report, "top_height") == pytest.approx((0.4 * 30 + 0.6 * 26 + 22) / 2)


def test_top_height_from_a_subsample_is_near_that_from_every_height():
    options = {"baf": 2, "form_factor": 0.5, "area": AREAS, "height_curve": True}
    every, some = (row(cruise.volume(cruised(share=share), **options), "top_height") for share in (1, 0.25))
    assert abs(some.estimate - every.estimate) < 2 * some.se
    assert some.se > every.se


def test_listed_trees_add_up_to_the_stand():
    report = cruise.volume(example("plots.csv"), per_tree=True)
    trees = report.to_frame().query("tree != ''").pivot(index=["plot", "tree"], columns="quantity", values="estimate")
    assert len(trees) == 271
    assert (trees.tree_volume * trees.stems).sum() / 36 == pytest.approx(value(report, "volume"))
    assert sum(r.method == "measured" for r in report.results if r.quantity == "tree_height") == 68


def test_a_small_group_of_a_huge_sample_keeps_its_error(monkeypatch):
    rng = np.random.default_rng(1)
    trees = cruised(size=40_000).assign(cluster=rng.integers(4000, size=40_000), kind=rng.integers(12, size=40_000))
    options = {"baf": 2, "form_factor": 0.5, "area": AREAS, "by": "kind"}
    exact = cruise.volume(trees, **options).to_frame()
    monkeypatch.setattr("cruise.sampling.tabulate._MOST_REPLICATES", 0)
    thinned = cruise.volume(trees, **options).to_frame()
    assert thinned.estimate.tolist() == pytest.approx(exact.estimate.tolist())
    assert thinned.se.tolist() == pytest.approx(exact.se.tolist(), rel=0.01)
    assert not thinned.se.equals(exact.se)


def test_working_in_blocks_changes_nothing(monkeypatch):
    options = {"baf": 2, "form_factor": 0.5, "area": AREAS, "by": "species"}
    at_once = cruise.volume(cruised(), **options)
    for module in ("arrays", "trees.tree_list"):
        monkeypatch.setattr(f"cruise.{module}.BLOCK", 37)
    assert_same(at_once, cruise.volume(cruised(), **options))


def test_count_trees_with_no_dbh_count_towards_the_top_hundred(save):
    tally = save(
        "plot,dbh,height,count\n" + "".join(f"{plot},40,25,1\n{plot},20,16,1\n{plot},,,6\n" for plot in range(6))
    )
    report = cruise.volume(tally, baf=4, form_factor=0.5, height_curve=True)
    assert (value(report, "top_dbh"), value(report, "top_height")) == pytest.approx((40, 25))
    assert "75 %" in warning(report, "low-top-height").message
