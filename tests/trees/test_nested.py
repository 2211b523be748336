import math

import pytest
from helpers import codes, place, refusal, value, warning

import cruise


def plots(header, *rows):
    return f"plot,{header}\n" + "".join(f"{plot},{row}\n" for plot in range(6) for row in rows)


def area(dbh):
    return math.pi * (dbh / 200) ** 2


def test_prism_trees_do_not_borrow_the_heights_of_saplings(save):
    tally = save(plots("baf,plot_area,count,dbh,height", "4,,1,40,28", "4,,4,,", ",25,2,6,6"))
    assert value(cruise.volume(tally, form_factor=0.5), "volume") == pytest.approx(20 * 14 + 800 * area(6) * 3)


def test_counted_saplings_do_not_borrow_the_sizes_of_large_trees(save):
    tally = save(plots("plot_area,count,dbh", "500,10,40", "25,1,5", "25,3,"))
    assert value(cruise.volume(tally), "basal_area") == pytest.approx(200 * area(40) + 1600 * area(5))


def test_saplings_with_no_height_take_the_curves(save):
    tally = save(plots("plot_area,dbh,height", "500,20,18", "500,40,26", "500,30,", "25,5,"))
    report = cruise.volume(tally, form_factor=0.5, by="dbh_class")
    assert 2 < value(report, "form_height", dbh_class="5-<10") < 4
    assert value(report, "volume", dbh_class="30-<35") == pytest.approx(20 * area(30) * (9 + 4 * 13) / 5)
    assert "biased-height-sample" not in codes(report)


def test_a_size_of_plot_with_no_measure_at_all_is_warned_of(save):
    tally = save(plots("plot_area,count,dbh", "500,10,40", "25,3,"))
    assert place(warning(cruise.volume(tally), "no-measured-trees")) == (3, "dbh", None)


def test_plots_that_differ_in_size_are_not_nested(save):
    tally = save("plot,plot_area,dbh,height\n1,500,30,20\n2,250,30,30\n2,250,30,\n")
    mean_form_height = (20 * 10 + 40 * 15) / 60
    assert value(cruise.volume(tally, form_factor=0.5), "form_height") == pytest.approx(mean_form_height)


NEST = "plot,dbh,{size}\n1,8,{small}\n1,30,{large}\n1,40,{large}\n2,{dbh},\n2,9,{small}\n3,45,{large}\n3,32,{large}\n"


@pytest.mark.parametrize(("size", "small", "large"), [("plot_area", 50, 500), ("plot_radius", 3.989423, 12.615663)])
def test_a_blank_size_on_nested_plots_goes_by_the_diameter(save, size, small, large):
    report = cruise.volume(save(NEST.format(size=size, small=small, large=large, dbh=35)))
    assert value(report, "stems") == pytest.approx(500 / 3)
    assert place(warning(report, "blank-plot-size")) == (5, size, None)
    fault = refusal(cruise.volume, save(NEST.format(size=size, small=small, large=large, dbh=15)))
    assert (fault.line, fault.column) == (5, size)


@pytest.mark.parametrize("option", [{"plot_area": 500}, {"plot_radius": 12.615663}])
def test_an_option_fills_only_the_blanks_of_a_size_column(save, option):
    tally = save(NEST.format(size="plot_area", small=50, large="", dbh=35))
    report = cruise.volume(tally, **option)
    assert value(report, "stems") == pytest.approx(500 / 3)
    assert place(warning(report, "mixed-plot-sizes")) == (2, "plot_area", "50")
    assert place(warning(cruise.volume(tally), "nested-plots")) == (3, "plot_area", None)


def test_an_option_beside_a_full_column_wins_and_warns_of_a_flattened_nest(save):
    nested = cruise.volume(save("plot,dbh,plot_area\n1,8,50\n1,30,500\n2,35,500\n2,9,50\n"), plot_area=500)
    assert value(nested, "stems") == 40 and "nested-plots" in codes(nested)
    headed = cruise.volume(save("plot,dbh,plot_area\n1,8,400\n1,30,\n2,35,400\n2,9,\n"), plot_area=500)
    assert value(headed, "stems") == 40 and not codes(headed)
