"""Every result says how its file was read, and shows the unread columns that could contradict that."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import EXAMPLES, TALLIES, assert_same, codes, noted, refusal, value, warning
from pytest import approx

import cruise

TALLY = "plot,x,dbh,kl,crew\n1,0.5,30,aa,k\n1,1.5,40,aa,k\n1,2.1,20,zz,k\n2,3.3,25,aa,k\n2,0.2,35,zz,k\n2,4.4,21,aa,k\n"
DESIGN = "Fixed plots of 400 m² for all trees (dbh 20 to 40 cm). Each row was counted as one live tree, at one visit."
UNREAD = "Not read: kl (aa 4, zz 2), x, crew."


def test_every_format_has_the_heading_once(cli, save):
    command = ("volume", save(TALLY), "--plot-area", 400)
    table = cli(*command)
    assert " ".join(table.stdout.split("\n\n")[0].split()) == f"t.csv: 2 plots, 6 trees {DESIGN} {UNREAD}"
    assert "Not read" not in table.stderr and UNREAD in cli(*command, "-f", "csv").stderr
    assert {DESIGN, UNREAD} <= {note["message"] for note in json.loads(cli(*command, "-f", "json").stdout)["notes"]}
    cli(*command, "-o", "r.html"), cli(*command, "-o", "r.xlsx")
    assert Path("r.html").read_text("utf-8").count(UNREAD) == 1
    assert DESIGN in [text for _, _, text in openpyxl.load_workbook("r.xlsx")["Notes"].values]
    assert cli("check", "t.csv", "--plot-area", 400).stdout.count("Not read") == 1


@pytest.mark.parametrize("method", [*TALLIES, "marked"])
def test_the_heading_of_each_example_has_at_most_four_lines(cli, method):
    heading = cli(method, EXAMPLES / f"{TALLIES.get(method, method)}.csv").stdout.split("\n\n")[0]
    assert "each row" in " ".join(heading.lower().split()) and len(heading.rpartition(".csv")[2].splitlines()) <= 4


def test_many_unread_columns_are_cut_short_with_the_doubtful_first(cli, save):
    trees = pd.read_csv(save(TALLY))
    wide = pd.concat([pd.DataFrame({f"column {number}": np.arange(6) + 0.5 for number in range(60)}), trees], axis=1)
    heading = cli("volume", save(wide.to_csv(index=False)), "--plot-area", 400).stdout.split("\n\n")[0].splitlines()
    assert (
        len(heading) == 4 and heading[-1].startswith("Not read: kl (aa 4, zz 2), ") and heading[-1].endswith(" more.")
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"baf": 4, "nest": "25=50"}, "Nested plots: 50 m² for 20 to 21 cm, BAF 4 m²/ha for 25 to 40 cm."),
        ({"baf": 20, "units": "us"}, "BAF 20 ft²/ac (dbh 20 to 40 in)"),
        ({"baf": 4, "column": "plot=kl+plot"}, "Each plot is identified by kl + plot."),
        ({"baf": 4, "column": "count=x"}, "The x column gives the number of live trees"),
        ({"baf": 4, "column": "status=kl", "status": "zz=dead"}, "2 rows marked dead or gone are included."),
        ({"baf": 4, "column": "status=kl", "status": "zz=dead", "live": True}, "(dbh 21 to 40 cm)"),
    ],
)
def test_the_heading_follows_what_is_stated(save, options, words):
    assert words in noted(cruise.volume(save(TALLY), **options))


@pytest.fixture
def trees():
    rng = np.random.default_rng(2)
    return pd.DataFrame({"plot": np.sort(rng.integers(8, size=90)), "dbh": (3 + rng.gamma(3, 7, 90)).round(1)})


def test_factors_are_found_by_their_values(trees):
    factor = (4 / (np.pi * (trees.dbh / 200) ** 2)).round(1)
    assert not codes(cruise.volume(trees.assign(qq=factor), baf=4))
    nested = trees.assign(qq=np.where(trees.dbh < 12, 100, factor))
    assert "--column expansion=qq" in warning(cruise.volume(nested, baf=4), "unread-factors").remedy
    assert "--column expansion=qq" in refusal(cruise.volume, nested).remedy
    assert "expansion=count" in warning(cruise.volume(trees.assign(count=factor), baf=4), "unread-factors").remedy


@pytest.mark.parametrize(
    ("header", "small", "large", "remedy"),
    [
        ("qq", 50, 400, "--nest 12=50m2"),
        ("qq", 0.005, 0.04, "--nest 12=0.005ha"),
        ("qq", 200, 25, "--column tph=qq"),
        ("nest", "b", "a", "--nest 12=SIZE"),
    ],
)
def test_nests_are_found_by_their_values(trees, header, small, large, remedy):
    trees.loc[0:1, "dbh"] = [11.9, 12]
    report = cruise.volume(trees.assign(**{header: np.where(trees.dbh < 12, small, large)}), plot_area=400)
    assert remedy in warning(report, "nested-plots").remedy


def test_a_size_class_is_shown_and_gets_no_warning(trees):
    trees.loc[0:1, "dbh"] = [19.9, 20]
    report = cruise.volume(trees.assign(qq=np.where(trees.dbh < 20, "pulp", "saw")), plot_area=400)
    assert "qq (pulp under 20 cm, else saw)" in noted(report) and not codes(report)


@pytest.mark.parametrize(
    ("header", "cells", "warned"),
    [
        ("qq", "LLD", True),
        ("tree_status_19", "112", True),
        ("qq", "ABCD", False),
        ("qq", "DCIS", False),
        ("qq", "112", False),
    ],
)
def test_codes_get_a_warning_only_if_they_or_the_header_suggest_a_status(trees, header, cells, warned):
    report = cruise.volume(trees.assign(**{header: np.resize(list(cells), 90)}), plot_area=400)
    assert (codes(report) == ["unread-status"]) == warned and f"Not read: {header} (" in noted(report)


def test_counts_of_several_kinds_are_warned_of_and_can_be_added(save):
    tally = save("plot,species,knee,waist\n1,oak,7,1\n1,ash,12,0\n2,oak,3,2\n3,ash,0,1\n")
    assert "--across count=knee,waist" in warning(cruise.volume(tally, plot_area=100), "unread-counts").remedy.replace(
        '"', ""
    )
    report = cruise.volume(tally, plot_area=100, across="count=knee,waist", by="class")
    assert (value(report, "stems"), value(report, "stems", **{"class": "waist"})) == approx((2600 / 3, 400 / 3))


def test_a_warning_names_all_the_columns_of_a_plots_id(trees):
    parts = [trees.assign(site=site, block=block, tree=range(90)) for site in "ab" for block in "xy"]
    assert "plot=site+block+plot" in warning(cruise.volume(pd.concat(parts), baf=1), "repeated-tree-numbers").remedy
    unnumbered = pd.concat(parts).drop(columns="tree")
    assert "plot=site+block+plot" in warning(cruise.volume(unnumbered, baf=1), "repeated-plot-numbers").remedy


def test_a_bare_measure_that_could_be_in_either_system(save):
    logs = save("line,size\n1,4\n2,10\n")
    assert "--length 20m" in warning(cruise.deadwood(logs, length=20, column="diameter_in=size"), "mixed-units").remedy
    assert "mixed-units" not in codes(cruise.deadwood(logs, length="20m", column="diameter_in=size"))
    assert "mixed-units" not in codes(cruise.deadwood(save("line,diameter_in\n1,4\n2,10\n"), length=20))
    prism = save("plot,baf,dbh_cm\n1,4,30\n2,4,25\n")
    assert "baf_m2/ha=baf" in warning(cruise.volume(prism, units="us"), "mixed-units").remedy
    assert value(cruise.volume(prism, units="us", column="baf_m2/ha=baf"), "basal_area") == approx(4 * 4.356)
    assert_same(cruise.volume(prism), cruise.volume(prism, units="metric"))


def test_factors_that_were_divided_by_the_plots_get_a_warning(trees):
    divided = trees.assign(tph=2 / 8 / (np.pi * (trees.dbh / 200) ** 2))
    assert "8 times too low" in warning(cruise.volume(divided), "expansion-factor").message
    assert not codes(cruise.volume(divided, baf=2))


def test_dead_trees_in_several_columns_get_one_warning(save):
    tally = save("plot,dbh,n94,n09\n1,30,missing,\n1,20,,dead\n2,25,,dead\n2,22,,\n")
    assert "3 trees" in warning(cruise.volume(tally, baf=4), "dead-trees").message
    assert "dead in n94 and n09" in noted(cruise.volume(tally, baf=4, live=True))


def test_diameters_under_longer_headers_are_pointed_out(save):
    tally = save("plot,species,DBH_u_92,cls\n1,fir,21.3,2\n1,fir,20.9,3\n2,fir,14.0,1\n")
    assert "dbh=DBH_u_92" in warning(cruise.volume(tally, plot_area=100), "unread-column").remedy
