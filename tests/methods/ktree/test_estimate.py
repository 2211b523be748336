import re

import numpy as np
import pandas as pd
import pytest
from helpers import (
    assert_parts_add_up,
    assert_same,
    example,
    figures,
    pair,
    refusal,
    row,
    shuffled,
    trial,
    value,
    warning,
)
from pytest import approx

import cruise
from cruise.methods.ktree.rules import mean_distance_constant


def stems_at(radius, k, estimator, origin="point"):
    plots = pd.DataFrame({"plot": [1, 2], "origin": origin, "radius": radius})
    return value(cruise.ktree(plots, k=k, estimator=estimator), "stems")


@pytest.mark.parametrize(
    ("estimator", "constants"),
    [
        pytest.param(
            "thompson", [2500, 5625, 8789.1, 11962.9, 15140.5, 18320.1, 21500.6, 24681.8, 27863.5], id="thompson"
        ),
        pytest.param(
            "thompson-squared",
            [3183.1, 6366.2, 9549.3, 12732.4, 15915.5, 19098.6, 22281.7, 25464.8, 28647.9],
            id="thompson-squared",
        ),
        pytest.param(
            "eberhardt", [3183.1, 6366.2, 9549.3, 12732.3, 15915.5, 19098.6, 22281.7, 25464.8], id="eberhardt"
        ),
    ],
)
def test_puhek_table_1(estimator, constants):
    assert [stems_at(1, k, estimator) for k in range(10 - len(constants), 10)] == approx(constants, abs=0.11)


def test_puhek_table_3():
    k = np.arange(1, 10)
    squared = np.array([mean_distance_constant(int(i)) for i in k]) ** 2
    variance = [683.0988, 741.1975, 760.2340, 769.5043, 774.9605, 778.5476, 781.0831, 782.9714, 784.4281]
    assert 10_000 * (k / np.pi - squared) == approx(variance, rel=1e-5)
    assert 100 * np.sqrt(k / np.pi / squared - 1) == approx(
        [52.3, 36.3, 29.4, 25.4, 22.6, 20.6, 19.1, 17.8, 16.8], abs=0.05
    )


@pytest.mark.parametrize(
    ("estimator", "k", "stems"),
    [
        pytest.param("priesol", 3, [2891, 723, 322, 181], id="priesol, third tree"),
        pytest.param("thompson", 3, [2197, 549, 244, 137], id="thompson, third tree"),
        pytest.param("bauersachs", 2, [2125, 531, 236, 133], id="bauersachs, second tree"),
        pytest.param("kohler", 2, [2116, 530, 235, 132], id="kohler, second tree"),
        pytest.param("weck", 2, [1971, 493, 219, 123], id="weck, second tree"),
        pytest.param("essed", 2, [2050, 513, 228, 128], id="essed, second tree"),
        pytest.param("stohr", 2, [1990, 498, 221, 124], id="stohr, second tree"),
        pytest.param("thompson", 2, [1406, 352, 156, 88], id="thompson, second tree"),
    ],
)
def test_puhek_tables_6_and_7(estimator, k, stems):
    assert [stems_at(radius, k, estimator, "tree") for radius in (2, 4, 6, 8)] == approx(stems, abs=1.01)


RANDOM_STAND = {  # by k: mean distance (Table 2), its variance (Table 5), and Kramer's stems (Table 9)
    "point": (
        [1.936, 2.869, 3.588, 4.189, 4.710, 5.183, 5.610, 6.010, 6.389],
        [1.039, 1.100, 1.138, 1.157, 1.157, 1.168, 1.154, 1.151, 1.164],
        [425, 580, 618, 635, 646, 652, 657, 661, 663],
    ),
    "tree": (
        [1.910, 2.854, 3.574, 4.181, 4.708, 5.181, 5.619, 6.021, 6.400],
        [0.999, 1.084, 1.115, 1.123, 1.139, 1.136, 1.137, 1.148, 1.162],
        [1309, 977, 872, 819, 790, 771, 756, 746, 738],
    ),
}


def large_cruise(**design):
    cruise.simulate("ktree", stems=683, size="900x900", k=9, plots=8000, runs=1, write_tally="t.csv", **design)
    return "t.csv"


