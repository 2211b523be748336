import numpy as np
import pandas as pd
import pytest
from helpers import (
    assert_parts_add_up,
    assert_same,
    codes,
    pair,
    place,
    refusal,
    row,
    said,
    shuffled,
    trial,
    value,
    warning,
    warnings,
)
from pytest import approx

import cruise

PRICES = pd.DataFrame(
    {"product": ["sawlog", "pulp"], "min_dbh": [20, 8], "top": [15, 7], "unit": "m3", "price": [80, 30]}
)


def stand(size=300, seed=1):
    rng = np.random.default_rng(seed)
    dbh = (12 + 22 * rng.weibull(2.2, size)).round(1)
    return pd.DataFrame(
        {
            "species": rng.choice(["fir", "oak", "ash"], size),
            "count": 1,
            "dbh": dbh,
            "height": (1.3 + (dbh / (1.25 + 0.165 * dbh)) ** 2 * rng.lognormal(0, 0.1, size)).round(1),
            "defect": rng.choice([0, 0, 10, 40], size),
        }
    )


def callipered(every=10):
    trees = stand()
    trees.loc[trees.index % every > 0, ["height", "defect"]] = np.nan
    return trees


def three_designs():
    """A stratum of sample trees, one of 3P with a sure tree, and one that was callipered."""
    sample = pd.concat([stand(25, 2), pd.DataFrame({"count": [400]})])
    three_p = stand(20, 3).assign(kpi=lambda trees: (trees.dbh**2 / 90).round(), sure=["Y"] + [""] * 19)
    three_p = pd.concat([three_p, pd.DataFrame({"species": ["fir", "oak"], "count": [90, 60], "kpi": [800, 700]})])
    return pd.concat([sample.assign(stratum="a"), three_p.assign(stratum="b"), callipered().assign(stratum="c")])


def test_when_every_tree_is_measured_the_total_is_exact(save):
    found = row(cruise.marked(save("volume\n0.8\n1.1\n2.3\n")), "volume_total")
    assert (found.estimate, found.se, found.lower, found.upper) == approx((4.2, 0, 4.2, 4.2))


@pytest.mark.parametrize(
    "tally",
    [
        pytest.param("count,volume\n1,1\n1,2\n1,6\n37,\n", id="the others on a row of their own"),
        pytest.param("count,volume\n10,1\n12,2\n18,6\n", id="the others on the measured rows"),
        pytest.param("count,volume\n0,1\n0,2\n0,6\n40,\n", id="the measured trees among those counted"),
        pytest.param("count,dbh,volume\n10,30.2,1\n12,41.7,2\n18,66.1,6\n", id="diameters that are no classes"),
    ],
)
def test_sample_trees(save, tally):
    report = cruise.marked(save(tally))
    assert (40 * 3, 40 * np.sqrt(7 * (1 - 3 / 40) / 3)) == pair(report, "volume_total")
    assert (40, 0) == pair(report, "stems_total")
    assert (row(report, "volume_total").n, row(report, "volume_total").df) == (3, 2)


def test_3p_leaves_a_sure_tree_out_of_its_sample(save):
    report = cruise.marked(save("count,kpi,sure,volume\n1,10,,1\n1,20,n,3\n1,30,,6\n1,99,Y,12\n50,940,,\n"))
    assert (1000 * 0.15 + 12, 1000 * 0.05 / np.sqrt(3)) == pair(report, "volume_total")
    assert value(report, "stems_total") == 54


def test_a_tally_by_classes_is_summed_and_not_averaged(save):
    tally = save("dbh,count\n20,100\n40,10\n60,1\n")
    report = cruise.marked(tally, equation="dbh/100")
    assert (20 + 4 + 0.6, 0) == pair(report, "volume_total")
    assert "--counted sample" in said(report)
    assert value(cruise.marked(tally, equation="dbh/100", counted="sample"), "volume_total") == approx(111 * 0.4)


def test_height_trees_that_the_classes_already_count_add_no_stems(save):
    tally = save("dbh,count,height\n30,50,\n30,0,20\n30,0,24\n30,0,22\n")
    report = cruise.marked(tally, form_factor=0.5)
    each = np.pi * 0.15**2 * 0.5
    assert (50 * each * 22, 50 * each * 2 * np.sqrt((1 - 3 / 50) / 3)) == pair(report, "volume_total")


