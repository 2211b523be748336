"""A figure reads the same wherever it is printed, and the short form says each thing once."""

import re

import pandas as pd
import pytest
from helpers import EXAMPLES, example, row

import cruise

SEASON = "date,count,frequency\n30/6/2025,0,7\n30/6/2025,9,43\n2/7/2025,0,40\n2/7/2025,3,10\n"


def words(text):
    return " ".join(str(text).split())


@pytest.mark.parametrize("plot_area", [400, 4, 90])
def test_the_net_change_in_the_headline_is_that_of_the_table(plot_area):
    trees = example("remeasured.csv").filter(regex="^(?!plot_area)")
    text = str(cruise.growth(trees, plot_area=plot_area))
    assert re.search(r"changed by \+(\S+)", text)[1] == re.search(r"^net +(\S+)", text, re.MULTILINE)[1]


def test_a_season_of_counts_leads_with_its_latest_date(cli, save):
    short = cli("counts", save(SEASON), "--by", "date").stdout
    latest = re.search(r"The latest mean, for date 2/7/2025, is (\S+) per leaf", words(short))[1]
    assert float(latest) == 0.6 and re.search(rf"^2/7/2025 +{latest} ", short, re.MULTILINE)
    assert re.findall(r"^\d+/\d/2025", short, re.MULTILINE) == ["30/6/2025", "2/7/2025"]
    assert "4.170" not in short and "4.170" in cli("counts", "t.csv", "--by", "date", "--detail").stdout


def test_blank_statistics_are_explained_only_where_they_are_shown(cli, save):
    save("count\n" + "1\n2\n" * 20)
    reason = "could not be calculated"
    assert reason not in words(cli("counts", "t.csv").stderr)
    assert reason in words(cli("counts", "t.csv", "--detail").stderr)
    assert reason in words(cli("counts", "t.csv", "-f", "csv").stderr)


def test_a_clumped_stand_is_reported_once(cli):
    assert cli("ktree", EXAMPLES / "azimuths.csv").output.count("clumped") == 1


def test_a_plan_opens_with_its_answer_and_has_no_table_that_repeats_it():
    plan = cruise.plan("volume", cv_basal_area=60, cv_form_height=15, plot_cost=10, tree_cost=2, margin=20)
    assert "you need about 41 plots, with 23 trees measured, at a cost of 456. Sample size for" in words(plan)
    assert "Sample needed" not in str(plan)


def test_a_plan_by_strata_still_lists_each_one():
    plots = example("plots.csv")
    pilot = pd.concat([plots.assign(stratum="a", area=1), plots.assign(stratum="b", area=3)])
    plan = cruise.plan("volume", pilot)
    assert f"Sample needed {row(plan, 'required_units', stratum='b').estimate:.0f} plots" in words(plan)


def test_trees_needed_from_a_samples_indices_are_called_cautious():
    orchard = EXAMPLES / "orchard.csv"
    report = cruise.counts(orchard)
    mean = row(report, "mean")
    assert row(report, "required_units").estimate > mean.n * (mean.margin_pct / 20) ** 2
    assert "errs on the safe side" in words(report)
    assert "errs on the safe side" not in words(cruise.counts(orchard, trees=100))
