"""Typing slips that change a figure are reported, and the same files without the slip are not."""

import pandas as pd
import pytest
from helpers import EXAMPLES, codes, example, noted, place, refusal, value, warning

import cruise

PRICES = "product,species,equation,unit,price\nsaw,{},doyle:78,mbf,{}\nsaw,,doyle:78,mbf,250\npulp,,beers,cord,12\n"


def with_cell(frame, row, column, new):
    frame = frame.astype({column: object})
    frame.loc[row, column] = new
    return frame


def test_a_mistyped_plot_in_the_middle_of_another():
    report = cruise.volume(with_cell(example("plots.csv"), 2, "plot", 111))
    assert place(warning(report, "stray-id")) == (4, "plot", "111")
    assert "middle of plot 1" in warning(report, "stray-id").message


def test_rows_in_any_order_are_not_taken_for_stray_ids():
    plots = with_cell(example("plots.csv"), 2, "plot", 111)
    for seed in range(5):
        assert "stray-id" not in codes(cruise.volume(plots.sample(frac=1, random_state=seed)))


def test_one_tree_with_another_baf():
    assert place(warning(cruise.volume(with_cell(example("plots.csv"), 2, "baf", 40)), "unusual-value"))[0] == 4
    plots = example("plots.csv")
    assert not codes(cruise.volume(plots.assign(baf=plots["baf"].where(plots["plot"] != 1, 2))))


def test_an_impossible_form_factor_gets_one_warning():
    plots = example("plots.csv")
    report = cruise.volume(with_cell(plots, plots["form_factor"].first_valid_index(), "form_factor", 47))
    assert codes(report) == ["unreadable-cell"]


@pytest.mark.parametrize(
    ("species", "price", "expected"),
    [("RO;WO", 420, []), ("RO;W0", 420, ["misspelt-label"]), ("RO;WO", 0.42, ["price-unit"]), ("RO;WO;BC", 420, [])],
)
def test_slips_in_a_price_list(save, species, price, expected):
    prices = save(PRICES.format(species, price), "prices.csv")
    assert codes(cruise.volume(EXAMPLES / "woodlot.csv", products=prices)) == expected


@pytest.mark.parametrize(("defect", "expected"), [(0.25, ["doubtful-defect"]), (25, [])])
def test_fractions_under_a_header_of_percentages(save, defect, expected):
    plots = example("plots.csv")
    tally = save(plots.assign(defect_pct=defect * (plots.index % 3 == 0)).to_csv(index=False))
    assert codes(cruise.volume(tally)) == expected


def test_a_species_name_for_a_code_that_no_tree_has():
    report = cruise.volume(EXAMPLES / "woodlot.csv", by="species", species={"R0": "red oak", "WO": "white oak"})
    assert "not in the tally: R0." in noted(report)


def test_two_swapped_letters_in_a_product():
    trees = with_cell(example("woodlot.csv"), 0, "product", "swa")
    assert "Did you mean saw?" in refusal(cruise.volume, trees, products=EXAMPLES / "woodlot-prices.csv").remedy


def test_clean_leaves_that_were_not_written_down():
    mites = example("mites.csv")
    infested = mites[mites["count"] > 0]
    assert "no-clean-leaves" in codes(cruise.counts(infested))
    mended = cruise.counts(infested, plots=312)
    assert not codes(mended) and value(mended, "mean") == pytest.approx(367 / 312)
    assert "no-clean-leaves" not in codes(cruise.counts(pd.DataFrame({"count": [6, 9, 4, 12] * 20})))


def test_a_mistyped_date_does_not_change_the_decision_in_silence():
    leaves = pd.DataFrame({"date": ["2025-07-07"] * 59 + ["2025-07-17"], "count": [0, 9, 3, 8] * 14 + [0, 9, 5, 3]})
    report = cruise.counts(leaves, by="date", safe=2, harmful=4)
    assert "mistyped date" in warning(report, "unsure-decision").remedy


def test_the_remedy_for_pooled_dates_in_a_plan_is_an_option_that_plan_has():
    leaves = pd.DataFrame({"date": ["2025-06-07"] * 20 + ["2025-07-17"] * 20, "count": [0, 1, 0, 4] * 10})
    assert "--rows date=2025-07-17" in warning(cruise.plan("counts", leaves), "pooled-dates").remedy
    assert not codes(cruise.plan("counts", leaves, rows="date=2025-07-17"))


def test_a_decimal_comma_in_the_settings(save):
    save("area = 12,5\n", "cruise.toml")
    assert "decimal point" in refusal(cruise.volume, save("plot,baf,count\n1,2,3\n")).remedy


def test_a_second_file_on_the_command_line(cli):
    result = cli("volume", "tally.csv", "prices.csv")
    assert result.exit_code == 2 and "--products" in result.stderr
