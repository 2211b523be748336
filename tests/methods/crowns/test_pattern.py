import numpy as np
import pandas as pd
import pytest
from helpers import assert_same, codes, example, noted, refusal, said, shuffled, value, warning
from pytest import approx

import cruise
from cruise.methods.crowns.pattern import pattern_z

MAPPED = example("crownmap.csv")
Z = value(cruise.crowns(MAPPED), "pattern_z")


def surveyed(stands, plots, **design):
    """A tally of so many stands, each of so many plots in one model stand."""
    setting = {"stems": 800, "cover": 50, "size": "900x900", "plot_area": 2500, **design}
    cruise.simulate("crowns", plots=stands * plots, runs=1, positions=True, write_tally="t.csv", **setting)
    crowns = pd.read_csv("t.csv")
    return crowns.assign(stand=(crowns["plot"] - 1) // plots)


def test_two_crowns_by_hand():
    """One pair, 3 m apart along a side of 20 m. The smaller crown may lie from 2 m out to D, with none above both."""
    reach, weight = 0.7 * np.sqrt(400 / 2), 1 / (1 - 3 / 20)
    expected = np.pi * (reach**2 - 2**2) / 400
    z = pattern_z(np.array([[5.0, 5], [8, 5]]), np.array([2.0, 1]), np.zeros(2, int), np.array([[20.0, 20]]))
    assert z == approx(2.5 * (np.sqrt(1.25) - np.sqrt(expected / weight)))


def test_about_one_random_stand_in_twenty_fails():
    z = cruise.crowns(surveyed(100, 2, size="700x700")).to_frame().query("quantity == 'pattern_z'").estimate
    assert z.mean() == approx(0, abs=0.3)
    assert z.std() == approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("pattern", "words"),
    [pytest.param("grid", "evenly", id="a plantation"), pytest.param("clumped", "clump", id="clumps")],
)
def test_a_stand_that_is_not_random_is_not_trusted(pattern, words):
    report = cruise.crowns(surveyed(1, 6, pattern=pattern, size="300x300"))
    assert words in warning(report, "not-random").message


def test_a_stand_that_passes_is_told_nothing_and_one_with_no_positions_is():
    passed = cruise.crowns(MAPPED)
    assert "not-random" not in codes(passed) and "random" not in noted(passed)
    plain = cruise.crowns(MAPPED.drop(columns=["x_m", "y_m"]))
    assert "record each crown's x and y" in said(plain)
    assert cruise.crowns(MAPPED).results[:-1] == plain.results


@pytest.mark.parametrize(
    ("tally", "options"),
    [
        pytest.param(shuffled(MAPPED), {}, id="row order"),
        pytest.param(MAPPED.assign(x_m=MAPPED.x_m + 500_000 + 70 * MAPPED["plot"]), {}, id="a map grid"),
        pytest.param(MAPPED.rename(columns={"x_m": "northing", "y_m": "easting"}), {}, id="axes swapped"),
        pytest.param(MAPPED.assign(x_ft=MAPPED.x_m / 0.3048).drop(columns="x_m"), {}, id="feet"),
        pytest.param(MAPPED, {"where": "species=beech"}, id="a filter, since every crown hides others"),
        pytest.param(MAPPED.drop(columns="plot_area_m2"), {"plot_sides": "50x50"}, id="sides for an area"),
    ],
)
def test_what_does_not_move_z(tally, options):
    assert value(cruise.crowns(tally, **options), "pattern_z") == approx(Z)


def test_oblong_plots_need_their_sides_in_either_order():
    strips = MAPPED[MAPPED.y_m < 20].assign(plot_area_m2=1000)
    square = cruise.crowns(strips)
    assert value(square, "pattern_z") is None
    assert "--plot-sides" in warning(square, "crown-positions").remedy
    assert abs(value(cruise.crowns(strips, plot_sides="50x20"), "pattern_z")) < 1.96
    assert_same(cruise.crowns(strips, plot_sides="50x20"), cruise.crowns(strips, plot_sides=(20, 50)))
    assert "plot area is 1000" in refusal(cruise.crowns, strips, plot_sides="50x50").message


@pytest.mark.parametrize(
    ("tally", "options", "code", "fact"),
    [
        pytest.param(MAPPED[::40], {}, None, "fewer than 20 crowns", id="few crowns"),
        pytest.param(MAPPED, {"cover": 85}, None, "its cover is above 80 %", id="a closed canopy"),
        pytest.param(
            MAPPED.assign(x_m=MAPPED.x_m.mask(MAPPED.index == 3)),
            {},
            "crown-positions",
            "line 5",
            id="a blank position",
        ),
        pytest.param(
            MAPPED.assign(x_m=MAPPED.x_m / 1e5, y_m=MAPPED.y_m / 1e5),
            {},
            "crown-positions",
            "--plot-sides",
            id="degrees",
        ),
        pytest.param(MAPPED.drop(columns="plot_area_m2"), {}, None, "size of the plots", id="no plot size"),
        pytest.param(MAPPED.assign(x_m="left"), {}, None, "was not tested", id="an x that is no position"),
    ],
)
def test_where_there_is_no_verdict_the_estimate_stands(cli, save, tally, options, code, fact):
    report = cruise.crowns(tally, **options)
    assert fact in (str(warning(report, code)) if code else said(report))
    assert value(report, "stems") == value(cruise.crowns(tally.drop(columns=["x_m", "y_m"]), **options), "stems")
    printed = cli("crowns", save(tally.to_csv(index=False)), *(f"--{k}={v}" for k, v in options.items())).output
    assert "found no sign" not in printed
    assert "[not-random]" not in printed