@pytest.mark.parametrize("origin", RANDOM_STAND)
def test_puhek_tables_2_5_and_9(origin):
    """His figures come from one simulated stand too, so both sides have a sampling error."""
    tally = large_cruise(origin=origin)
    reports = [cruise.ktree(tally, k=k, estimator="kramer") for k in range(1, 10)]
    for quantity, printed, within in zip(
        ("distance_mean", "distance_variance", "stems"), RANDOM_STAND[origin], (0.025, 0.07, 0.05), strict=True
    ):
        assert [value(report, quantity) for report in reports] == approx(printed, rel=within)


@pytest.mark.parametrize(
    ("stems", "prodan", "eberhardt"),
    [
        pytest.param(683, 750, 682, id="683 stems a hectare"),
        pytest.param(1348, 1488, 1353, id="1348 stems a hectare"),
        pytest.param(4995, 5476, 4978, id="4995 stems a hectare"),
    ],
)
def test_puhek_table_10(stems, prodan, eberhardt):
    for estimator, printed in (("prodan", prodan), ("eberhardt", eberhardt)):
        bias = trial("ktree", "stems", stems=stems, size="400x400", runs=500, estimator=estimator)[0]
        assert stems * (1 + bias / 100) == approx(printed, rel=0.02)


def test_puhek_table_11_on_a_grid():
    bias, _, coverage = trial("ktree", "stems", pattern="grid", stems=683, size="200x200", runs=100)
    assert bias == approx(-6.0, abs=1)
    assert coverage < 60


def test_puhek_table_13():
    tally = large_cruise(sectors=2)
    found = [value(cruise.ktree(tally, k=k), "stems") for k in range(2, 10)]
    assert found == approx([682, 677, 682, 679, 682, 685, 683, 682], rel=0.03)


def test_every_rule_has_the_bias_that_it_is_marked_with():
    report = cruise.simulate("ktree", sectors=2, estimator="all", plots=100, runs=100)
    expected = {"prodan": 10, "kleinn-vilcko": 9.1, "hirner": -8.3, "kramer": -4.4}
    found = {
        r.groups["estimator"]: r.estimate
        for r in report.results
        if r.quantity == "bias_pct" and r.groups["target"] == "stems"
    }
    assert len(found) == 11
    assert found == approx({name: expected.get(name, 0) for name in found}, abs=1.7)
    found = warning(cruise.ktree(example("sixtree.csv"), estimator="all"), "biased-rule")
    assert re.search(r"prodan\D*\+10 %.*kramer\D*-4 %.*hirner\D*-8 %", found.message)


SECOND = "".join("2,30,\n" for _ in range(5)) + "2,30,4\n"


@pytest.mark.parametrize(
    "tally",
    [
        pytest.param(
            "plot,dbh,distance\n1,20,\n1,25,\n1,50,5\n1,30,\n1,35,\n1,40,\n" + SECOND,
            id="a distance on the boundary tree only",
        ),
        pytest.param(
            "plot,dbh,radius\n1,20,\n1,25,\n1,50,5\n1,30,\n1,35,\n1,40,\n" + SECOND,
            id="a radius on the boundary tree only",
        ),
        pytest.param(
            "plot,dbh,radius\n1,20,5\n1,25,5\n1,30,5\n1,35,5\n1,40,5\n1,50,5\n" + "2,30,4\n" * 6,
            id="the radius on every row",
        ),
        pytest.param(
            "plot,dbh,count,distance\n1,20,1,1\n1,25,1,2\n1,50,1,5\n1,30,1,3\n1,35,1,3\n1,40,1,4\n2,30,5,2\n2,30,1,4\n",
            id="every distance, with counts",
        ),
        pytest.param("plot,d1,d2,d3,d4,d5,d6,r6\n1,20,25,30,35,40,50,5\n2,30,30,30,30,30,30,4\n", id="a row a plot"),
        pytest.param(
            "plot,d1,d2,d3,d4,d5,r6\n1,20,25,30,35,40,5\n2,30,30,30,30,30,4\n",
            id="a row a plot without the boundary tree",
        ),
        pytest.param(
            "plot,d1,d2,d3,d4,d5,d6,radius_cm\n1,20,25,30,35,40,50,500\n2,30,30,30,30,30,30,400\n",
            id="a row a plot with the radius in centimetres",
        ),
    ],
)
def test_every_layout_gives_the_same(save, tally):
    report = cruise.ktree(save(tally))
    assert (815.669, 179.049) == pair(report, "stems")
    assert (58.9062, 11.4062) == pair(report, "basal_area")


