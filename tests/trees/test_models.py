import numpy as np
import pandas as pd
import pytest
from helpers import codes, refusal, row, said, value, warning, warnings
from pytest import approx

import cruise
from cruise.trees.volume.nsvb import Sizes, SpeciesModel
from cruise.units import FOOT, POUND

HECTARE = {"plot_area": 10_000}
ACRE = {"plot_area": 1, "units": "us"}


def twice(**tree):
    """One tree on each of two plots, so that a figure for a hectare or acre is the tree's own."""
    return pd.DataFrame({"plot": [1, 2], **tree})


@pytest.mark.parametrize(
    ("model", "litres"),
    [
        pytest.param("laasasenaho", (465.00, 464.97, 434.77), id="Laasasenaho"),
        pytest.param("brandel-south", (439.01, 468.08, 398.47), id="Brandel in the south"),
        pytest.param("Brandel north", (463.63, 467.29, 414.95), id="Brandel in the north, spelt loosely"),
    ],
)
def test_nordic_models_at_25_cm_and_20_m(model, litres):
    tally = pd.DataFrame({"plot": 1, "species": ["Mänty", "Picea abies", "björk"], "dbh": 25, "height": 20})
    report = cruise.volume(tally, equation=model, by="species", **HECTARE)
    assert [1000 * value(report, "volume", species=name) for name in tally.species] == approx(litres, abs=0.006)


def test_under_its_range_a_nordic_model_keeps_the_form_factor_of_the_edge():
    edge, small = (
        cruise.volume(twice(species="birch", dbh=dbh, height=height), equation="brandel-south", **HECTARE)
        for dbh, height in ((4.5, 6), (1.5, 1.31))
    )
    assert value(small, "form_height") / 1.31 == approx(value(edge, "form_height") / 6)
    assert "below the range of Brandel" in said(small)
    assert "below the range" not in said(edge)


@pytest.mark.parametrize(
    ("tariff", "dbh", "volume"),
    [
        pytest.param("schaeffer-rapid:8", 40, 1.2, id="rapid"),
        pytest.param("schaeffer-intermediate:8", 40, 1.21875, id="intermediate"),
        pytest.param("schaeffer-slow:8", 40, 1.244444, id="slow"),
        pytest.param("schaeffer-rapid:8", 4, 0, id="nothing under the smaller root, where the parabola rises again"),
    ],
)
def test_tariffs(tariff, dbh, volume):
    assert value(cruise.volume(twice(dbh=dbh), equation=tariff, **HECTARE), "volume") == approx(volume)


@pytest.mark.parametrize(
    ("rule", "tree", "board_feet"),
    [
        pytest.param("doyle", {}, 428.942, id="Doyle"),
        pytest.param("scribner", {}, 484.581, id="Scribner"),
        pytest.param("international", {}, 519.665, id="International"),
        pytest.param("international:82", {}, 519.665 * 1.12, id="3 % for each point of form class"),
        pytest.param("international", {"form_class": 82}, 519.665 * 1.12, id="the form class in a column"),
        pytest.param("doyle", {"logs": 0}, 0, id="no logs"),
    ],
)
def test_board_feet_from_logs(rule, tree, board_feet):
    found = row(cruise.volume(twice(**{"dbh": 24, "logs": 2.5} | tree), equation=rule, **ACRE), "volume")
    assert (found.estimate, found.unit) == (approx(board_feet, abs=1e-3), "bf/ac")


@pytest.mark.parametrize(
    ("species", "options"),
    [
        pytest.param("Douglas fir", {}, id="a common name"),
        pytest.param("Pseudotsuga menziesii", {}, id="a scientific name"),
        pytest.param("0202", {}, id="FIA's number"),
        pytest.param("PSME", {}, id="the PLANTS symbol"),
        pytest.param("DF", {"species": "df=Douglas-fir"}, id="a crew's code"),
        pytest.param(None, {"species": "202"}, id="one species for the whole tally"),
    ],
)
def test_the_worked_example_of_nsvb(species, options):
    report = cruise.volume(twice(species=species, dbh=20, height=110), equation="nsvb:240", **ACRE, **options)
    assert value(report, "volume") == approx(88.4523, abs=1e-4)


def test_a_model_converts_units_and_a_province_names_its_division():
    tally = twice(species=202, dbh=50.8, height=110 * FOOT, division="242A")
    assert value(cruise.volume(tally, equation="nsvb", **HECTARE), "volume") == approx(88.4523 * FOOT**3)


def test_nsvb_says_when_it_has_no_division_and_how_it_read_numbers():
    report = cruise.volume(twice(species=12, dbh=9, height=40), equation="nsvb", **ACRE)
    assert "no-division" in codes(report)
    assert "12 as balsam fir" in said(report)


@pytest.mark.parametrize("species", [12, 131, 202, 316, 802, 833, 6157], ids="species {}".format)
def test_trees_worked_out_at_once_agree_with_the_nsvb_package(species):
    from nsvb import estimators

    dbh, height = np.array([2.0, 5.0, 8.9, 11.5, 24, 45]), np.array([15.0, 30, 50, 70, 95, 130])
    for division in ("", "230", "M240"):
        model, tree = SpeciesModel(species, division), (species, dbh, height, division)
        whole = Sizes(dbh, height, np.zeros(6), np.zeros(6, int), np.zeros(6))
        assert model.wood(whole) / FOOT**3 == approx(estimators.total_inside_bark_wood_volume(*tree))
        merchantable = estimators.merchantable_inside_bark_volume(*tree)
        assert model.merchantable_wood(whole) / FOOT**3 == approx(merchantable)
        carbon = model.tonnes(whole) * model.carbon_share(0) * 1000 / POUND
        assert carbon == approx(estimators.carbon_content(*tree))