def test_the_error_of_callipering_is_that_of_refitting_without_each_height():
    trees = callipered().drop(columns="defect")
    measured = trees.dropna()

    def by_curve(heights):
        tally = pd.concat([heights.assign(count=0), trees.assign(height=np.nan)])
        return value(cruise.marked(tally, form_factor=0.5), "volume_total")

    moves = np.array([by_curve(measured.drop(index)) for index in measured.index]) - by_curve(measured)
    expected = np.sqrt(29 / 30 * (moves**2).sum() * (1 - 30 / 300))
    assert row(cruise.marked(trees, form_factor=0.5), "volume_total").se == approx(expected, rel=0.02)


def test_strata_add_as_independent_totals_with_no_area():
    report = cruise.marked(three_designs(), form_factor=0.5)
    strata = [row(report, "volume_total", stratum=name) for name in "abc"]
    assert (sum(one.estimate for one in strata), np.hypot.reduce([one.se for one in strata])) == pair(
        report, "volume_total"
    )
    assert not [one for one in report.results if one.quantity == "volume"]


def test_an_area_gives_the_figures_per_hectare():
    report = cruise.marked(callipered(), form_factor=0.5, area=2)
    total = row(report, "net_volume_total")
    assert (total.estimate / 2, total.se / 2) == pair(report, "net_volume")
    assert value(report, "stems") == 150


@pytest.mark.parametrize("column", ["species", "dbh_class"])
def test_parts_add_up(column):
    quantities = ["volume_total", "net_volume_total", "value_total", "basal_area_total", "stems_total"]
    assert_parts_add_up(cruise.marked, three_designs(), column, quantities, form_factor=0.5, products=PRICES)


def test_products_add_up_and_the_order_of_rows_changes_nothing():
    report = cruise.marked(three_designs(), form_factor=0.5, products=PRICES)
    parts = [value(report, "volume_total", product=name) for name in ("sawlog", "pulp", "(rest)")]
    assert sum(parts) == approx(value(report, "volume_total"))
    assert_same(report, cruise.marked(shuffled(three_designs()), form_factor=0.5, products=PRICES))


def test_a_filter_gives_the_part_and_does_not_shrink_the_sample():
    trees = three_designs().query("stratum != 'c'")
    parted = cruise.marked(trees, form_factor=0.5, by="species")
    filtered = cruise.marked(trees, form_factor=0.5, where="species=oak")
    for quantity in ("volume_total", "stems_total", "basal_area_total"):
        oak = row(parted, quantity, species="oak")
        assert (oak.estimate, oak.se) == pair(filtered, quantity)


def test_counted_trees_with_no_species_are_parted_as_the_sample_is(save):
    report = cruise.marked(save("species,count,volume\noak,1,3\noak,1,5\nash,1,1\nash,1,1\n,36,\n"), by="species")
    assert (80, 40 * np.sqrt(6 * 0.9 / 4)) == pair(report, "volume_total", species="oak")
    assert (20, 40 * np.sqrt(0.9 / 12)) == pair(report, "stems_total", species="oak")


def test_the_classes_of_a_filtered_species_add_up_to_its_count(save):
    tally = save("species,count,dbh\noak,1,31.2\noak,1,44\nash,1,20\nash,1,22\noak,8,\nash,28,\n")
    assert_parts_add_up(cruise.marked, tally, "dbh_class", ["stems_total"], where="species=oak")


def test_each_species_may_be_expanded_by_its_own_count(save):
    tally = save("species,count,volume\noak,1,3\noak,1,5\nash,1,1\nash,1,1\noak,8,\nash,28,\n")
    assert "--ratio-by species" in said(cruise.marked(tally, by="species"))
    assert value(cruise.marked(tally, by="species", ratio_by="species"), "volume_total", species="oak") == approx(40)


