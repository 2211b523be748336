"""Each sign gets its warning, and each option that the warning offers makes it go."""

import re
import shlex

import pytest
from helpers import codes, pair, place, value, warning
from pytest import approx

import cruise

_OPTION = (
    r"--(?:live\b|(?:across|column|where|rows|units|plot-area|plot-radius|ignore|status|nest|missing) "
    r"""(?:"[^"]*"|'[^']*'|\S*[^\s.,;]))"""
)
_REPEATED = ("across", "column", "where", "rows", "ignore", "status", "nest", "missing")


def on_plots(header, *rows, plots=4):
    """The same rows on each of several plots."""
    return f"{header}\n" + "".join(f"{plot},{row}\n" for plot in range(1, plots + 1) for row in rows)


def findings(tally, options):
    try:
        return [note for note in cruise.volume(tally, **options).notes if note.level != "note"]
    except cruise.CruiseError as error:
        return [error.finding]


def matching(notes, code, facts):
    """The findings that have this code and state these facts. An error's code is blank."""
    return [note for note in notes if note.code == code and all(fact in str(note) for fact in facts)]


def offered(remedy):
    """Each run of options in a remedy, as sh would split it."""
    return [shlex.split(run.replace("SIZE", "10")) for run in re.findall(rf"{_OPTION}(?: {_OPTION})*", remedy)]


def with_options(options, words):
    changed = dict(options) | ({"live": True} if "--live" in words else {})
    words = [word for word in words if word != "--live"]
    for flag, text in zip(words[::2], words[1::2], strict=True):
        name = flag[2:].replace("-", "_")
        if name in ("plot_area", "plot_radius"):
            changed = {key: item for key, item in changed.items() if key not in ("plot_area", "plot_radius")}
        if text.startswith("expansion="):  # which is given in place of a plot size
            changed = {key: item for key, item in changed.items() if key not in ("baf", "plot_area", "plot_radius")}
        changed[name] = [*changed.get(name, []), text] if name in _REPEATED else text
    return changed


