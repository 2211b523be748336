"""Tallies as people save them give the result of the clean tally."""

import csv
import io

import pandas as pd
import pytest
from helpers import assert_same, refusal, value
from hypothesis import given
from hypothesis import strategies as st

import cruise

OPTIONS = {"baf": 4, "form_factor": 0.5, "by": "species"}
CLEAN = "plot,species,dbh,height\n1,oak,30.5,20\n1,red fir,41,\n2,oak,25,18.5\n3,,,\n4,red fir,52.5,30\n"
BODY = CLEAN.split("\n", 1)[1]
ORDINARY = {
    "mark": "\ufeff" + CLEAN,
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("30.5", '"30,5"').replace("18.5", '"18,5"'),
    "rows end in a separator": "plot,species,dbh,height\n" + BODY.replace("\n", ",\n"),
    "short rows": CLEAN.replace("41,", "41").replace("3,,,", "3"),
    "title and captions": "Cruise of 3 May, north side\nStand,12\nBAF,4\n\n" + CLEAN,
    "comments": "# plot: id, dbh: cm\n" + CLEAN.replace("2,oak", "# lunch, then rain\n2,oak"),
    "units row": "plot,species,dbh,height\n,,[mm],(dm)\n1,oak,305,200\n1,red "
    "fir,410,\n2,oak,250,185\n3,,,\n4,red fir,525,300\n",
    "units in cells": CLEAN.replace("30.5", "305 mm").replace(",20", ",20m"),
    "full-width": CLEAN.replace("30.5", "３０．５").replace("\n2,oak", "\n２,ｏａｋ"),
    "missing marks": CLEAN.replace("41,", "41,#N/A").replace("3,,,", "3,NA,-,?"),
    "blank rows and columns": "\n,,,,\n" + "".join(f",{line.replace(',', ',,', 1)}\n\n" for line in CLEAN.splitlines()),
    "totals": CLEAN + "Total,,149,\nMean,,37.25,22.8\n",
    "subtotal under species": CLEAN.replace("2,oak", ",Subtotal,71.5,\n2,oak"),
    "repeated header": CLEAN.replace("3,,,", "PLOT,Species,dbh,height\n3,,,"),
    "ids on first rows": CLEAN.replace("1,red", ",red"),
    "notes": CLEAN + "Measured in the rain, by two of us\nEND\n",
    "line break in a note": CLEAN.replace("height", "height,remark").replace(",20\n", ',20,"leans,\nforked"\n'),
    "markdown": "| plot | species | dbh | height |\n|---|---|---|---|\n"
    + "".join(f"| {x.replace(',', ' | ')} |\n" for x in BODY.splitlines()),
    "aligned": "Plot  Species  DBH (cm)  Height\n   1  oak          30.5      20\n   1  red fir        41\n"
    "   2  oak            25    18.5\n   3\n   4  red fir      52.5      30\n",
    "single spaces": 'plot species dbh height\n1 oak 30.5 20\n1 "red fir" 41 NA\n2 oak 25 18.5\n'
    '3 NA NA NA\n4 "red fir" 52.5 30\n',
}


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_files(save, name):
    assert_same(cruise.volume(save(ORDINARY[name]), **OPTIONS), cruise.volume(save(CLEAN, "clean.csv"), **OPTIONS))


@given(
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252", "cp1250"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    header=st.sampled_from(["plot species dbh height", "POINT Spp DBH(cm) Ht_m", "Probepunkt Baumart BHD Höhe"]),
    order=st.permutations(range(4)),
    habits=st.sets(st.sampled_from(["comma", "title", "gaps", "trailing", "once", "total", "na", "padded", "again"])),
)
def test_any_dialect_gives_the_same_estimates(save, separator, encoding, ending, quoting, header, order, habits):
    rows = [line.split(",") for line in BODY.replace("oak", "Lärche").splitlines()]
    clean = cruise.volume(pd.DataFrame(rows, columns=["plot", "species", "dbh", "height"]), **OPTIONS)
    for number, cells in enumerate(rows):
        cells[2:] = [
            cell.replace(".", "," if "comma" in habits else ".") or "NA" * ("na" in habits) for cell in cells[2:]
        ]
        cells[0] = "" if "once" in habits and number == 1 else cells[0]
    rows = [
        header.split(),
        *rows[:3],
        *[header.split()] * ("again" in habits),
        *rows[3:],
        *[["Total", "", "149", ""]] * ("total" in habits),
    ]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting)
    writer.writerows([["Survey of the north side"], []] * ("title" in habits))
    for cells in rows:
        writer.writerow(
            [f" {cells[i]} " if "padded" in habits else cells[i] for i in order] + [""] * ("trailing" in habits)
        )
        writer.writerows([[]] * ("gaps" in habits))
    assert_same(cruise.volume(save(text.getvalue(), encoding=encoding), **OPTIONS), clean)


@pytest.mark.parametrize("separator", [";", "\t", "|", ","], ids=["semicolon", "tab", "bar", "comma"])
def test_spaces_in_names_do_not_part_cells_under_unknown_headers(save, separator):
    rows = [["PM", "N COMUN", "LC"], ["1", "PALO ROJO", "30"], ["2", "Cedrela spp. ", "40"], ["2", "CEDRO", "20"]]
    finding = refusal(cruise.volume, save("\n".join(map(separator.join, rows))), baf=4)
    assert "PM, N COMUN and LC" in finding.message


@pytest.mark.parametrize(
    ("sign", "named"),
    [
        pytest.param(":", ":", id="a sign that is never guessed"),
        pytest.param("§", "§", id="a sign beyond ASCII"),
        pytest.param("\t", "tab", id="by name"),
        pytest.param("\t", "\\t", id="as an escape"),
    ],
)
def test_the_separator_can_be_named(save, sign, named):
    report = cruise.volume(save(CLEAN.replace(",", sign)), separator=named, **OPTIONS)
    assert_same(report, cruise.volume(save(CLEAN, "clean.csv"), **OPTIONS))


def test_a_separator_is_one_sign(save):
    assert "single character" in refusal(cruise.volume, save(CLEAN), separator=";;").message


@pytest.mark.parametrize(
    "remark",
    [
        pytest.param("forked\nleaning, dead top, hollow", id="as many commas as a row"),
        pytest.param("forked,\nleaning, dead top, hollow, 3 stems\nsee map, east, west", id="three lines"),
    ],
)
def test_a_remark_may_hold_line_breaks_and_commas(save, remark):
    tally = f'plot,dbh,remark\n1,30,"{remark}"\n1,25,\n2,28,\n'
    assert value(cruise.volume(save(tally), baf=4), "basal_area") == 6
    assert refusal(cruise.volume, save(tally + "2,x,\n"), baf=4).line == 5 + remark.count("\n")