def test_a_label_of_the_measured_trees_alone_is_warned_of_and_may_be_prorated():
    trees = callipered().assign(grade=lambda t: np.where(t.height.isna(), "", np.where(t.dbh > 30, "saw", "pulp")))
    assert "--prorate" in warning(cruise.marked(trees, form_factor=0.5, where="grade=saw"), "filter-on-blanks").remedy
    prorated = cruise.marked(trees, form_factor=0.5, where="grade=saw", prorate=True)
    assert value(prorated, "stems_total") == approx(10 * (trees.grade == "saw").sum())


@pytest.mark.parametrize(
    ("rows", "options", "groups", "expected", "code", "name"),
    [
        pytest.param("B,fir,12,", {}, {}, (None, None), "few-measured-trees", "group B", id="no measured tree"),
        pytest.param("B,fir,12,2", {}, {}, (66, None), "few-measured-trees", "group B", id="one measured tree"),
        pytest.param(
            "A,ash,3,",
            {"by": "species"},
            {"species": "ash"},
            (None, None),
            "no-measured-trees",
            "species ash",
            id="a species only counted",
        ),
    ],
)
def test_what_was_not_measured_is_blank_and_never_0(save, rows, options, groups, expected, code, name):
    report = cruise.marked(
        save(f"group,species,count,volume\nA,fir,1,0.9\nA,fir,1,1.1\nA,fir,40,\n{rows}\n"), **options
    )
    assert expected == pair(report, "volume_total", **groups)
    assert any(name in note.message for note in warnings(report, code))


def test_a_group_that_a_filter_drops_leaves_no_blank(save):
    tally = save("group,count,volume\nA,1,0.9\nA,1,1.1\nA,40,\nB,12,\n")
    assert value(cruise.marked(tally, where="group=A"), "volume_total") == approx(42)


@pytest.mark.parametrize(
    ("rows", "column"),
    [
        pytest.param("20,,,", "kpi", id="a count with no kpi in a 3P group"),
        pytest.param("1,high,,2", "kpi", id="a kpi in words"),
        pytest.param("1,5,maybe,2", "sure", id="a mark that is neither yes nor no"),
        pytest.param("9,90,,2", "count", id="a measured 3P tree that shares its row"),
    ],
)
def test_faults_are_located(save, rows, column):
    finding = refusal(cruise.marked, save(f"count,kpi,sure,volume\n1,10,,1\n1,20,,3\n{rows}\n"))
    assert (finding.line, finding.column) == (4, column)


def test_listed_trees_add_up_to_the_sale():
    report = cruise.marked(three_designs(), form_factor=0.5, per_tree=True)
    listed = report.to_frame().query("tree != ''").pivot(index="tree", columns="quantity", values="estimate")
    assert listed.tree_volume @ listed.stems_total == approx(value(report, "volume_total"))


def test_the_margin_of_a_sample_is_reached_by_the_trees_asked_for(save):
    report = cruise.marked(save("count,volume\n1,1\n1,2\n1,3\n97,\n"), margin=10, t=2)
    assert value(report, "required_units") == 50  # 1/(1/100 + 10²/(2² · 50²))


def test_a_sample_of_plots_is_not_taken_for_a_sale_in_silence(save):
    report = cruise.marked(save("plot,baf,volume\n1,4,1\n2,4,2\n"))
    assert "cruise volume" in warning(report, "other-method").remedy


def test_batch_and_check_know_a_marked_sale(save):
    save("tree,count,kpi,dbh,volume\n1,1,10,30,1\n2,1,20,50,3\n,50,970,,\n", "survey/sale.csv")
    assert value(cruise.batch("survey"), "volume_total") == approx(125)
    assert not cruise.check("survey/sale.csv").failed


@pytest.mark.parametrize("design", ["sample-tree", "3p", "callipering"])
def test_each_design_holds_a_known_truth(design):
    bias, error, coverage = trial("marked", "volume_total", design=design, size="100x100", runs=400)
    assert abs(bias) < 3 * error + 0.1
    assert 92 <= coverage <= 98


def test_a_stratum_that_is_all_measured_has_no_error_beside_one_that_is_sampled(save):
    tally = save("stratum,count,volume\na,1,2\na,1,4\nb,1,3\nb,1,5\nb,18,\n")
    report = cruise.marked(tally)
    assert (6, 0) == pair(report, "volume_total", stratum="a")
    assert (80, 20 * np.sqrt(2 * 0.9 / 2)) == pair(report, "volume_total", stratum="b")


