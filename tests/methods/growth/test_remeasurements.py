"""Remeasurements as crews really keep them: wide sheets, odd dates, and plots that changed between visits."""

import math

import pytest
from helpers import codes, pair, refusal, row, said, value, warning

import cruise


def basal_area(*diameters):
    return sum(math.pi * (dbh / 200) ** 2 for dbh in diameters)


# On each plot one tree survives. The 50 was dead at both visits, and the 20 died between them.
WIDE = "1,30,{live},32,{live}\n1,50,{dead},50,{dead}\n2,40,{live},41,{live}\n2,20,{live},20,{dead}\n"


@pytest.mark.parametrize(
    ("headers", "live", "dead"),
    [
        ("dbh2015,status2015,dbh2020,status2020", "live", "dead"),
        ("dbh_2015,dead_2015,dbh_2020,dead_2020", "FALSE", "TRUE"),
        ("dbh_2015,alive_2015,dbh_2020,alive_2020", "1", "0"),
        ("dbh1,STATUSCD1,dbh2,STATUSCD2", "1", "2"),
        ("dbh_pre,status_pre,dbh_post,status_post", "L", "D"),
        ("PreDBH,PreDead,PostDBH,PostDead", "no", "yes"),
        ("dbh,status,dbh2,status2", "live", "dead"),
        ("d15,vigour15,d20,vigour20", "good", "dead"),
    ],
)
def test_a_status_for_each_visit_goes_with_its_visit(save, headers, live, dead):
    tally = save(f"plot,{headers}\n" + WIDE.format(live=live, dead=dead))
    report = cruise.growth(tally, plot_area=5000, across={"visit": headers.split(",")[::2]})
    found = [value(report, "basal_area", component=name) for name in ("start", "end", "mortality")]
    assert found == pytest.approx([basal_area(30, 40, 20), basal_area(32, 41), basal_area(20)])
    assert not codes(report)


def test_a_column_of_one_visit_can_still_be_filtered_on(save):
    tally = save("plot,dbh2015,dead2015,dbh2020,dead2020\n" + WIDE.format(live="FALSE", dead="TRUE"))
    report = cruise.growth(tally, plot_area=5000, across="visit=dbh2015,dbh2020", where="dead2020=FALSE")
    assert value(report, "basal_area", component="start") == pytest.approx(basal_area(30, 40))


def test_not_dead_does_not_make_a_recruit_a_tree_of_the_first_visit(save):
    tally = save("plot,d2015,dead2015,d2020,dead2020\n1,30,FALSE,32,FALSE\n1,,FALSE,11,FALSE\n2,20,FALSE,,TRUE\n")
    report = cruise.growth(tally, plot_area=5000, across="visit=d2015,d2020")
    assert value(report, "stems", component="ingrowth") == 1


STAGGERED = """plot,visit,date,tree,dbh
1,post,2006-06-01,1,33
2,post,2006-06-02,1,43
1,pre,2001-06-01,1,30
2,pre,2001-06-02,1,40
3,pre,2019-06-01,1,25
4,pre,2019-06-02,1,28
"""


@pytest.mark.parametrize(("visits", "sign"), [(None, 1), ("pre,post", 1), ("post,pre", -1)])
def test_visits_are_in_the_order_typed_or_else_in_that_of_the_plots_with_both(save, visits, sign):
    report = cruise.growth(save(STAGGERED), plot_area=5000, visits=visits)
    assert value(report, "basal_area", component="net") == pytest.approx(
        sign * (basal_area(33, 43) - basal_area(30, 40))
    )
    assert ("visit-order" in codes(report)) == (sign < 0)
    if sign < 0:
        assert '--visits "pre,post"' in warning(report, "visit-order").remedy


def test_an_order_that_only_the_rows_give_is_noted(save):
    tally = save("plot,visit,tree,dbh\n1,after,1,33\n2,after,1,43\n1,before,1,30\n2,before,1,40\n")
    assert '--visits "before,after"' in said(cruise.growth(tally, plot_area=400))


def dated(first, second):
    return f"plot,date,tree,dbh\n1,{first},1,30\n2,{first},1,20\n1,{second},1,31\n2,{second},1,22\n"


def years(report):
    return value(report, "basal_area", component="net") / value(report, "basal_area_per_year", component="net")


@pytest.mark.parametrize("mark", "/.")
@pytest.mark.parametrize(("order", "days"), [("dmy", 943), ("mdy", 709)])
def test_the_order_of_day_and_month_can_be_stated(save, mark, order, days):
    report = cruise.growth(save(dated("03/04/2021", "02/11/2023").replace("/", mark)), plot_area=400, dates=order)
    assert years(report) == pytest.approx(days / 365)
    assert not codes(report)


@pytest.mark.parametrize(
    ("first", "second", "warnings"),
    [
        pytest.param("03/04/2021", "02/11/2023", 1, id="the years differ"),
        pytest.param("03/04/2021", "03/04/2023", 0, id="the years are the same"),
        pytest.param("03/04/2021", "22/11/2023", 0, id="one order fits"),
        pytest.param("03.04.2021", "02.11.2023", 0, id="full stops"),
    ],
)
def test_a_guessed_order_is_warned_of_where_it_matters(save, first, second, warnings):
    report = cruise.growth(save(dated(first, second)), plot_area=400)
    assert codes(report).count("date-order") == warnings
    if warnings:
        assert "--dates dmy" in warning(report, "date-order").remedy


def test_a_date_that_contradicts_the_stated_order_is_refused(save):
    fault = refusal(cruise.growth, save(dated("03/04/2021", "22/11/2023")), plot_area=400, dates="mdy")
    assert (fault.line, fault.value) == (4, "22/11/2023")


