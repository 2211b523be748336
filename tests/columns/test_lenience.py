"""A run stops only for a cell or a column that its figures cannot do without."""

import pytest
from helpers import assert_same, codes, place, refusal, row, value, warning
from pytest import approx

import cruise

TREES = "plot,dbh,height\n1,30,24\n1,40,{}\n2,25,21\n2,35,25\n"
PLOT = {"plot_area": 400, "form_factor": 0.5}


@pytest.mark.parametrize("cell", ["br", "220", "-3", "12 ha", "(blank)", "20-25"])
def test_a_bad_height_is_not_measured(save, cell):
    report = cruise.volume(save(TREES.format(cell)), **PLOT)
    assert_same(report, cruise.volume(save(TREES.format(""), "blank.csv"), **PLOT))
    found = warning(report, "unreadable-cell")
    assert place(found) == (3, "height", cell) and "--missing" in found.remedy and "--where" not in found.remedy
    assert "unreadable-cell" not in codes(cruise.volume("t.csv", missing=cell, **PLOT))


@pytest.mark.parametrize(
    ("tally", "column"),
    [
        ("plot,dbh,plot_area\n1,30,400\n2,br,400\n", "dbh"),
        ("plot,count,baf\n1,3,4\n2,br,4\n", "count"),
        ("plot,dbh,plot_area\n1,30,400\n2,20,br\n", "plot_area"),
        ("plot,volume,plot_area\n1,30,400\n2,br,400\n", "volume"),
    ],
)
def test_a_cell_that_every_figure_needs_is_refused(save, tally, column):
    assert place(refusal(cruise.volume, save(tally))) == (3, column, "br")


def test_a_column_of_names_under_a_header_of_numbers(save):
    report = cruise.volume(save("area,plot,dbh\nRIV_B02,1,30\nRIV_B02,2,40\n"), plot_area=1000)
    assert value(report, "stems") == 10 and not codes(report)
    assert "unreadable-column" in codes(cruise.volume(save("plot,count,dbh\n1,III,30\n2,II,40\n"), plot_area=1000))


def test_a_visit_that_is_not_compared_stops_nothing(save):
    rows = "".join(
        f"{plot},{year},1,{dbh}\n" for year, dbh in ((2000, "lost tag"), (2005, 30), (2010, 32)) for plot in (1, 2)
    )
    tally = save(f"plot,year,tree,dbh\n{rows}")
    assert value(cruise.growth(tally, plot_area=100), "stems", component="end") == 100
    assert refusal(cruise.growth, tally, plot_area=100, visits="2000,2010").line == 2


def test_girths_beside_diameters_fill_their_blanks(save):
    report = cruise.volume(save("plot,CAP,DAP\n1,62.83,20\n1,94.248,\n2,125.66,40\n"), **PLOT)
    assert value(report, "basal_area") == approx(2.84707, rel=1e-5) and not codes(report)


@pytest.mark.parametrize(("header", "read"), [("dbh1", True), ("DAP_2019 (mm)", True), ("dbh30", False), ("d1", False)])
def test_a_lone_numbered_diameter(save, header, read):
    report = cruise.volume(save(f"plot,species,{header}\n1,oak,120.5\n2,oak,99.5\n"), baf=4)
    assert any(own.quantity == "qmd" for own in report.results) == read


@pytest.mark.parametrize(
    ("headers", "across"),
    [
        ("0-2”,2-4”", None),
        ("Stems 0-2 in,Stems 2-4 in", None),
        ("0-2 in trees,2-4 in trees", None),
        ("grp 0-2,grp 2-4", "dbh=#2..#3"),
    ],
)
def test_diameter_classes_with_a_word_or_a_sign(save, headers, across):
    rows = "\n1,5,2\n2,7,4\n"
    plain = cruise.volume(save(f"plot,0-2,2-4{rows}", "plain.csv"), plot_area=0.01, units="us")
    assert_same(cruise.volume(save(f"plot,{headers}{rows}"), plot_area=0.01, units="us", across=across), plain)


def test_height_classes_are_no_diameter_classes(save):
    report = cruise.volume(save("plot,species,height 10-50 cm,height 50-130 cm\n1,oak,5,2\n2,oak,7,4\n"), plot_area=9)
    assert not any(own.quantity == "qmd" for own in report.results) and "unread-counts" in codes(report)


def test_a_joined_id_may_lack_a_part(save):
    tally = save("site,part,dbh\nsouth,,40\nsouth,,10\nnorth,A,20\nnorth,B,30\nwest,NA,25\n")
    assert row(cruise.volume(tally, plot_area=100, column="plot=site+part"), "stems").n == 4


def test_logs_across(save):
    wide = cruise.deadwood(save("line,log1,log2\nA,10,14\nB,0,\nC,22,\n"), length=12, across="stem=log1,log2")
    assert_same(wide, cruise.deadwood(save("line,diameter\nA,10\nA,14\nB,\nC,22\n"), length=12))


def test_one_message_names_every_pair_of_rivals(save):
    found = refusal(cruise.volume, save("plot,Parcela,dbh,DAP,spp,species\n1,2,30,31,a,oak\n"), baf=4)
    assert all(words in found.remedy for words in ("plot=Parcela", "dbh=DAP", "cruise setup"))


def test_a_blank_count_of_a_whole_plot(save):
    tally = save("plot,count\n1,15\n2,\n3,13\n")
    assert warning(cruise.volume(tally, baf=4), "missing-measure").line == 3
    assert value(cruise.volume(tally, baf=4, rows="count>=0"), "basal_area") == 56


def test_an_empty_plot_that_is_named_in_words_is_no_note(save):
    report = cruise.volume(save("plot,dbh\nE_grandis,20\nE_grandis,30\nE_dunnii,\nE_saligna,25\n"), plot_area=100)
    assert value(report, "stems") == 100 and set(codes(report)) <= {"skewed-sample"}


def test_a_gap_in_a_plantation_is_no_tree_and_only_check_warns_of_it(save):
    tally = save("parcela,tipo,dap\n1,normal,16\n1,falha,0\n2,normal,17\n2,falha,0\n")
    report = cruise.volume(tally, plot_area=100)
    assert value(report, "stems") == 100 and not codes(report)
    assert any(note.value == "falha" for note in report.notes)
    assert "no-tree" in codes(cruise.check(tally, plot_area=100))


def test_a_filter_that_names_the_rows_with_no_dbh_gets_no_warning(save):
    tally = save("plot,species,dbh\n1,oak,30\n1,oak,<10\n2,oak,25\n")
    assert not codes(cruise.volume(tally, plot_area=100, min_dbh=10))
