import re
import shlex

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same, codes, figures, pair, place, refusal, row, shuffled, value, warning
from pytest import approx

import cruise


@pytest.fixture
def wide():
    """A row for each leaf: 2 dates, 4 trees and 5 leaves, with two stages."""
    index = pd.MultiIndex.from_product([["2024-06-01", "2024-07-01"], range(1, 5), range(1, 6)])
    frame = index.to_frame(index=False, name=["date", "tree", "leaf"])
    rng = np.random.default_rng(3)
    return frame.assign(egg=rng.negative_binomial(1, 0.3, 40), adult=rng.poisson(0.7, 40))


def long(wide, header="stage"):
    return wide.melt(list(wide.columns[:-2]), var_name=header, value_name="count")


def one_column(wide, counts):
    return wide.iloc[:, :-2].assign(count=counts)


@pytest.mark.parametrize("header", ["stage", "pest", "Stadium", "害虫"])
def test_the_rows_of_a_leaf_are_added_in_any_order(wide, header):
    summed = one_column(wide, wide.egg + wide.adult)
    assert_same(cruise.counts(shuffled(long(wide, header)), by="date"), cruise.counts(summed, by="date"))


def test_a_stage_is_taken_over_all_leaves_though_it_has_no_row_of_zero(wide):
    rows = long(wide)
    rows = rows[(rows["count"] > 0) | (rows.stage == "egg")]
    adults = one_column(wide, wide.adult)
    assert_same(cruise.counts(rows, where="stage=adult", by="date"), cruise.counts(adults, by="date"))
    parted = cruise.counts(rows, by=["stage", "date"])
    july = row(cruise.counts(adults, where="date=2024-07-01"), "mean")
    assert (july.estimate, july.se) == pair(parted, "mean", stage="adult", date="2024-07-01")
    assert value(parted, "mean", stage="egg") + value(parted, "mean", stage="adult") == approx(value(parted, "mean"))


@pytest.mark.parametrize("clean", [pytest.param("", id="left blank"), pytest.param("none", id="called none")])
def test_a_species_that_clean_leaves_lack_is_the_pest(save, clean):
    tally = save(f"leaf,species,count\n1,aphid,4\n2,aphid,2\n2,thrips,3\n3,{clean},0\n4,{clean},0\n")
    report = cruise.counts(tally, by="species")
    means = {r.groups.get("species"): (r.estimate, r.n) for r in report.results if r.quantity == "mean"}
    assert means == {None: (2.25, 4), "aphid": (1.5, 4), "thrips": (0.75, 4)}
    assert value(cruise.counts(tally, by="species", plots=10), "mean", species="aphid") == approx(0.6)


def test_a_stage_of_the_leaf_itself_keeps_its_own_leaves(save):
    report = cruise.counts(save("leaf,stage,count\n1,young,0\n2,young,2\n3,old,5\n4,old,7\n"), by="stage")
    assert (value(report, "mean", stage="old"), codes(report)) == (6, [])


def test_a_leaf_number_written_once_serves_its_rows(save):
    report = cruise.counts(save("leaf,stage,count\n1,egg,4\n,adult,2\n2,egg,1\n2,adult,\n"))
    assert (value(report, "mean"), row(report, "mean").n) == (3.5, 2)
    assert place(warning(report, "missing-measure")) == (5, "count", None)


@pytest.mark.parametrize(
    ("text", "as_read", "as_one_leaf"),
    [
        pytest.param("species,leaf,count\napple,1,2\napple,2,4\npear,1,1\npear,2,5\n", 3, 6, id="the host or the pest"),
        pytest.param("leaf,my bug,count\n1,a,2\n1,b,4\n2,a,1\n2,b,5\n", 3, 6, id="an unknown header"),
        pytest.param(
            "leaf,stage,sex,count\n1,young,f,1\n1,young,m,2\n1,old,f,3\n1,old,m,0\n2,old,f,1\n2,old,m,1\n",
            2,
            4,
            id="beside a stage",
        ),
    ],
)
def test_repeated_numbers_get_a_warning_whose_remedies_settle_it(save, text, as_read, as_one_leaf):
    report = cruise.counts(save(text))
    assert codes(report) == ["repeated-leaf-numbers"]
    found = warning(report, "repeated-leaf-numbers")
    assert value(report, "mean") == as_read
    assert "2" in figures(found)
    remedies = [shlex.split(option)[0] for option in re.findall(r'--column ("[^"]+"|[\w=+]+)', str(found))]
    settled = [cruise.counts("t.csv", column=dict([remedy.split("=")])) for remedy in remedies]
    assert [(value(one, "mean"), codes(one)) for one in settled] == [(as_one_leaf, []), (as_read, [])]