PRISM, FIXED = {"baf": 4}, {"plot_area": 100}
STAND = ("20.5", "31.2", "25.1", "38.4", "17.7", "28.0")
SIGNS = {
    "a count under a long name": (
        on_plots("plot,dbh,Nº de pies", "10,7", "15,3", "20,4"),
        FIXED,
        "unread-counts",
        ["column Nº de pies"],
    ),
    "a figure for each species": (
        on_plots("plot,species,PPA", "a,12", "b,11", "c,5", plots=6),
        PRISM,
        "unread-counts",
        ["column PPA"],
    ),
    "a US unit in another header": (
        on_plots("plot,dbh,Bd Ft", "18,230", "24,259"),
        PRISM,
        "mixed-units",
        ["column Bd Ft", "--units us"],
    ),
    "a code beside live and dead": (
        on_plots("plot,dbh,status", "30,L", "25,L", "28,X"),
        PRISM,
        "unknown-status",
        ["value 'X'", "33 %"],
    ),
    "D on a scale of vigour": (
        on_plots("plot,dbh,vigour", "30,1", "25,2", "28,D"),
        PRISM,
        "dead-trees",
        ["'D' (dead)"],
    ),
    "a tick under stump": (on_plots("plot,dbh,Stump?", "30,", "25,", "28,x"), FIXED, "dead-trees", ["'x' (cut)"]),
    "a tree outside the plot": (
        on_plots("plot,dbh,remark", "30,", "25,", "28,outside plot"),
        FIXED,
        "dead-trees",
        ["outside plot"],
    ),
    "a plot that was not visited": (
        on_plots("plot,dbh,remark", "30,", "25,") + "5,,not visited\n",
        FIXED,
        "unvisited-plots",
        ["20 %"],
    ),
    "no under measured": (
        on_plots("plot,dbh,measured", "30,Y", "25,Y") + "5,,N\n",
        FIXED,
        "unvisited-plots",
        ["column measured"],
    ),
    "blocks side by side": (
        on_plots("plot,dbh,dbh", "30,21", "25,34"),
        FIXED | {"column": ["dbh=#2"]},
        "unread-column",
        ["--ignore", "#3"],
    ),
    "tags told apart": (
        on_plots("plot,tag,Lauf Nr,dbh", "1,a,30", "1,b,31", "2,a,25", "2,b,27"),
        PRISM,
        "repeated-tree-numbers",
        ["column Lauf Nr"],
    ),
    "by a column with no header": (
        on_plots("plot,,tag,dbh", "a,1,30", "b,1,31", "a,2,25", "b,2,27"),
        PRISM,
        "repeated-tree-numbers",
        ["visit=#2"],
    ),
    "by a column written once": (
        "Los,plot,tree,dbh\nA,1,1,30\n,1,2,31\n,2,1,20\n,2,2,22\nB,1,1,40\n,1,2,41\n,2,1,33\n,2,2,35\n",
        PRISM,
        "repeated-tree-numbers",
        ["column Los"],
    ),
    "tags that nothing tells apart": (
        on_plots("plot,tree,dbh", "1,30", "2,25", "1,31", "2,27"),
        PRISM,
        "repeated-tree-numbers",
        ["--ignore tree"],
    ),
    "plots interleaved": (
        "Owner,plot,dbh\nA,1,30\nA,1,32\nB,1,28\nB,1,41\nA,2,33\nB,2,29\nB,2,36\n",
        PRISM,
        "repeated-plot-numbers",
        ["column Owner"],
    ),
    "a place by its name": (
        "plot,dbh,Block ID\n1,30,A\n1,32,B\n2,28,B\n1,41,A\n2,33,A\n",
        PRISM,
        "repeated-plot-numbers",
        ["column Block ID"],
    ),
    "a row for each plot and visit": (
        "plot,count,q7\n1,5,a\n2,9,b\n2,8,a\n1,6,b\n3,4,a\n3,4,b\n",
        PRISM,
        "repeated-plot-numbers",
        ["column q7"],
    ),
    "dead trees": (
        on_plots("plot,dbh,tree status", "30,live", "40,live", "25,Dead", "9,snag"),
        PRISM,
        "dead-trees",
        ["50 %"],
    ),
    "dead in the remarks": (
        on_plots("plot,dbh,Bem.", "30,", "40,Zwiesel", "25,tot (stehend)"),
        FIXED,
        "dead-trees",
        ["20 %"],
    ),
    "dead as a species": (on_plots("plot,species,dbh", "oak,30", "dead oak,40"), PRISM, "dead-trees", ["'dead oak'"]),
    "a flag": (on_plots("plot,dbh,Snag?", "30,", "40,Y"), PRISM, "dead-trees", ["'Y' (dead)"]),
    "trees that were out": (on_plots("plot,dbh,in/out", "30,in", "40,out"), PRISM, "dead-trees", ["value 'out'"]),
    "codes of the crew's own": (
        on_plots("plot,dbh,status", "30,1", "35,1", "40,2"),
        PRISM,
        "unknown-status",
        ["value '2'"],
    ),
    "no dbh, marked": (
        on_plots("plot,species,dbh,k", "fir,30,1", "oak,22,1", "fir,,7"),
        FIXED,
        "missing-dbh",
        ["column k, value '7'"],
    ),
    "no dbh, unmarked": (on_plots("plot,species,dbh", "fir,30", "oak,22", "fir,"), FIXED, "missing-dbh", ["50 %"]),
    "no dbh, on nested plots": (
        on_plots("plot,species,dbh,tph", "fir,30,20", "oak,8,80", "fir,,20"),
        {},
        "missing-dbh",
        ["20 %"],
    ),
    "subplots": (
        on_plots("plot,subplot,dbh", "1,30", "2,28", "3,35"),
        PRISM,
        "subplots-added",
        ["column subplot", " 3 "],
    ),
    "points within plots": (on_plots("plot,point,dbh", "A,30", "B,28"), PRISM, "subplots-added", ["column point"]),
    "nested plots": (on_plots("plot,dbh,nest", "30,outer", "8,inner"), FIXED, "nested-plots", ["column nest"]),
    "a count that numbers": (
        on_plots("plot,Trees,dbh", "3,30", "1,25", "2,41"),
        PRISM,
        "doubtful-counts",
        ["column Trees", "1, 2, 3"],
    ),
    "a plot's count on each tree": (
        on_plots("plot,count,dbh", "5,40", "5,30"),
        PRISM,
        "doubtful-counts",
        ["column count, value '5'"],
    ),
    "classes with a count of no known name": (
        on_plots("plot,dbh,Ctd", "10,4", "15,2", "20,2", "25,1", "30,1", plots=8),
        FIXED,
        "unread-counts",
        ["column Ctd"],
    ),
    "classes that all hold several trees": (
        on_plots("plot,dbh,Ctd", "12,9", "16,14", "20,11", "24,6", plots=3),
        FIXED,
        "unread-counts",
        ["column Ctd"],
    ),
    "classes from the thickest down": (
        on_plots("plot,dbh,Ctd", "24,6", "20,11", "16,14", "12,9", plots=3),
        FIXED,
        "unread-counts",
        ["column Ctd"],
    ),
    "classes in no order, with fewer thick trees": (
        on_plots("plot,dbh,Ctd", "20,3", "10,9", "35,2", "15,6", "25,3", plots=8),
        FIXED,
        "unread-counts",
        ["column Ctd"],
    ),
    "species across, in unknown words": (
        on_plots("plot,dbh,Ab r,Lrc", "20,13,5", "25,9,4", "30,7,3", "35,5,2", plots=2),
        FIXED,
        "unread-counts",
        ["--across"],
    ),
    "species down, under an unknown header": (
        on_plots("plot,Vrt,dbh", "kx,31", "kx,24", "kx,27", "qy,30", "qy,22", "qy,28", plots=6),
        PRISM,
        "repeated-plot-numbers",
        ["--column species=Vrt"],
    ),
    "a formula's zero": (
        on_plots("plot,dbh,height,volume", "40,28,1.8", "40,,0"),
        PRISM,
        "zero-volumes",
        ["column volume, value '0'"],
    ),
    "mm in an angle count": (on_plots("plot,dbh", "120", "185", "95"), PRISM, "doubtful-units", ["120 cm"]),
    "mm on a fixed plot": (
        on_plots("plot,dbh", "120", "185", "95"),
        {"plot_area": 60},
        "unusual-basal-area",
        ["754.6"],
    ),
    "inches and feet": (
        on_plots("plot,dbh", "20", "10.1", "12.4", "15.5"),
        {"plot_radius": 37.2},
        "unusual-basal-area",
        ["0.16"],
    ),
    "a radius as the area": (on_plots("plot,dbh", *STAND), {"plot_area": 8}, "unusual-basal-area", ["451.2"]),
    "an area as the radius": (on_plots("plot,dbh", *STAND), {"plot_radius": 200}, "unusual-basal-area", ["0.029"]),
    "a tenth of an acre": (
        on_plots("plot,dbh_in", "20", "14", "18"),
        {"plot_area": 10},
        "unusual-basal-area",
        ["0.5 ft"],
    ),
    "factors that disagree": (
        on_plots("plot,dbh,tph", "30,20", "20,80"),
        FIXED,
        "expansion-factor",
        ["column tph, value '20'"],
    ),
    "a tree with no factor": (
        on_plots("plot,dbh,tph", "30,20", "20,80", "25,"),
        {},
        "expansion-factor",
        ["line 4, column tph"],
    ),
    "a misspelt header": (on_plots("plot,dbh,hieght (m)", "30,20"), PRISM, "unread-column", ["height=hieght (m)"]),
    "the same header twice": (on_plots("plot,dbh,dbh", "30,31"), PRISM, "", ["both mean dbh"]),
    "dbh and girth": (on_plots("plot,dbh,girth at 1.3 m", "30,64"), PRISM, "", ["both give the dbh"]),
    "a word for a dbh": (on_plots("plot,dbh", "30", "dead"), FIXED, "", ["not a number"]),
    "a plot column of no known name": ("PP,dbh\n1,30\n1,20\n2,25\n2,35\n", PRISM, "", ["no column for plot"]),
}


