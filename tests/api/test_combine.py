"""The total of a batch equals the estimate of one file that has the same stands."""

import pandas as pd
import pytest
from helpers import codes, example, noted, pair, row, value

import cruise


def stands(save, frames):
    for name, frame in frames.items():
        save(frame.to_csv(index=False), f"s/{name}.csv")
    return cruise.batch("s", combine=True, by="species")


def total(report, quantity, **groups):
    (found,) = [r for r in report.results if not r.source and r.quantity == quantity and r.groups == groups]
    return found.estimate, found.se


@pytest.mark.parametrize("column", ["stand", "stratum"])
def test_files_that_name_their_stand_are_combined(save, column):
    plots = example("plots.csv")
    north = plots[plots["plot"] <= 20].assign(**{column: "north", "area": 10})
    south = plots[plots["plot"] > 20].assign(**{column: "south", "area": 30})
    report, one_file = stands(save, {"n": north, "s": south}), cruise.volume(pd.concat([north, south]), by="species")
    assert total(report, "volume_total") == pair(one_file, "volume_total")
    assert total(report, "volume", species="fir") == pair(one_file, "volume", species="fir")
    assert "not-combined" not in codes(report)


def test_marked_sales_add_up_without_areas(save):
    sale = example("marked.csv")
    one = row(cruise.marked(sale), "volume_total")
    report = stands(save, {"a": sale, "b": sale})
    assert total(report, "volume_total") == pytest.approx((2 * one.estimate, 2**0.5 * one.se))
    assert total(report, "stems_total") == (2000, 0)
    assert "not-combined" not in codes(report)


def test_marked_sales_have_figures_per_hectare_only_if_all_have_areas(save):
    sale = example("marked.csv")
    volume = value(cruise.marked(sale), "volume_total")
    report = stands(save, {"a": sale.assign(area=2), "b": sale.assign(area=6)})
    assert total(report, "volume")[0] == pytest.approx(2 * volume / 8)
    report = stands(save, {"b": sale})
    assert total(report, "volume_total")[0] == pytest.approx(2 * volume)
    assert not any(r.quantity == "volume" for r in report.results if not r.source)
    assert "The total leaves out volume" in noted(report)


def test_a_sale_with_two_visits_is_left_out_with_a_warning(save):
    sale = example("marked.csv")
    report = stands(save, {"a": sale, "b": pd.concat([sale.assign(visit=1), sale.assign(visit=2)])})
    assert total(report, "stems_total") == (1000, 0)
    assert "not-combined" in codes(report)


def test_areas_typed_for_one_files_stands_leave_the_other_files_their_own(save, cli):
    plots = example("plots.csv")
    save(plots.to_csv(index=False), "s/ridge.csv")
    save(plots.assign(stand=plots["plot"] % 2 + 1).to_csv(index=False), "s/east.csv")
    save('[file."ridge.csv"]\narea = 10\n', "s/cruise.toml")
    report = cruise.batch("s", combine=True, area={"1": 15, "2": 15})
    assert total(report, "volume_total")[0] == pytest.approx(40 * value(cruise.volume(plots), "volume"), rel=0.01)
    assert not codes(report)
    printed = cli("batch", "s", "--combine", "--area", "1=15", "--area", "2=15").stdout
    assert f"{round(total(report, 'volume_total')[0], -1):,.0f} m³" in printed
