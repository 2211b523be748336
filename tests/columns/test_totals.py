"""Rows and layouts that would give a wrong number in silence."""

import pytest
from helpers import EXAMPLES, place, refusal, value, warning, warnings

import cruise

BASE = "plot;dbh\n1;30\n1;32\n{}2;35\n2;31\n{}"
TOTALS = {
    "German, of a plot": "1 Ergebnis",
    "German, of all": "Gesamtergebnis",
    "Japanese": "1 集計",
    "Chinese": "1 汇总",
    "English, as an average": "1 Average",
    "French": "Sous-total",
}
SUMMARIES = {
    "by the mean sign": "Ø",
    "as a deviation": "Std. Dev.",
    "as a column's mean": "Mean dbh",
    "as the stand's average": "Stand average",
    "n": "n",
    "All": "All",
    "in spaced-out Japanese": "合　計",
}
NOTES = {
    "a labelled date": "Datum: 12.05.2024",
    "a bare date": "12.05.2024",
    "the page": "Page 2",
    "the title": "Cruise 2024",
}


@pytest.mark.parametrize(
    "stray",
    [
        *(pytest.param(f"{label};62\n", id=f"a total in {name}") for name, label in TOTALS.items()),
        *(pytest.param(f"{label};32\n", id=f"a summary marked {name}") for name, label in SUMMARIES.items()),
        *(pytest.param(f"{note};\n", id=f"a note of {name}") for name, note in NOTES.items()),
        pytest.param("Plot 2;\nplot;dbh\n", id="a caption and a repeated header"),
    ],
)
@pytest.mark.parametrize("closing", [pytest.param(False, id="between plots"), pytest.param(True, id="at the end")])
def test_totals_and_notes_are_no_plots(save, stray, closing):
    report = cruise.volume(save(BASE.format(*(("", stray) if closing else (stray, "")))), baf=4)
    assert (value(report, "basal_area"), report.results[0].n) == (8, 2)
    assert (6 if closing else 4) in [note.line for note in warnings(report, "skipped-row")]


@pytest.mark.parametrize("name", ["3", "3a", "P-3", "2.1"])
def test_an_empty_plot_with_a_plain_id_is_no_note(save, name):
    assert cruise.volume(save(BASE.format("", f"{name};\n")), baf=4).results[0].n == 3


def test_named_plots_are_no_notes(save):
    report = cruise.volume(save("plot,dbh\nridge,30\nMax hill,31\nMax hill,33\nbog,\nold mill,25\n"), baf=4)
    assert (value(report, "basal_area"), report.results[0].n) == (4, 4)


@pytest.mark.parametrize(
    "ditto",
    [
        pytest.param("idem", id="Latin"),
        pytest.param("同上", id="Japanese"),
        pytest.param("„", id="a low quotation mark"),
    ],
)
def test_ditto_words_repeat_the_id(save, ditto):
    assert value(cruise.volume(save(f"plot;dbh\n1;30\n{ditto};32\n2;35\n{ditto};31\n"), baf=4), "basal_area") == 8


@pytest.mark.parametrize(
    ("method", "tally", "code", "fact"),
    [
        pytest.param(
            "volume",
            BASE.format("", "Razem;128\n"),
            "possible-total",
            "line 6, column plot, value 'Razem'",
            id="a total in an unknown language",
        ),
        pytest.param(
            "volume",
            "count\n5\n7\n6\n8\n26\n",
            "possible-total",
            "line 6, column count, value '26'",
            id="a last count that sums the rest",
        ),
        pytest.param(
            "volume",
            "plot,species,count\n1,a,3\n1,b,2\n1,,5\n2,a,4\n2,b,3\n2,,7\n",
            "possible-total",
            "line 4, column count, value '5'",
            id="unlabelled subtotals of plots",
        ),
        pytest.param(
            "volume",
            "Abteilung,plot,dbh\n7,1,30\n7,2,31\n8,1,32\n8,2,33\n",
            "repeated-plot-numbers",
            "--column stand=Abteilung",
            id="plot ids repeat across an unread stand column",
        ),
        pytest.param(
            "volume",
            (EXAMPLES / "sixtree.csv").read_text(),
            "other-method",
            "cruise ktree",
            id="a k-tree tally read as volume",
        ),
        pytest.param(
            "volume",
            (EXAMPLES / "mites.csv").read_text(),
            "other-method",
            "cruise counts",
            id="leaf counts read as volume",
        ),
        pytest.param(
            "counts",
            "tree,leaf,count\n1,1,0\n1,2,2\n1,3,5\n1,,7\n2,1,1\n2,2,0\n2,3,4\n2,,5\n",
            "possible-total",
            "line 5, column count, value '7'",
            id="unlabelled subtotals of trees",
        ),
        pytest.param(
            "counts",
            "value,count\n0,10\n1,6\n2,3\n3,1\n",
            "row-may-not-be-leaf",
            "--column frequency=",
            id="a frequency table headed value and count",
        ),
        pytest.param(
            "counts",
            "count,how many\n0,10\n1,6\n2,3\n3,1\n",
            "row-may-not-be-leaf",
            "--column frequency=",
            id="a frequency table with an unknown heading",
        ),
        pytest.param("counts", "1\n0\n\n3\n", "blank-lines", "line 3:", id="blank lines among bare counts"),
        pytest.param("ktree", "plot,r6\n1,48\n2,51\n", "doubtful-units", "49.5 m", id="distances in the wrong unit"),
    ],
)
def test_what_may_be_a_misreading_is_warned_of(save, method, tally, code, fact):
    report = getattr(cruise, method)(save(tally), **{"baf": 4} if method == "volume" else {})
    assert fact in str(warning(report, code))


