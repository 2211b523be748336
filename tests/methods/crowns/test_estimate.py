import numpy as np
import pandas as pd
import pytest
from helpers import (
    assert_parts_add_up,
    assert_same,
    codes,
    example,
    jackknife,
    refusal,
    row,
    shuffled,
    trial,
    value,
    warning,
    warnings,
)
from pytest import approx
from scipy import integrate, optimize, special, stats

import cruise
from cruise.simulation import discs

RULES = ("weibull", "sequential")


def test_equation_1():
    assert value(cruise.crowns(cover=60, mean_crown_area=10), "stems") == approx(916.2907)
    assert value(cruise.crowns(cover=0.6, mean_crown_area=10 / 0.3048**2, units="us"), "stems") == approx(
        916.2907 * 0.40468564
    )
    covers = pd.DataFrame({"plot": [1, 2, 3], "cover": [50, 60, 70]})
    assert value(cruise.crowns(covers, mean_crown_area=10), "stems") == approx(916.2907)


def test_the_fit_equals_a_direct_maximum_of_equation_2():
    crowns = example("crowns.csv")
    areas, c = (
        np.pi * crowns.crown_diameter_m**2 / 4,
        -np.log(1 - crowns.groupby("plot").cover_pct.first().mean() / 100),
    )

    def cost(parameters):
        def seen(z):
            larger = special.gammaincc(1 + 1 / parameters[0], (z / parameters[1]) ** parameters[0])
            return np.exp(-c * larger) * stats.weibull_min.pdf(z, parameters[0], scale=parameters[1])

        return -np.log(seen(areas) / integrate.fixed_quad(seen, 0, 100, n=200)[0]).sum()

    shape, scale = optimize.minimize(cost, [2, 12], method="Nelder-Mead").x
    assert value(cruise.crowns(crowns), "stems") == approx(
        10_000 * c / (scale * special.gamma(1 + 1 / shape)), rel=3e-4
    )


def test_the_sequence_by_hand():
    second = np.exp(0.3)
    third = np.exp(0.3 + 0.2 * second)
    report = cruise.crowns(pd.DataFrame({"crown_area": [10, 30, 20]}), plot_area=100)
    assert value(report, "stems") == approx(100 * (1 + second + third))


@pytest.mark.parametrize("estimator", RULES)
def test_the_linear_step_is_near_the_true_jackknife(estimator):
    crowns = example("crowns.csv")
    se = jackknife(lambda part: value(cruise.crowns(part, estimator=estimator), "stems"), crowns, "plot")[1]
    assert row(cruise.crowns(crowns, estimator=estimator), "stems").se == approx(se, rel=0.05)


@pytest.mark.parametrize("estimator", RULES)
def test_mehtatalos_thousand_trees_are_recovered(estimator):
    setting = {"stems": 1000, "mean_crown_area": 9, "plot_area": 900, "estimator": estimator}
    bias, _, coverage = trial("crowns", "stems", size="700x700", runs=100, **setting)
    assert abs(bias) < 2
    assert coverage >= 88


@pytest.mark.parametrize("estimator", RULES)
def test_the_bootstrap_matches_the_spread_between_real_plots(estimator):
    cruise.simulate(
        "crowns", stems=1000, mean_crown_area=9, size="700x700", plots=200, plot_area=2500, runs=1, write_tally="t.csv"
    )
    crowns = pd.read_csv("t.csv")
    between = row(cruise.crowns(crowns, estimator=estimator), "stems").se * np.sqrt(200)
    one, again = (
        row(cruise.crowns(crowns[crowns["plot"] == 1], estimator=estimator, seed=3), "stems") for _ in range(2)
    )
    assert one == again
    assert one.n == 1
    assert one.se == approx(between, rel=0.3)


def test_identities():
    crowns = example("crowns.csv")
    assert_parts_add_up(cruise.crowns, crowns, "species", ["stems", "stems_seen"])
    assert_same(cruise.crowns(crowns), cruise.crowns(shuffled(crowns)))
    radii = crowns.assign(crown_radius_ft=crowns.pop("crown_diameter_m") / 0.6096)
    assert_same(cruise.crowns(example("crowns.csv")), cruise.crowns(radii, units="metric"))


def test_discs_wrap_at_the_edges():
    places, radius = np.array([[0.5, 0.5], [19.5, 19.5], [10, 10]]), np.array([3, 1, 2])
    assert discs.visible_from_above(places, radius, (20, 20)).tolist() == [True, False, True]
    assert discs.canopy_raster(places, radius, (20, 20), 1e6).mean() == approx(13 * np.pi / 400, rel=0.02)


def test_a_strained_model_is_reported():
    crowns = example("crowns.csv")
    assert any("80 %" in found.message for found in warnings(cruise.crowns(crowns, cover=90), "crown-cover"))
    assert "30 %" in warning(cruise.crowns(crowns, cover=30, estimator="sequential"), "crown-cover").message
    copies = pd.concat([crowns.assign(plot=crowns["plot"] + 100 * copy) for copy in range(6)])
    assert "E%" in warning(cruise.crowns(copies), "few-crowns").message
    alike = cruise.crowns(pd.DataFrame({"crown_area": [9] * 20}), cover=50)
    assert value(alike, "stems") is None
    assert "no-estimate" in codes(alike)
    assert "below 100" in refusal(cruise.crowns, cover=100, mean_crown_area=10).message


def test_covers_of_many_stands_are_those_of_each_raster():
    rng = np.random.default_rng(1)
    places, radius, stand = rng.random((300, 2)) * 30, rng.uniform(0.5, 3, 300), np.arange(300) % 3
    each = [(places[stand == number], radius[stand == number], (30, 30)) for number in range(3)]
    rasters = [discs.canopy_raster(*one, 1e6).mean() for one in each]
    assert discs.cover_fractions(places, radius, 30, stand) == approx(rasters, abs=0.01)
    assert (
        discs.visible_from_above(places, radius, (30, 30), stand)[stand == 1].tolist()
        == discs.visible_from_above(*each[1]).tolist()
    )


def test_the_error_of_a_sparse_lone_plot_is_that_of_a_poisson_count():
    """100 trees that hardly touch: their number varies by its root."""
    assert row(cruise.crowns(cover=1, mean_crown_area=1, plot_area=10_000), "stems").se == approx(10, rel=0.15)


def test_several_plots_get_a_skew_interval_and_a_lone_plot_an_even_one():
    crowns = example("crowns.csv")
    skew, student = (row(cruise.crowns(example("crownmap.csv"), interval=name), "stems") for name in (None, "student"))
    assert skew.upper - skew.lower > 1.01 * (student.upper - student.lower)
    lone = cruise.crowns(crowns[crowns["plot"] == 1], by="species")
    for found in (row(lone, "stems"), row(lone, "stems_seen"), row(lone, "stems", species="spruce")):
        assert found.upper - found.estimate == approx(found.estimate - found.lower, rel=0.02)


def test_two_widths_of_a_crown_are_averaged():
    crowns = pd.DataFrame({"plot": np.arange(40) % 4, "crown_diameter": np.linspace(2, 6, 40).round(1)})
    widths = crowns[["plot"]].assign(ns=crowns.crown_diameter + 0.5, ew=crowns.crown_diameter - 0.5)
    assert_same(cruise.crowns(widths, plot_area=900, across="mean=ns,ew"), cruise.crowns(crowns, plot_area=900))


def test_a_plot_size_alone_does_not_point_to_volume(save):
    assert "cruise volume" not in refusal(cruise.crowns, save("plot,shape\n1,4.5\n2,3.5\n"), plot_area=900).remedy
