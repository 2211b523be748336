import numpy as np
import pandas as pd
import pytest
from helpers import assert_same, example, pair, refusal, row, said, shuffled, trial, value, warning
from pytest import approx

import cruise


def song_stand(points, trees, sd_basal_area, form_height, sd_form_height, basal_area):
    """A tally with the moments of Song's Table 1."""
    baf, rng = basal_area * points / trees, np.random.default_rng(0)
    counts = np.full(points, trees // points) + (np.arange(points) < trees % points)
    while (gap := sd_basal_area - baf * counts.std(ddof=1)) > 0.004:
        giver, taker = rng.choice(points, 2, replace=False)
        if counts[giver] > 1 and 0 <= counts[taker] - counts[giver] <= 30 * gap:
            counts[giver], counts[taker] = counts[giver] - 1, counts[taker] + 1
    scores = rng.normal(size=trees)
    heights = form_height + sd_form_height * (scores - scores.mean()) / scores.std(ddof=1)
    return pd.DataFrame({"plot": np.repeat(np.arange(points), counts), "form_height": heights, "baf": baf})


@pytest.mark.parametrize(
    ("stand", "volume", "se", "e_pct", "se_basal_area"),
    [
        pytest.param((120, 945, 11.94, 12.05, 2.23, 36.16), 435.72, 13.40, 3.07, 1.09, id="the stand of 120 points"),
        pytest.param((137, 882, 14.29, 11.10, 1.92, 29.56), 328.12, 13.70, 4.17, 1.22, id="the stand of 137 points"),
    ],
)
def test_song_table_1(stand, volume, se, e_pct, se_basal_area):
    report = cruise.volume(song_stand(*stand), variance="product")
    found = row(report, "volume")
    assert (found.estimate, found.se, found.e_pct) == approx((volume, se, e_pct), abs=0.02)
    assert row(report, "basal_area").se == approx(se_basal_area, abs=0.006)
    assert row(report, "form_height").se == approx(stand[4] / stand[1] ** 0.5)


@pytest.mark.parametrize(
    ("tally", "options", "quantity", "expected"),
    [
        pytest.param(
            "plot,species,dbh\n1,a,30\n1,a,40\n2,a,30\n3,,\n",
            {"baf": 4},
            "basal_area",
            (4, 2.309401),
            id="a blank row is an empty plot",
        ),
        pytest.param(
            "plot,dbh\n1,30\n1,40\n3,30\n",
            {"baf": 4, "plots": 3},
            "basal_area",
            (4, 2.309401),
            id="--plots adds the unlisted empty plot",
        ),
        pytest.param(
            "plot,dbh\n1,30\n1,40\n2,30\n3,8\n",
            {"baf": 4, "min_dbh": 10},
            "basal_area",
            (4, 2.309401),
            id="a plot emptied by --min-dbh still counts",
        ),
        pytest.param(
            "plot,species\n1,a\n1,a\n2,a\n3,no trees\n",
            {"baf": 4},
            "basal_area",
            (4, 2.309401),
            id="'no trees' marks an empty plot",
        ),
        pytest.param(
            "plot,species\n1,a\n1,b\n2,a\n3,c\n",
            {"baf": 4, "where": {"species": ["A", "b"]}},
            "basal_area",
            (4, 2.309401),
            id="a plot emptied by --where still counts",
        ),
        pytest.param(
            "plot,plot_fraction,count\n1,1,5.5\n2,0.5,3\n",
            {"baf": 4},
            "basal_area",
            (23, 1),
            id="a half plot counts double",
        ),
        pytest.param(
            "plot,count,slope\n1,2,75\n2,2,0\n",
            {"baf": 4, "slope_correction": True},
            "basal_area",
            (9, 1),
            id="slope in per cent is corrected",
        ),
        pytest.param(
            "plot,count,slope_deg\n1,2,60\n2,2,0\n",
            {"baf": 4, "slope_correction": True},
            "basal_area",
            (12, 4),
            id="slope in degrees is corrected",
        ),
        pytest.param(
            "plot,count,slope\n1,2,75\n2,2,0\n",
            {"baf": 4},
            "basal_area",
            (8, 0),
            id="slope is ignored unless asked for",
        ),
        pytest.param("plot,count,baf\n1,1,2\n1,1,\n2,2,4\n", {}, "basal_area", (6, 2), id="each plot has its own baf"),
        pytest.param("count\n2\n4\n", {"baf": 4}, "basal_area", (12, 4), id="bare counts are one plot a row"),
        pytest.param(
            "plot,count,form_height\n1,2,10\n2,1,10\n",
            {"baf": 4, "area": 10},
            "volume_total",
            (600, 200),
            id="area gives the total",
        ),
        pytest.param(
            "plot,dbh,plot_area\n1,40,500\n1,10,100\n2,35,500\n2,30,500\n",
            {},
            "stems",
            (80, 40),
            id="nested fixed plots",
        ),
        pytest.param(
            "plot,dbh,baf,plot_area\n1,20,4,\n1,5,,10\n2,20,4,\n",
            {},
            "stems",
            (627.324, 500),
            id="a prism with a fixed plot for saplings",
        ),
        pytest.param(
            "plot,species\n1,a\n1,a\n2,a\n",
            {"plot_radius": 5.641896},
            "stems",
            (150, 50),
            id="a radius gives the plot area",
        ),
        pytest.param(
            "volume\n10\n20\n",
            {"plot_area": 1000, "area": 0.4, "fpc": True},
            "volume",
            (150, 50 * 0.5**0.5),
            id="the finite correction shrinks the error",
        ),
        pytest.param(
            "plot,dbh,height\n1,20,20\n1,30,25\n2,40,30\n",
            {"baf": 4, "equation": "0.00004*dbh^2*height"},
            "volume",
            (76.3944, 15.2789),
            id="volume from an equation",
        ),
        pytest.param(
            "plot,dbh,height\n1,20,20\n2,40,30\n", {"baf": 4}, "volume", (50, 10), id="the default form factor"
        ),
        pytest.param(
            "plot,species,dbh,volume\n1,a,20,0\n2,a,20,0.314159\n",
            {"baf": 4},
            "volume",
            (20, 20),
            id="a tree of zero volume is measured",
        ),
        pytest.param(
            "plot,count,form_height\n1,1,10\n1,1,12\n2,1,15\n3,1,11\n3,1,12\n3,1,13\n4,4,\n5,2,\n",
            {"baf": 4, "variance": "double"},
            "volume",
            (116.8, 19.5065),
            id="the double-sampling variance",
        ),
    ],
)
def test_plain_arithmetic(save, tally, options, quantity, expected):
    assert expected == pair(cruise.volume(save(tally), **options), quantity)


def test_row_order_changes_nothing():
    trees = example("plots.csv")
    assert_same(
        cruise.volume(trees, by=["species", "dbh_class"]), cruise.volume(shuffled(trees), by=["species", "dbh_class"])
    )


def test_us_units_convert_exactly():
    trees = example("plots.csv")
    square_feet_an_acre = 43_560 / 10_000
    us = trees.assign(baf=4 * square_feet_an_acre, dbh_in=trees.dbh_cm / 2.54, height_ft=trees.height_m / 0.3048)
    metric, report = (
        cruise.volume(trees, area=4.0468564224),
        cruise.volume(us.drop(columns=["dbh_cm", "height_m"]), area=10),
    )
    factors = {
        "volume": square_feet_an_acre / 0.3048,
        "stems": 0.40468564224,
        "qmd": 1 / 2.54,
        "volume_total": 0.3048**-3,
    }
    for quantity, factor in factors.items():
        assert (value(metric, quantity) * factor, row(metric, quantity).se * factor) == pair(report, quantity)
    assert row(report, "volume").unit == "ft3/ac"


def test_board_feet_stay_board_feet(save):
    report = cruise.volume(save("plot,dbh_in,volume_bf\n1,12,100\n2,12,200\n"), plot_area=0.1)
    assert (1500, 500) == pair(report, "volume")
    assert row(report, "volume").unit == "bf/ac"


@pytest.mark.parametrize(
    "design",
    [
        pytest.param({}, id="prism points"),
        pytest.param({"plot_area": 300}, id="fixed plots"),
        pytest.param({"measure_trees": 10}, id="a subsample of trees"),
        pytest.param({"measure_plots": 5}, id="a subsample of plots"),
    ],
)
def test_a_known_stand_is_recovered(design):
    bias, error, coverage = trial("volume", "volume", pattern="clumped", size="300x300", runs=800, **design)
    assert abs(bias) < 3.5 * error
    assert 92 <= coverage <= 97


@pytest.mark.parametrize(
    ("tally", "options", "words"),
    [
        pytest.param("plot,dbh\n1,30\n2,40\n", {"baf": None}, "--baf", id="no baf or plot size"),
        pytest.param("plot,dbh\n1,300\n2,400\n", {}, "dbh_mm=dbh", id="dbh looks like millimetres"),
        pytest.param("plot,dbh\n1,0.3\n2,0.4\n", {}, "dbh_m=dbh", id="dbh looks like metres"),
        pytest.param("plot,dbh,volume\n1,30,700\n2,40,1300\n", {}, "volume_dm3", id="volume looks like litres"),
        pytest.param(
            "plot,dbh,plot_area\n1,30,0.05\n", {"baf": None}, "plot_area_ha", id="plot area looks like hectares"
        ),
        pytest.param("plot,dbh\n1,30\n1,\n2,40\n", {}, "line 3", id="a tree has no dbh"),
        pytest.param("plot,dbh\n1,30\n2,-4\n", {}, "line 3, column dbh, value '-4'", id="a negative dbh"),
        pytest.param("plot,dbh\n1,30\n2,40\n", {"plots": 1}, "has 2 plots", id="--plots is below the plots tallied"),
        pytest.param("plot,dbh\n1,30\n2,40\n", {"fpc": True}, "fixed plots", id="--fpc on prism points"),
        pytest.param("plot,dbh\n1,30\n2,40\n", {"by": "dhb"}, "'dhb'", id="--by names no column"),
        pytest.param(
            "plot,dbh\n1,30\n2,10\n",
            {"equation": "0.001*dbh^2-0.2"},
            "line 3",
            id="the equation gives a negative volume",
        ),
        pytest.param("plot,dbh,area\n1,30,5\n2,40,6\n", {}, "line 3", id="the area differs between rows"),
        pytest.param(
            "plot,dbh,baf,plot_area\n1,30,4,100\n", {"baf": None}, "both", id="a tree has both a baf and a plot area"
        ),
        pytest.param("line,length,diameter\n1,20,10\n", {}, "cruise deadwood", id="a deadwood tally"),
    ],
)
def test_refusals(save, tally, options, words):
    finding = refusal(cruise.volume, save(tally), **{"baf": 4} | options)
    assert words in str(finding)
    assert finding.file and finding.remedy


@pytest.mark.parametrize(
    ("tally", "options", "code", "fact"),
    [
        pytest.param("plot,count\n1,2\n2,1\n4,3\n", {}, None, "skip 3", id="a gap in the plot numbers"),
        pytest.param("plot,dbh,height\n1,30,20\n", {}, "no-form-factor", "0.5", id="an assumed form factor"),
        pytest.param(
            "plot,dbh,height\n1,12,70\n2,14,72\n", {}, "doubtful-units", "--units us", id="figures look like US units"
        ),
        pytest.param(
            "plot,species,dbh\n1,a,30\n1,,\n2,a,30\n", {}, "empty-row", "line 3", id="a blank row in a plot with trees"
        ),
        pytest.param(
            "plot,block,count\n1,x,2\n2,y,1\n",
            {"by": "block"},
            None,
            "--compare block",
            id="--by a column that parts whole plots",
        ),
        pytest.param(
            "plot,block,count\n1,x,2\n2,y,1\n",
            {"where": "block=x"},
            "filter-empties-plots",
            "--rows block=x",
            id="--where on a column that parts whole plots",
        ),
        pytest.param(
            "plot,species\n1,beech\n2,beech\n",
            {"where": "species=beach"},
            "filter-matches-nothing",
            "beech?",
            id="a misspelt --where value",
        ),
        pytest.param(
            "plot,count,baf\n1,2,2\n2,1,2\n", {}, None, "--baf was used in place", id="--baf overrides the column"
        ),
        pytest.param(
            "plot,species,n\n1,a,2\n2,a,1\n",
            {},
            "unread-column",
            "--column count=n",
            id="an unused column may be the count",
        ),
        pytest.param("plot,count\n1,0\n2,0\n3,9\n", {}, "skewed-sample", "--interval skew", id="a skewed small sample"),
    ],
)
def test_notes(save, tally, options, code, fact):
    report = cruise.volume(save(tally), baf=4, **options)
    assert fact in (str(warning(report, code)) if code else said(report))