@pytest.mark.parametrize(
    ("method", "tally", "words"),
    [
        pytest.param("counts", "leaf,count\n1,0\n2,2\n3,5\n4,1\n,8\n", "sum of the rows", id="an unlabelled total"),
        pytest.param(
            "counts",
            "tree,leaves,count\n1,10,23\n2,10,15\n3,10,40\n",
            "total for this many leaves",
            id="counts summed over leaves",
        ),
        pytest.param(
            "counts", "count,frequency\n0,10\n1,6\n2+,3\n", "A range cannot be used", id="an open class of counts"
        ),
        pytest.param(
            "volume",
            "baf;plot;dbh;height\n4;1;30;20\n;;32;24\n4;2;35;23\n;;;\n;;32,3;22,3\n",
            "mean of the rows",
            id="an unlabelled row of means",
        ),
        pytest.param(
            "volume", "baf,plot,height_m\n,,ft\n4,1,20\n4,2,21\n", "two units", id="header and units row disagree"
        ),
    ],
)
def test_what_is_surely_one_is_refused(save, method, tally, words):
    assert words in str(refusal(getattr(cruise, method), save(tally)))


@pytest.mark.parametrize("plot", [pytest.param("1", id="with its plot"), pytest.param("", id="with none")])
def test_a_mean_below_a_plots_trees_is_no_tree(save, plot):
    tally = save(f"plot,species,dbh\n1,oak,20\n1,oak,30\n{plot},Mean,25\n2,oak,40\n2,oak,30\n2,Mean,35\n")
    report = cruise.volume(tally, plot_area=100)
    assert value(report, "stems") == 200
    assert place(warning(report, "skipped-row")) == (4, "species", "Mean")


def test_a_species_code_spelt_as_mean_is_a_tree(save):
    tally = save("plot,species,dbh\n1,MEAN,20\n1,ACRU,30\n2,ACRU,40\n2,MEAN,30\n")
    assert value(cruise.volume(tally, plot_area=100), "stems") == 200


def test_stems_parted_by_commas_are_told_the_sign(save):
    assert "write + between" in refusal(cruise.volume, save('plot,dbh\n1,"21, 13"\n2,20\n'), plot_area=100).remedy


@pytest.mark.parametrize(
    "tally",
    [
        pytest.param("tree,STM,volume\n1,N,1\n2,Y,1\n3,N,1\n", id="N for no"),
        pytest.param("checked,volume\nY,1\nY,1\nN,1\n", id="one N among codes"),
        pytest.param("checked,volume\nN,1\nN,1\nN,1\n", id="N on every row"),
        pytest.param("species,aspect,volume\noak,,1\noak,,1\noak,N slope,1\n", id="N for north"),
        pytest.param("species,dbh,damage\noak,30,\noak,30,\noak,30,total\n", id="total damage"),
        pytest.param("species,dbh,vigour\noak,30,good\noak,30,average\noak,30,average\n", id="average vigour"),
        pytest.param("species,dbh,height\noak,30,20\noak,30,N A\noak,30,22\n", id="N A"),
        pytest.param("label,volume\n,1\n,1\n,1\nMean,1\nN,3\n", id="a real N below a mean"),
    ],
)
def test_a_row_that_looks_like_a_tree_is_no_total(save, tally):
    assert value(cruise.marked(save(tally)), "stems_total") == 3


def test_a_plot_named_n_is_no_total(save):
    assert value(cruise.volume(save("plot,count\nS,4\nE,5\nN,9\n"), baf=1), "basal_area") == 6