def test_a_model_and_a_formula_may_share_a_tally():
    tally = pd.DataFrame({"plot": 1, "species": ["T", "alder"], "dbh": 25, "height": 20})
    report = cruise.volume(tally, equation=["laasasenaho", "alder=dbh/100"], species="T=pine", **HECTARE)
    assert value(report, "volume") == approx(0.465 + 0.25, abs=1e-5)


@pytest.mark.parametrize(
    ("tally", "equation", "line", "words"),
    [
        pytest.param("species,dbh,height\npine,25,20\nQX,25,20", "laasasenaho", 3, "QX=NAME", id="an unknown species"),
        pytest.param("species,dbh,height\npine,25,20\n,25,20", "laasasenaho", 3, "species", id="a blank species"),
        pytest.param("dbh,height\n25,20\n25,20", "nsvb", 1, "--species", id="no species column"),
        pytest.param("species,dbh,height\n202,25,20\n65,25,8", "nsvb", 3, "woodland", id="a woodland species"),
        pytest.param("species,dbh,height,division\n202,25,20,999", "nsvb", 2, "M240", id="an unknown division"),
        pytest.param("dbh,logs\n50,2\n50,122", "doyle", 3, "6 logs", id="grades in place of logs"),
        pytest.param("dbh,logs\n50,2\n50,two", "doyle", 3, "not a number", id="logs in words"),
        pytest.param("dbh,height\n50,20", "doyle", 1, "logs", id="no logs"),
        pytest.param("dbh,logs,form_class\n50,2,0.78", "doyle", 2, "78", id="a form class as a fraction"),
        pytest.param("species,dbh,logs\na,50,2\nb,50,2", ["doyle", "b=dbh/50"], None, "added", id="mixed measures"),
    ],
)
def test_what_a_model_cannot_serve_is_located(save, tally, equation, line, words):
    header, *rows = tally.split("\n")
    file = save("\n".join([f"plot,{header}", *(f"1,{text}" for text in rows)]))
    finding = refusal(cruise.volume, file, equation=equation, baf=4)
    assert (finding.line, words in str(finding)) == (line, True)


@pytest.mark.parametrize(
    ("equation", "words"),
    [
        pytest.param("lasasenaho", "Did you mean laasasenaho", id="a slip in the name"),
        pytest.param("schaeffer-slow", "needs its tariff number", id="a tariff with no number"),
        pytest.param("doyle:7.8", "form class", id="a form class that no tree has"),
        pytest.param("laasasenaho:2", "must have nothing", id="a needless argument"),
        pytest.param("nsvb:Oregon", "division", id="a division in words"),
    ],
)
def test_a_wrong_name_is_refused_before_the_file_is_read(equation, words):
    assert words in refusal(cruise.volume, "unread.csv", equation=equation).message


def test_columns_that_only_a_model_reads_never_fail_another_run(save):
    tally = save("plot,dbh,logs,form_class,density,division\n1,30,22339,A,600,north\n2,30,x,B,610,south\n")
    assert value(cruise.volume(tally, baf=4), "basal_area") == approx(4)


@pytest.mark.parametrize(
    ("name", "unclear"),
    [
        *((name, True) for name in ("red cedar", "white cedar", "cypress", "red gum")),
        *((name, False) for name in ("western redcedar", "white oak", "ash", "pine", "teak", "Toona ciliata", "242")),
    ],
)
def test_a_name_that_could_mean_another_tree_gets_a_warning(save, name, unclear):
    report = cruise.marked(save(f"species,dbh,height\n{name},20,90\n"), units="us", equation="nsvb:240")
    assert ("unclear-species" in codes(report)) == unclear
    if unclear:
        assert "--species" in warning(report, "unclear-species").remedy


@pytest.mark.parametrize(
    ("tree", "options", "column"),
    [
        ("paper birch,95,65,", {"equation": "nsvb:210"}, "dbh"),
        ("paper birch,20,230,", {"equation": "nsvb:210"}, "height"),
        ("Douglas-fir,95,230,", {"equation": "nsvb:240"}, None),
        ("pine,20,180,", {"equation": "laasasenaho"}, "height"),
        ("oak,70,,", {"equation": "schaeffer-slow:9"}, "dbh"),
        ("ipe,90,180,", {"biomass": "chave", "density": 0.6, "form_factor": 0.5}, "dbh"),
        ("oak,16,,7", {"equation": "doyle:78"}, "logs"),
        ("oak,16,,6", {"equation": "doyle:78"}, None),
    ],
)
def test_a_tree_far_outside_a_models_range_gets_a_warning(save, tree, options, column):
    report = cruise.marked(save(f"species,dbh_in,height_ft,logs\n{tree}\n"), **options)
    found = [note.column.split("_")[0] for note in warnings(report, "outside-model-range")]
    assert found == [column] * bool(column)


@pytest.mark.parametrize(("factor", "warns"), [(120, True), (0.00012, True), (0.12, False), (0.004, False)])
def test_a_biomass_formula_in_grams_or_tonnes_gets_a_warning(save, factor, warns):
    report = cruise.marked(save("dbh\n20\n30\n"), biomass=f"{factor}*dbh^2.4")
    assert ("biomass-unit" in codes(report)) == warns
    if warns:
        assert "kg" in str(warning(report, "biomass-unit"))


def test_a_deeply_nested_formula_is_refused_and_a_long_sum_is_not(save):
    tally = save("dbh\n20\n")
    assert "nest" in refusal(cruise.marked, tally, equation="-" * 490 + "dbh/100").message
    assert value(cruise.marked(tally, equation="d/5000" + "+0" * 245 + "+.2"), "volume_total") == pytest.approx(0.204)
