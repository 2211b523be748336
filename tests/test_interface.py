"""The released names. A later release may add to these lists, and may take nothing from them."""

import inspect
import pickle
import typing

import numpy as np
import pytest
from helpers import example

import cruise
from cruise.api.commands import entries
from cruise.methods import METHODS

ARGUMENTS = {
    "CruiseError": "finding",
    "Estimate": "source groups quantity estimate unit se e_pct margin_pct lower upper n df method",
    "Finding": "level message remedy file line column value",
    "Report": "command results notes settings _displays _inputs",
    "batch": "folder progress baf plot_area plot_radius area plots slope_correction form_factor equation "
    "volume_table species subsample ratio_by by where per_plot margin confidence t interval units "
    "column dates encoding separator sheet rows across plot_list class_width min_dbh variance fpc "
    "height_curve prorate per_tree products biomass density k estimator max_distance length ceiling "
    "fuel_constants trees leaves cover mean_crown_area plot_sides seed visits years status counted "
    "method jobs",
    "check": "source progress baf plot_area plot_radius area plots slope_correction form_factor equation "
    "volume_table species subsample ratio_by by where per_plot margin confidence t interval units "
    "column dates encoding separator sheet rows across plot_list class_width min_dbh variance fpc "
    "height_curve prorate per_tree products biomass density k estimator max_distance length ceiling "
    "fuel_constants trees leaves cover mean_crown_area plot_sides seed visits years status counted "
    "method jobs",
    "counts": "source area plots by where per_plot margin confidence t interval units column dates encoding "
    "separator sheet rows across plot_list trees leaves",
    "crowns": "source plot_area area plots by where per_plot margin confidence t interval units column dates "
    "encoding separator sheet rows across plot_list estimator cover mean_crown_area plot_sides seed",
    "deadwood": "source area plots by where per_plot margin confidence t interval units column dates encoding "
    "separator sheet rows across plot_list class_width min_dbh density length fuel_constants",
    "growth": "source baf plot_area plot_radius area plots slope_correction form_factor equation volume_table "
    "species subsample ratio_by by where per_plot margin confidence t interval units column dates "
    "encoding separator sheet rows across plot_list class_width min_dbh height_curve biomass "
    "density visits years status",
    "ktree": "source area form_factor equation volume_table species subsample ratio_by by where per_plot "
    "margin confidence t interval units column dates encoding separator sheet rows across plot_list "
    "class_width min_dbh height_curve prorate per_tree products biomass density k estimator "
    "max_distance",
    "line": "source baf area plots by where per_plot margin confidence t interval units column dates encoding "
    "separator sheet rows across plot_list class_width min_dbh length ceiling",
    "marked": "source area form_factor equation volume_table species ratio_by by where margin confidence t "
    "interval units column dates encoding separator sheet rows across class_width min_dbh "
    "height_curve prorate per_tree products biomass density counted",
    "plan": "method source baf plot_area plot_radius area plots slope_correction form_factor equation "
    "volume_table species subsample ratio_by where margin confidence t units column dates encoding "
    "separator sheet rows across plot_list min_dbh trees leaves cv_basal_area cv_form_height "
    "plot_cost tree_cost index index_between mean leaves_per_tree safe harmful risk",
    "simulate": "method progress baf plot_area plot_radius plots form_factor equation ratio_by confidence t "
    "interval units column dates encoding separator sheet variance height_curve density k "
    "estimator max_distance length ceiling trees leaves cover mean_crown_area seed years index "
    "index_between mean leaves_per_tree runs write_tally map pattern stems size clump_size "
    "clump_spread measure_trees measure_plots measure sectors origin record positions design",
    "volume": "source baf plot_area plot_radius area plots slope_correction form_factor equation volume_table "
    "species subsample ratio_by by where per_plot margin confidence t interval units column dates "
    "encoding separator sheet rows across plot_list class_width min_dbh variance fpc height_curve "
    "prorate per_tree products biomass density",
}


@pytest.mark.parametrize("name", ARGUMENTS)
def test_released_arguments_remain(name):
    assert set(ARGUMENTS[name].split()) <= set(inspect.signature(getattr(cruise, name)).parameters)


@pytest.mark.parametrize("name", [*METHODS, "plan", "simulate", "check", "batch"])
def test_the_typed_keywords_are_the_options_of_the_command(name):
    options = {option.name for entry in entries() if entry.verb == name for option in entry.command.options}
    (keywords,) = typing.get_args(getattr(cruise, name).__annotations__["options"])
    assert set(keywords.__annotations__) == options


def test_every_public_name_is_listed_here():
    assert set(cruise.__all__) == {*ARGUMENTS, "__version__"}


def test_the_result_columns(save):
    frame = cruise.volume(save("stratum,stand,plot,species\na,b,1,oak\n"), baf=4, by="species").to_frame()
    assert (
        ",".join(frame)
        == "source,stand,stratum,species,quantity,estimate,unit,se,e_pct,margin_pct,lower,upper,n,df,method"
    )


@pytest.mark.parametrize(
    "function, tally, by, column, cells",
    [
        pytest.param(cruise.volume, "plots.csv", "species", "defect", [0, 10], id="net volume"),
        pytest.param(cruise.ktree, "sixtree.csv", "species", "defect", [0, 10], id="net volume on k-tree plots"),
    ],
)
def test_the_rows_that_a_further_column_brings_follow_all_others(function, tally, by, column, cells):
    trees = example(tally)
    plain = function(trees, by=by).results
    more = function(trees.assign(**{column: np.resize(cells, len(trees))}), by=by).results
    assert len(more) > len(plain) and more[: len(plain)] == plain


def test_taylors_law_follows_the_rows_of_the_samples():
    names = [found.quantity for found in cruise.counts(example("aphids.csv"), by="tree").results]
    assert names[-5:] == ["taylor_a", "taylor_b", "iwao_alpha", "iwao_beta", "k_common"]


def test_a_report_that_was_made_by_hand_prints_its_rows():
    assert "basal_area" in str(cruise.Report("volume", cruise.volume(example("plots.csv")).results, []))


def test_a_pickled_report_prints_as_it_did():
    report = cruise.volume(example("plots.csv"))
    assert str(pickle.loads(pickle.dumps(report))) == str(report)


def test_a_report_pickled_with_an_earlier_layout_keeps_its_rows(tmp_path):
    report = cruise.volume(example("plots.csv"))
    del report._displays[0].headline  # 0.1.0 had none
    stored = pickle.loads(pickle.dumps(report))
    assert stored.results == report.results and "basal_area" in str(stored)
    assert stored._repr_html_() is None  # a notebook then shows the text
    stored.save(tmp_path / "rows.csv")
    assert "basal_area" in (tmp_path / "rows.csv").read_text(encoding="utf-8")
    with pytest.raises(cruise.CruiseError, match="has no layout"):
        stored.save(tmp_path / "page.html")


def test_a_report_pickled_under_the_class_names_of_an_earlier_release_prints_as_it_did():
    report = cruise.volume(example("plots.csv"), products=example("prices.csv"))
    stored = (
        pickle.dumps(report, protocol=0).replace(b"SummaryTable", b"Schedule").replace(b"AlternativeEstimate", b"Aside")
    )
    assert b"Aside" in stored and str(pickle.loads(stored)) == str(report)