@pytest.mark.parametrize(("tally", "options", "code", "facts"), SIGNS.values(), ids=SIGNS)
def test_each_remedy_works_when_pasted(save, tally, options, code, facts):
    (found,) = matching(findings(save(tally), options), code, facts)
    remedies = offered(found.remedy)
    assert remedies
    for remedy in remedies:
        after = findings("t.csv", with_options(options, remedy))
        assert not [note for note in after if note.level == "error" or note.message == found.message], remedy


@pytest.mark.parametrize(("tally", "options", "code", "facts"), SIGNS.values(), ids=SIGNS)
def test_check_finds_what_the_estimate_would(save, tally, options, code, facts):
    assert matching(cruise.check(save(tally), **options).notes, code, facts)


QUIET = {
    "labels of whole plots": "plot,dbh,habitat\n1,30,gap\n1,20,gap\n2,25,thinned\n2,28,thinned\n3,31,forest\n",
    "cut beside leave": on_plots("plot,dbh,x1", "40,leave", "30,cut"),
    "a dead top": on_plots("plot,dbh,status", "40,live", "30,dead top"),
    "stems beside trees": on_plots("plot,tree,stem,dbh", "1,1,20", "1,2,15", "2,1,30", "2,2,12"),
    "each species numbered on its own": on_plots(
        "plot,species,tree,dbh", "oak,1,30", "oak,2,9", "ash,1,20", "ash,2,25"
    ),
    "trees sorted by a class": "plot,dbh,Kraft\n1,30,1\n1,34,1\n1,28,2\n1,21,2\n2,41,1\n2,25,2\n2,33,2\n2,18,2\n",
    "true counts": "plot,dbh,count\n1,20,3\n1,30,1\n2,20,2\n2,30,2\n3,25,1\n3,35,2\n",
    "classes with their heights": on_plots("plot,dbh,Vys", "12,11", "16,14", "20,17", "24,19"),
    "notes are no count": on_plots("plot,dbh,Notes", "30,forked", "20,"),
    "a district is no distance": on_plots("plot,dbh,Distrikt", "30,Nord", "20,Nord"),
    "an empty column gets no hint": on_plots("plot,dbh,hieght", "30,", "20,"),
    "a column of NA never wins": on_plots("plot,dbh,BHD", "NA,30", "NA,20"),
}