@pytest.mark.parametrize(("order", "stems"), [("dmy", 1), ("mdy", 2)])
def test_the_stated_order_settles_a_filter(save, order, stems):
    tally = save("plot,date,dbh\n1,03/04/2021,30\n2,02/11/2021,20\n")
    assert "--dates" in refusal(cruise.volume, tally, plot_area=5000, where="date<2021-06-01").remedy
    assert value(cruise.volume(tally, plot_area=5000, where="date<2021-06-01", dates=order), "stems") == stems


ANGLE_COUNTS = "plot,year,tree,dbh\n1,2010,1,18\n1,2020,1,24\n1,2020,2,22\n2,2010,1,35\n2,2020,1,38\n"


def test_survivors_keep_their_first_weights_on_each_plot_and_in_the_whole(save):
    report = cruise.growth(save(ANGLE_COUNTS), baf=4, per_plot=True)
    plots = [4 * (24**2 / 18**2 - 1), 4 * (38**2 / 35**2 - 1)]
    assert [value(report, "basal_area", component="survivors", plot=plot) for plot in "12"] == pytest.approx(plots)
    assert pair(report, "basal_area_per_year", component="survivors") == (sum(plots) / 20, (plots[0] - plots[1]) / 20)
    assert (row(report, "stems", component="survivors")[3:7]) == (0, "stems/ha", 0, None)


@pytest.mark.parametrize("limit", ["dbh<20", "dbh<=20", "dbh_class=15-<20"])
def test_an_upper_limit_is_warned_of_only_where_weights_change(save, limit):
    assert limit in str(warning(cruise.growth(save(ANGLE_COUNTS), baf=4, where=limit), "upper-dbh-limit"))
    assert "upper-dbh-limit" not in codes(cruise.growth(save(ANGLE_COUNTS), plot_area=400, where=limit))


def test_a_change_that_is_zero_but_for_rounding_has_no_relative_error(save):
    tally = save("plot,year,count\n1,2010,2\n1,2020,1\n2,2010,2\n2,2020,5\n3,2010,3\n3,2020,1\n")
    found = row(cruise.growth(tally, baf=2.3), "basal_area_per_year", component="net")
    assert (found.estimate, found.e_pct, found.margin_pct) == (0, None, None) and found.se > 0.3


@pytest.mark.parametrize("header", ["status", "remarks"])
@pytest.mark.parametrize("words", ["alive-not measured", "Alive; no dbh taken", "lebend nicht gemessen"])
def test_a_tree_that_is_alive_and_was_not_measured_survives(save, header, words):
    tally = save(f"plot,tree,year,dbh,{header}\n1,1,2010,20,\n1,1,2015,22,\n2,1,2010,25,\n2,1,2015,,{words}\n")
    report = cruise.growth(tally, plot_area=5000)
    assert value(report, "stems", component="mortality") == 0
    assert value(report, "basal_area", component="end") == pytest.approx(basal_area(22, 27))


def test_each_visit_has_its_own_slope_and_a_blank_takes_the_others(save):
    tally = save("plot,tree,year,dbh,slope\n1,1,2010,30,40\n1,1,2020,33,45\n2,1,2010,25,10\n2,1,2020,28,\n")
    report = cruise.growth(tally, plot_area=5000, slope_correction=True)
    start, end = (
        basal_area(one) * math.hypot(1, slope) + basal_area(other) * math.hypot(1, 0.1)
        for one, other, slope in ((30, 25, 0.4), (33, 28, 0.45))
    )
    found = [value(report, "basal_area", component=name) for name in ("start", "end", "survivors", "ingrowth")]
    assert found == pytest.approx([start, end, end - start, 0])


RESTRATIFIED = """plot,stratum,area,tree,year,dbh
1,young,10,1,2010,20
1,old,30,1,2020,30
2,young,10,1,2010,10
2,young,10,1,2020,15
3,old,30,1,2010,30
3,old,30,1,2020,35
"""


@pytest.mark.parametrize("where", [None, "stratum=young"])
def test_a_plot_stays_in_the_stratum_of_its_first_visit(save, where):
    report = cruise.growth(save(RESTRATIFIED), plot_area=5000, where=where)
    found = row(report, "basal_area", component="net", stratum="young")
    assert (found.n, found.estimate) == (2, pytest.approx(basal_area(30, 15) - basal_area(20, 10)))


def test_plots_that_share_a_number_in_two_strata_stay_apart(save):
    tally = save("plot,stratum,tree,year,dbh\n1,a,1,2010,20\n1,a,1,2020,22\n1,b,1,2010,30\n1,b,1,2020,33\n")
    found = value(cruise.growth(tally, plot_area=10_000), "basal_area", component="net", stratum="b")
    assert found == pytest.approx(basal_area(33) - basal_area(30))


@pytest.mark.parametrize(
    ("column", "before", "after", "dbh", "lines"),
    [("hom", 1.3, 4.5, 74, [3]), ("POM", 1300, 1300, 81, []), ("height", 31, 24, 81, [3]), ("height", 31, 29, 81, [])],
)
def test_a_moved_point_of_measurement_or_a_fallen_height_gets_one_warning(save, column, before, after, dbh, lines):
    rows = f"1,1,2010,80,{before}\n1,1,2015,{dbh},{after}\n2,1,2010,40,{before}\n2,1,2015,42,{before}\n"
    report = cruise.growth(save(f"plot,tree,year,dbh,{column}\n{rows}"), plot_area=400, equation="0.001*dbh^2")
    assert [(note.line, note.column) for note in report.notes if note.level == "warning"] == [
        (n, column) for n in lines
    ]
    assert codes(report) == ["moved-measurement" if column == "hom" else "tree-shrank"] * len(lines)
