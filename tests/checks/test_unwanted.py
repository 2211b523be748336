"""Rows that a word marks as no part of the sample."""

import pytest
from helpers import codes, figures, value, warning
from pytest import approx

import cruise

KINDS = {
    "a stump among down wood": (cruise.deadwood, "line,diameter", "stump", {"length": 50}, "volume"),
    "bare ground among cover": (cruise.line, "line,intercept", "bare ground", {"length": 50}, "cover"),
    "a tree to leave in a marked sale": (cruise.marked, "tree,dbh", "leave", {}, "stems_total"),
}


@pytest.mark.parametrize("function, header, word, options, quantity", KINDS.values(), ids=KINDS)
def test_another_kind_gets_a_warning_and_the_filter_that_drops_it(save, function, header, word, options, quantity):
    tally = save(f"{header},type\n1,20,a\n2,20,a\n3,20,a\n3,20,{word}\n")
    whole, chosen = function(tally, **options), function(tally, where=f"type!={word}", **options)
    found = warning(whole, "other-kinds")
    assert (found.value, figures(found)) == (word, ["1"])
    assert not {"other-kinds", "dead-trees"} & set(codes(chosen))
    assert value(chosen, quantity) == approx(0.75 * value(whole, quantity))


def test_a_listed_plot_that_was_not_visited_is_no_zero(save):
    tally = save("plot,dbh\n1,30\n2,30\n")
    plots = save("plot,Status\n1,done\n2,done\n3,done\n4,not visited\n", "plots.csv")
    options = {"plot_area": 100, "plot_list": plots, "interval": "student"}
    assert '--rows "Status!=not visited"' in warning(cruise.volume(tally, **options), "unvisited-plots").remedy
    for rows in ("Status!=not visited", "Status=done"):
        report = cruise.volume(tally, rows=rows, **options)
        assert (value(report, "stems"), codes(report)) == (approx(200 / 3), [])


def test_a_remark_on_an_empty_plot_that_was_visited_raises_nothing(save):
    tally = save("plot,dbh,remark\n1,30,\n2,30,\n3,,rock\n")
    assert not codes(cruise.volume(tally, plot_area=100, interval="student"))