@pytest.mark.parametrize("tally", QUIET.values(), ids=QUIET)
def test_no_false_alarm(save, tally):
    assert [str(note) for note in findings(save(tally), PRISM) if note.code != "skewed-sample"] == []


def test_a_column_that_was_passed_over_gets_no_hint(save):
    assert not findings(save("plot,stand,dbh\n1,7,20\n2,8,30\n"), {"baf": 4, "column": "stand="})


@pytest.mark.parametrize(
    ("mark", "options", "trees"),
    [
        pytest.param("dead", FIXED, 1, id="dead on a fixed plot"),
        pytest.param("dead", PRISM, 2, id="dead in an angle count is a count tree"),
        pytest.param("cut", PRISM, 2, id="and so is cut"),
        pytest.param("stump", PRISM, 1, id="but not a stump"),
        pytest.param("欠株", PRISM, 1, id="nor a gap"),
    ],
)
def test_a_marked_row_with_no_dbh(save, mark, options, trees):
    one = value(cruise.volume(save(on_plots("plot,dbh", "30")), **options), "basal_area")
    report = cruise.volume(save(on_plots("plot,species,dbh,x1", "oak,30,", f"oak,,{mark}")), **options)
    assert value(report, "basal_area") == approx(trees * one)


def test_a_plot_of_gaps_is_a_zero(save):
    tally = save("plot,species,dbh,status\n1,fir,30,live\n2,fir,,gone\n2,fir,,gone\n")
    assert pair(cruise.volume(tally, plot_area=100), "stems") == (50, 50)


def test_a_tree_dead_at_a_later_visit_is_not_in_the_angle_count(save):
    rows = ("1,1,oak,30,live", "1,2,oak,25,live", "2,1,oak,33,live", "2,2,oak,,dead")
    report = cruise.volume(save(on_plots("plot,visit,tree,species,dbh,status", *rows)), baf=4)
    assert [value(report, "basal_area", visit=visit) for visit in "12"] == [8, 4]


def test_a_full_tally_of_classes_by_species_in_unknown_words(save):
    tally = save("dbh,Ab r,Lrc\n20,130,15\n25,99,13\n30,74,11\n35,54,7\n40,43,5\n")
    report = cruise.marked(tally)
    assert codes(report) == ["unread-counts"]
    option, across = offered(warning(report, "unread-counts").remedy)[0]
    assert option == "--across"
    assert value(cruise.marked(tally, across=across), "stems_total") == 451


def test_trees_sorted_by_size_are_no_tally_by_classes(save):
    rows = ["20,3", "25,4", "30,3", "35,1", "40,2"]
    assert "unread-counts" in codes(cruise.volume(save(on_plots("plot,dbh,Kraft", *rows)), **PRISM))
    rows.insert(2, "25,2")
    assert "unread-counts" not in codes(cruise.volume(save(on_plots("plot,dbh,Kraft", *rows)), **PRISM))


def test_rows_pasted_twice(save):
    rows = "".join(f"{plot},{20 + (plot * tree * 7) % 23}\n" for plot in range(1, 6) for tree in range(plot + 2))
    report = cruise.volume(save("plot,dbh\n" + 2 * rows), baf=4)
    assert place(warning(report, "repeated-plot-numbers")) == (27, "plot", "1")


def test_lines_with_no_row(save):
    tally = "plot,line,diameter\n1,A,20\n1,B,20\n1,C,20\n2,A,20\n2,C,20\n3,A,20\n3,B,20\n3,C,20\n"
    assert re.search(r"line B\b.*plot 2\b", warning(cruise.deadwood(save(tally), length=20), "missing-lines").message)
    assert "missing-lines" not in codes(cruise.deadwood(save(tally + "2,B,\n"), length=20))


def test_a_leaf_with_no_count_is_no_note(save):
    report = cruise.counts(save("variety,mites\nGala,1\nGala,\nFuji,3\n"))
    assert place(warning(report, "skipped-row")) == (3, "variety", "Gala")


def test_a_dbh_of_not_available_is_no_total(save):
    assert value(cruise.volume(save(on_plots("plot,species,dbh", "oak,30", "oak,n/a")), baf=4), "basal_area") == 8