def test_two_halves_are_one_plot(save):
    tally = save("plot,half,d1,d2,d3,d4,d5,d6,r6\n1,L,20,25,30,35,40,50,5\n1,R,30,30,30,30,30,30,4\n")
    report = cruise.ktree(tally, estimator="all")
    assert [value(report, "stems", estimator=name) for name in ("eberhardt", "hocevar")] == approx([1631.338, 1708.004])
    assert row(report, "stems", estimator="eberhardt").n == 1


def test_quarters_default_to_pollard(save):
    report = cruise.ktree(save("plot,quarter,distance\n" + "".join(f"{p},{q},{p}\n" for p in (1, 2) for q in "abcd")))
    assert value(report, "stems") == approx(4 * 10_000 * (1 - 1 / 8) / (np.pi * 2.5))
    assert row(report, "stems").method == "pollard"


def test_trees_tied_at_the_boundary_share(save):
    rows = ["1,20,1\n", "1,30,2\n", "1,50,2\n"]
    one, other = (cruise.ktree(save("plot,dbh,distance\n" + "".join(order))) for order in (rows, rows[::-1]))
    assert value(one, "basal_area") == value(other, "basal_area") == approx((400 + (900 + 2500) / 2) / 16)


@pytest.mark.parametrize("estimator", ["eberhardt", "shen"])
def test_identities(estimator):
    trees = example("sixtree.csv")
    assert_parts_add_up(cruise.ktree, trees, "species", ["stems", "basal_area", "volume"], estimator=estimator)
    assert_same(cruise.ktree(trees, estimator=estimator), cruise.ktree(shuffled(trees), estimator=estimator))
    us = cruise.ktree(trees, estimator=estimator, units="us")
    assert value(us, "stems") == approx(value(cruise.ktree(trees, estimator=estimator), "stems") * 0.40468564224)


@pytest.mark.parametrize(
    ("stand", "pattern", "lean"),
    [
        pytest.param({"pattern": "grid"}, "regular", "low", id="a regular stand reads low"),
        pytest.param({"pattern": "clumped", "clump_spread": 1}, "clumped", "high", id="a clumped stand reads high"),
    ],
)
def test_the_pattern_is_named_with_the_way_that_it_leans(stand, pattern, lean):
    bias = trial("ktree", "stems", size="200x200", runs=50, write_tally="t.csv", **stand)[0]
    found = warning(cruise.ktree("t.csv"), "not-random")
    assert {pattern, "eberhardt", lean} <= set(re.findall(r"\w+", found.message))
    assert (bias > 0) == (lean == "high")


def test_the_interval_allows_for_skew_unless_told():
    skew, student = (row(cruise.ktree(example("sixtree.csv"), interval=name), "stems") for name in (None, "student"))
    assert student.upper - student.estimate == approx(student.estimate - student.lower)
    assert skew.upper > student.upper
    assert skew._replace(upper=student.upper) == student


