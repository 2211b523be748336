import numpy as np
import pandas as pd
import pytest
from helpers import assert_parts_add_up, codes, example, jackknife, pair, refusal, said, value, warning

import cruise

OPTIONS = {"baf": 4, "form_factor": 0.5}
GRADED = "plot,count,dbh,height,grade\n" + "".join(f"{p},1,40,28,saw\n{p},1,20,18,pulp\n{p},4,,,\n" for p in range(6))


@pytest.fixture
def counted():
    """Count trees have a species and nothing else."""
    trees = example("plots.csv").drop(columns=["baf", "form_factor"]).dropna(subset="species")
    measured = trees.height_m.notna()
    trees.loc[~measured & (trees.index % 40 == 1), "species"] = "yew"
    return trees.assign(dbh_cm=trees.dbh_cm.where(measured), grade=np.where(trees.dbh_cm > 33, "saw", "pulp")).assign(
        grade=lambda rows: rows.grade.where(measured)
    )


@pytest.mark.parametrize(
    "option", [{"where": "grade=saw"}, {"where": "grade!=pulp"}, {"min_dbh": 30}, {"where": "dbh>30"}], ids=str
)
def test_a_filter_that_count_trees_cannot_answer(save, option):
    assert "--prorate" in warning(cruise.volume(save(GRADED), **OPTIONS, **option), "filter-on-blanks").remedy
    report = cruise.volume("t.csv", prorate=True, **OPTIONS, **option)
    assert [value(report, name) for name in ("volume", "basal_area")] == pytest.approx([168, 12])
    assert value(report, "stems") == pytest.approx(12 / (np.pi * 0.2**2))
    assert not codes(report)


def test_a_table_has_no_class_for_count_trees(save):
    assert "--prorate" in said(cruise.volume(save(GRADED), by="dbh_class", **OPTIONS))
    report = cruise.volume("t.csv", by="dbh_class", prorate=True, **OPTIONS)
    volumes = {row.groups.get("dbh_class"): row.estimate for row in report.results if row.quantity == "volume"}
    assert volumes == pytest.approx({None: 276, "20-<25": 108, "40-<45": 168})
    assert value(report, "lorey_height", dbh_class="40-<45") == pytest.approx(28)


@pytest.mark.parametrize("column", ["grade", "dbh_class", "species"])
@pytest.mark.parametrize("least", [None, 25], ids=["all trees", "from 25 cm"])
def test_parts_add_up(counted, column, least):
    quantities = ["volume", "basal_area", "stems"]
    assert_parts_add_up(cruise.volume, counted, column, quantities, prorate=True, min_dbh=least, **OPTIONS)


def test_a_grid_adds_up_to_both_margins(counted):
    frame = cruise.volume(counted, by=["species", "grade"], prorate=True, **OPTIONS).to_frame()
    volume = frame.query("quantity == 'volume'").set_index(["species", "grade"]).estimate
    cells = volume.drop("", level=0).drop("", level=1)
    for level, margin in (("species", volume.xs("", level=1)), ("grade", volume.xs("", level=0))):
        pd.testing.assert_series_equal(cells.groupby(level).sum().sort_index(), margin.drop("").sort_index())


def test_the_error_carries_that_of_the_proportions(counted):
    def basal_area_of_sawlogs(trees):
        graded = trees.dropna(subset="grade")
        share = (graded.grade == "saw").groupby(graded.species).mean()
        return 4 * trees.species.map(share).fillna((graded.grade == "saw").mean()).sum() / trees["plot"].nunique()

    report = cruise.volume(counted, where="grade=saw", prorate=True, per_plot=True, **OPTIONS)
    assert jackknife(basal_area_of_sawlogs, counted, "plot") == pair(report, "basal_area")
    plots = [row.estimate for row in report.results if row.quantity == "basal_area" and row.groups]
    assert np.mean(plots) == pytest.approx(value(report, "basal_area"))


def test_the_classical_formulas_are_refused(save):
    found = refusal(cruise.volume, save(GRADED), where="grade=saw", prorate=True, variance="product", **OPTIONS)
    assert "--prorate" in found.message


def test_a_stratum_with_no_measured_tree_keeps_its_species_and_has_blank_grades(save):
    graded = "".join(f"Y,{plot},pine,30,20,{'AB'[plot % 2]}\nY,{plot},pine,30,,\n" for plot in range(6))
    tally = save("stratum,plot,species,dbh,height,grade\nX,1,pine,30,,\nX,2,pine,30,,\n" + graded)
    report = cruise.volume(tally, baf=4, form_factor=0.5, prorate=True, by=["species", "grade"])
    assert value(report, "basal_area", stratum="X", species="pine") == 4
    assert value(report, "basal_area", stratum="X", grade="A") is None