PINES = "".join(f"h,pine,{40 + i},{20 + i % 3},1\n" for i in range(5))
OAKS = PINES.replace("h,pine", "g,oak")
COLUMNS = "group,species,dbh,height,count\n"


@pytest.mark.parametrize("others", [pytest.param(OAKS, id="beside a measured group"), pytest.param("", id="alone")])
def test_a_filter_that_drops_a_groups_heights_leaves_it_their_curve(save, others):
    tally = save(COLUMNS + others + PINES + "h,oak,50,,1\nh,oak,55,,1\n")
    parted, chosen = (
        cruise.marked(tally, form_factor=0.5, **more) for more in ({"by": "species"}, {"where": "species=oak"})
    )
    assert value(chosen, "volume_total") == approx(value(parted, "volume_total", species="oak"))


def test_trees_counted_in_a_group_that_measured_none_like_them_are_no_zero(save):
    report = cruise.marked(save(COLUMNS + OAKS + PINES + "h,pine,,,20\nh,oak,,,20\n"), form_factor=0.5, by="species")
    assert value(report, "volume_total", species="oak") is None
    found = warning(report, "no-measured-trees")
    assert "species oak" in found.message and "group h" in found.message


def test_prorating_by_larger_trees_than_the_rest_gets_a_warning(save):
    tally = save("dbh,height,grade\n" + "40,20,A\n40,20,B\n" * 3 + "20,,\n" * 6)
    report = cruise.marked(tally, form_factor=0.5, by="grade", prorate=True)
    assert "60 %" in warning(report, "biased-height-sample").message


def test_biomass_that_is_blank_says_why(save):
    tally = save("group,dbh,height\ng,30,20\ng,35,22\nh,40,\nh,45,\n")
    report = cruise.marked(tally, equation="schaeffer-rapid:8", biomass="chave", density=0.5)
    assert value(report, "biomass_total") is None
    found = warning(report, "no-measured-trees")
    assert place(found) == (4, "height", None) and "biomass" in found.message and "carbon" in found.message


def test_a_species_stems_by_class_add_up_to_its_count(save):
    sample = "oak,22,20,1\noak,41,25,1\npine,23,20,1\npine,24,21,1\npine,44,26,1\n"
    tally = save(f"species,dbh,height,count\n{sample}oak,,,28\npine,,,7\nyew,,,4\n")
    report = cruise.marked(tally, form_factor=0.5, by=["species", "dbh_class"])
    cells = {tuple(r.groups.values()): r.estimate for r in report.results if r.quantity == "stems_total"}
    assert (cells["oak", "20-<25"], cells["oak", "40-<45"], cells["yew", "(none)"]) == approx((15, 15, 4))
    assert cells["pine", "20-<25"] + cells["pine", "40-<45"] == approx(10)


def test_a_sure_tree_stands_for_itself_though_its_count_is_0(save):
    tally = save("kpi,STM,count,volume\n10,no,1,1.1\n20,no,1,1.9\n,yes,0,9\n70,no,3,\n")
    assert value(cruise.marked(tally), "volume_total") == pytest.approx(9 + 100 * 0.1025)


def test_skewed_sample_trees_get_a_warning_until_the_interval_allows_for_them(save):
    tally = save("count,volume\n" + "1,0.3\n" * 9 + "1,6\n490,\n")
    assert "--interval skew" in warning(cruise.marked(tally), "skewed-sample").remedy
    assert not codes(cruise.marked(tally, interval="skew"))


@pytest.mark.parametrize(("typed", "warns"), [("sawtimbr", True), ("SW", True), ("sawtimber", False)])
def test_a_mistyped_group_gets_a_warning(save, typed, warns):
    rows = "".join(f"sawtimber,1,{volume}\n" for volume in (1, 1.2, 0.9, 1.1, 1.3))
    report = cruise.marked(save(f"group,count,volume\n{rows}{typed},1,1.0\nsawtimber,90,\n"))
    assert [note.line for note in report.notes if note.level == "warning"] == [7] * warns
    assert codes(report) == ["doubtful-group" if typed == "SW" else "misspelt-label"] * warns