def test_the_pattern_test_rejects_one_random_stand_in_twenty():
    squares = np.random.default_rng(1).gamma(6, 5, 20_000)
    plots = pd.DataFrame({"stand": np.arange(20_000) // 20, "plot": np.arange(20_000), "radius": np.sqrt(squares)})
    p = cruise.ktree(plots, k=6).to_frame().query("quantity == 'pattern_p'").estimate
    assert (p < 0.05).mean() == approx(0.05, abs=0.02)


def test_both_origins_give_the_ratio_and_the_points_the_estimate(save):
    report = cruise.ktree(
        save("plot,origin,distance\n1,point,2\n1,point,5\n2,point,4\n2,point,5\n1,tree,1\n3,tree,2\n")
    )
    assert value(report, "distance_ratio") == 2
    assert (10_000 / (25 * np.pi), 0) == pair(report, "stems")


@pytest.mark.parametrize(
    ("tally", "options", "line", "words"),
    [
        pytest.param(
            "plot,dbh,distance\na,20,1\na,20,2\nb,20,1\nb,20,2\nc,20,1\n",
            {},
            6,
            "1 tree, not 2",
            id="a plot has fewer trees than the rest",
        ),
        pytest.param(
            "plot,dbh,distance\na,20,1\na,20,2\nb,20,1\n",
            {"k": 2},
            4,
            "1 tree, not 2",
            id="a plot has fewer trees than --k",
        ),
        pytest.param("plot,tree,distance\na,1,1\na,1,2\n", {}, 3, "twice", id="a tree is listed twice"),
        pytest.param("plot,radius\na,3\nb,0\n", {"k": 6}, 3, "above 0", id="a radius of zero"),
        pytest.param("plot,radius\na,3\nb,4\nb,4\n", {"k": 6}, 4, "already has a row", id="a plot has two radius rows"),
        pytest.param("plot,radius\na,3\nb,4\n", {}, None, "--k", id="radii with no k"),
        pytest.param("plot,half,r6\na,L,3\na,R,3\nb,L,4\n", {}, 4, "not 2", id="a plot lacks a half"),
        pytest.param("plot,d1,d2,d3,r3\na,20,,20,3\n", {}, 2, "Tree 2 is missing", id="a gap among the diameters"),
        pytest.param(
            "plot,radius\na,3\nb,4\n",
            {"k": 6, "estimator": "kleinn-vilcko"},
            None,
            "after the k-th",
            id="kleinn-vilcko lacks the next tree",
        ),
        pytest.param(
            "plot,origin,radius\na,point,3\n",
            {"k": 2, "estimator": "weck"},
            None,
            "from a tree",
            id="a rule for tree origins is given points",
        ),
    ],
)
def test_refusals(save, tally, options, line, words):
    finding = refusal(cruise.ktree, save(tally), **options)
    assert finding.line == line
    assert words in str(finding)


@pytest.mark.parametrize("estimator", ["eberhardt", "pollard", "azimuth"])
def test_every_kind_of_rule_gives_products_biomass_and_single_trees(estimator):
    products = pd.DataFrame({"product": ["saw", "pulp"], "min_dbh": [25, 10], "top": [18, 7], "price": [80, 30]})
    options = {"products": products, "biomass": "dbh^2", "height_curve": True, "per_tree": True}
    report = cruise.ktree(example("azimuths.csv"), estimator=estimator, **options)
    volumes = {name: value(report, "volume", product=name) for name in ("saw", "pulp", "(rest)")}
    assert sum(volumes.values()) == approx(value(report, "volume"))
    assert value(report, "value") == approx(80 * volumes["saw"] + 30 * volumes["pulp"])
    assert value(report, "biomass") == approx(value(report, "basal_area") * 40 / np.pi)
    assert value(report, "tree_height", plot="1", tree="5") == 32.2


def test_a_column_of_defects_moves_no_row():
    trees = example("sixtree.csv")
    plain, net = cruise.ktree(trees), cruise.ktree(trees.assign(defect=10))
    assert net.results[:-1] == plain.results
    assert value(net, "net_volume") == approx(0.9 * value(plain, "volume"))


def test_quarters_side_by_side_get_a_warning(save):
    tally = save("point,Q1 dist,Q2 dist,Q3 dist,Q4 dist\n1,3,4,5,2\n2,4,4,6,1\n3,2,7,3,3\n")
    assert "4" in figures(warning(cruise.ktree(tally, column={"distance": "Q1 dist"}), "unread-column"))


def test_a_field_sheet_in_another_language_is_offered_its_options(save):
    tally = save("plot,BHD1,BHD2,BHD3,radius\n1,30,20,25,4\n2,35,22,28,5\n")
    found = warning(cruise.ktree(tally, k=3), "unread-wide-columns")
    assert "--column d1=BHD1 --column d2=BHD2 --column d3=BHD3" in found.remedy
    report = cruise.ktree(tally, column={f"d{rank}": f"BHD{rank}" for rank in (1, 2, 3)})
    assert value(report, "stems") == approx(10_000 / np.pi * (1 / 16 + 1 / 25))
