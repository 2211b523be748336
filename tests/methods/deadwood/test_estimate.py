import numpy as np
import pytest
from helpers import (
    assert_parts_add_up,
    assert_same,
    example,
    figures,
    pair,
    refusal,
    shuffled,
    trial,
    value,
    warning,
)
from pytest import approx

import cruise


def test_the_estimator_is_unbiased_in_a_clumped_stand():
    bias, error, coverage = trial("deadwood", "volume", pattern="clumped", size="200x200", plots=100, runs=300)
    assert abs(bias) < 3 * error < 3
    assert 90 <= coverage <= 98


def test_identities():
    tally = example("logs.csv")
    assert_parts_add_up(cruise.deadwood, tally, "species", ["volume"])
    assert_same(cruise.deadwood(tally), cruise.deadwood(shuffled(tally)))
    us = cruise.deadwood(tally, units="us")
    assert value(us, "volume") == approx(value(cruise.deadwood(tally), "volume") * 4.356 / 0.3048)


@pytest.mark.parametrize(
    ("tally", "quantity", "expected"),
    [
        pytest.param(
            "line,length_m,diam_cm\n1,20,10\n1,20,20\n2,10,\n3,30,30\n",
            "volume",
            (28.7863, 8.24008),
            id="lines of unequal length",
        ),
        pytest.param(
            "line,length,slope,diameter\n1,20,75,10\n,,,20\n", "volume", (38.55314, None), id="slope shortens the line"
        ),
        pytest.param(
            "line,length,tilt,diameter\n1,10,60,10\n",
            "volume",
            (2.5 * np.pi**2, None),
            id="a tilted piece counts for more",
        ),
        pytest.param(
            "line,length,diameter,density\n1,10,10,0.4\n",
            "mass",
            (0.5 * np.pi**2, None),
            id="mass from a density column",
        ),
        pytest.param(
            "line,length,diameter,decay\n1,10,10,sound\n1,10,10,rotten\n",
            "mass",
            (0.875 * np.pi**2, None),
            id="decay as words",
        ),
        pytest.param(
            "line,length,diameter,decay\n1,10,10,sound\n1,10,10,4.0\n",
            "mass",
            (0.875 * np.pi**2, None),
            id="decay as a word and a class number",
        ),
    ],
)
def test_down_wood(save, tally, quantity, expected):
    assert expected == pair(cruise.deadwood(save(tally)), quantity)


def test_browns_formula_in_tons_an_acre(save):
    tally = save("line,count_1h,count_10h,count_100h,length_1h,length_10h,length_100h\n1,12,4,2,6,6,10\n")
    report = cruise.deadwood(tally, units="us")
    expected = 11.64 * 1.13 * np.array([12 * 0.0151 * 0.48 / 6, 4 * 0.289 * 0.48 / 6, 2 * 2.76 * 0.4 / 10])
    assert [value(report, f"mass_{size}h") for size in (1, 10, 100)] == approx(expected, rel=1e-3)
    own = cruise.deadwood(tally, units="us", fuel_constants=save("class,squared_diameter\n1-hr,0.0302\n", "f.csv"))
    assert value(own, "mass_1h") == approx(2 * value(report, "mass_1h"))


def test_twig_counts_repeated_on_a_lines_rows_count_once(save):
    header = "line,length,count_1h,length_1h,diameter\n"
    once, repeated = (cruise.deadwood(save(header + rows)) for rows in ("1,20,9,2,10\n", "1,20,9,2,10\n1,20,9,2,30\n"))
    assert value(once, "mass_1h") == value(repeated, "mass_1h") > 0


def test_a_piece_with_no_diameter_is_left_out_aloud(save):
    report = cruise.deadwood(save("line,species,diameter\n1,a,10\n1,a,-\n2,a,\n"), length=10)
    assert value(report, "volume") == approx(0.625 * np.pi**2)
    found = warning(report, "missing-dbh")
    assert (found.line, figures(found)) == (3, ["4"])  # the other such line


@pytest.mark.parametrize(
    ("tally", "options", "words"),
    [
        pytest.param(
            "line,length,diameter\n1,20,10\n1,25,20\n", {}, "line 3, column length", id="two lengths for one line"
        ),
        pytest.param(
            "line,length,diameter\n1,20,10\n2,25,20\n3,,9\n", {}, "no length for line 3", id="a line with no length"
        ),
        pytest.param(
            "line,length,diameter\n1,20,10\n2,25,20\n",
            {"plots": 3},
            "is unknown",
            id="an unlisted line among unequal lengths",
        ),
    ],
)
def test_refusals(save, tally, options, words):
    assert words in str(refusal(cruise.deadwood, save(tally), **options))


def test_a_fuel_sheet_says_that_its_large_pieces_were_not_read(save):
    tally = save("line,1-hr,1000-hr diam (cm)\n1,11,20\n2,18,20\n")
    found = warning(cruise.deadwood(tally, length=50), "unread-column")
    assert '--column "diameter=1000-hr diam (cm)"' in found.remedy
    report = cruise.deadwood(tally, length=50, column={"diameter": "1000-hr diam (cm)"})
    assert value(report, "volume") == approx(np.pi**2)


def test_the_lengths_of_pieces_point_to_the_option(save):
    assert "use --length" in refusal(cruise.deadwood, save("line,diameter,length\n1,20,4\n1,30,7\n2,25,3\n")).remedy


@pytest.mark.parametrize("options", [{"min_dbh": 7}, {"by": "diameter_class"}, {"where": "diameter>=7"}], ids=str)
def test_lines_with_no_wood_are_zeros_under_any_choice_of_sizes(save, options):
    assert pair(cruise.deadwood(save("line,length,diameter\n1,50,\n2,50,\n"), **options), "volume") == (0, 0)