def test_numbers_that_nothing_tells_apart_stay_different_leaves(save):
    report = cruise.counts(save("leaf,stage,count\n" + "1,egg,4\n1,adult,2\n2,egg,1\n2,adult,1\n" * 2))
    assert (value(report, "mean"), row(report, "mean").n) == (4, 4)
    assert "--column pest=" in warning(report, "repeated-leaf-numbers").remedy


def test_treatments_may_each_number_their_leaves(save):
    tally = save("treatment,leaf,count\na,1,2\na,2,4\nb,1,1\nb,2,9\n")
    report = cruise.counts(tally, by="treatment")
    assert (value(report, "mean", treatment="b"), codes(report)) == (5, [])


def test_stages_on_leaves_with_no_number_get_a_warning(save):
    report = cruise.counts(save("stage,count\negg,4\nadult,1\negg,2\nadult,0\n"))
    assert warning(report, "row-may-not-be-leaf").column == "stage"


def test_a_tree_counts_within_its_plot(save):
    tally = save("plot,tree,mites\n1,1,1\n1,1,2\n2,1,8\n2,1,9\n1,2,0\n1,2,1\n2,2,7\n2,2,10\n")
    report = cruise.counts(tally, per_plot=True)
    assert (4.75, np.std([1.5, 8.5, 0.5, 8.5], ddof=1) / 2) == pair(report, "mean")
    assert value(report, "mean", tree="2/1") == 8.5
    assert row(cruise.counts(tally, column={"plot": ""}), "mean").n == 2
    assert "tree or group is unknown" in refusal(cruise.counts, tally, plots=20).message


@pytest.mark.parametrize(
    ("text", "named"),
    [
        pytest.param("tree,eggs,nymphs\n1,0,4\n2,1,0\n3,2,7\n4,0,1\n", True, id="beside other counts"),
        pytest.param("row,eggs,remark\n1,0,a\n2,1,b\n3,5,c\n4,0,d\n", False, id="beside a running number"),
    ],
)
def test_the_title_names_the_column_where_another_could_be_the_count(cli, save, text, named):
    assert ("in the column eggs" in cli("counts", save(text)).stdout.splitlines()[0]) == named


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        pytest.param("date", ["2024-06-01", "", "", "", "2024-07-01", "", "", ""], id="a date written once"),
        pytest.param("visit", [1, 1, 1, 1, 2, 2, 2, 2], id="numbered visits"),
    ],
)
def test_a_leaf_number_counts_within_its_date(header, cells):
    tally = pd.DataFrame({header: cells, "leaf": [1, 1, 2, 2] * 2, "stage": ["egg", "adult"] * 4, "count": range(8)})
    report = cruise.counts(tally)
    assert (value(report, "mean"), row(report, "mean").n) == (7, 4)
    assert not {"repeated-leaf-numbers", "repeated-tree-numbers"} & set(codes(report))


def test_a_time_stamp_does_not_part_a_leaf():
    stamps = [f"2024-06-01 10:0{minute}" for minute in range(4)]
    tally = pd.DataFrame({"date": stamps, "leaf": [1, 1, 2, 2], "stage": ["egg", "adult"] * 2, "count": range(4)})
    assert value(cruise.counts(tally), "mean") == 3


def test_leaves_picked_by_plot_with_no_tree_get_a_warning(save):
    tally = save("plot,count\n1,0\n1,1\n2,8\n2,9\n3,4\n3,4\n")
    assert "--column tree=plot" in warning(cruise.counts(tally), "leaves-by-plot").remedy
    by_plots = cruise.counts(tally, column={"tree": "plot"})
    assert (row(by_plots, "mean").n, codes(by_plots)) == (3, [])
