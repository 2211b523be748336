import pandas as pd
import pytest
from helpers import refusal, said, value, warning
from pytest import approx

import cruise


def test_columns_by_name(save):
    tally = save("block,no,Umfang,dbh,ht_dm\n1,12,94.2478,1,200\n11,2,94.2478,1,200\n")
    report = cruise.volume(tally, baf=4, column=["plot=block+no", "girth=Umfang"])
    assert (value(report, "qmd"), value(report, "lorey_height"), report.results[0].n) == approx((30, 20, 2))


def test_a_near_miss_gets_a_suggestion(save):
    found = warning(cruise.volume(save("plot,dbh,hieght\n1,30,20\n"), baf=4), "unread-column")
    assert found.column == "hieght" and "--column height=hieght" in found.remedy


@pytest.mark.parametrize(
    "header",
    [
        pytest.param("Nombre,Effectif", id="French"),
        pytest.param("虫数,叶片数", id="Chinese"),
        pytest.param("Milben,Blätter", id="German"),
        pytest.param("Var1,Freq", id="as R writes it"),
    ],
)
def test_frequency_tables(save, header):
    assert value(cruise.counts(save(f"{header}\n0,10\n1,6\n2,3\n3,1\n")), "mean") == 0.75


def test_a_single_column_is_the_counts_under_any_name(save):
    assert value(cruise.counts(save("Orchard 5\n\n1\n0\n5\n")), "mean") == 2
    assert value(cruise.counts(pd.Series([1, 0, 5])), "mean") == 2


@pytest.mark.parametrize("header", ["Diamètre", "Catégorie de diamètre", "Stem diameter"])
def test_a_header_that_ends_in_diameter_is_not_in_metres(save, header):
    report = cruise.volume(save(f"plot,{header}\n1,30\n2,30\n"), baf=4, column={"dbh": header})
    assert value(report, "qmd") == pytest.approx(30)


def test_diameters_that_are_all_classes_are_read_as_their_middles(save):
    tally = save("plot;Clase diamétrica (cm)\n1;7,5-12,5\n1;17,5-22,5\n2;7,5-12,5\n2;17,5-22,5\n")
    assert "Did you mean dbh" in refusal(cruise.volume, tally, plot_area=100).remedy
    report = cruise.volume(tally, plot_area=100, column={"dbh": "#2"})
    assert value(report, "qmd") == pytest.approx(250**0.5)


def test_a_repositorys_code_for_missing_is_no_size(save):
    report = cruise.volume(save("plot,dbh,height\n1,30,-9999\n1,30,20\n2,30,20\n"), baf=4, form_factor=0.5)
    assert value(report, "volume") == pytest.approx(60)
    assert "read as not measured" in said(report)


@pytest.mark.parametrize(
    ("name", "header", "factor"),
    [
        *(("volume", header, 1) for header in ("vol_total", "Real", "VolAll", "volume_actual")),
        *(("volume", header, 0.001) for header in ("vol_total_l", "TotalL", "stemvoll", "totaldm3")),
        *(("height", header, 1) for header in ("h_main", "ht_left", "origin")),
        *(("height", header, 0.3048) for header in ("MainFt", "main_ft", "mainheightft")),
        *(("dbh", header, 1) for header in ("dbh_stem", "diam_min", "Maximum")),
    ],
)
def test_the_end_of_a_word_is_no_unit(save, name, header, factor):
    tally = save(f"plot,{header}\n1,30\n2,30\n")
    quantity = {"volume": "volume", "height": "lorey_height", "dbh": "qmd"}[name]
    size = {"baf": 4} if name == "height" else {"plot_area": 10_000}
    report = cruise.volume(tally, column={name: header}, units="metric", **size)
    assert value(report, quantity) == pytest.approx(30 * factor)
