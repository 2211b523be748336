import pytest
from helpers import EXAMPLES, codes, place, value, warning

import cruise

CLEAN = """plot,tree,year,species,status,dbh
1,1,2015,oak,live,30
1,2,2015,ash,live,10
2,1,2015,oak,live,40
2,2,2015,ash,live,25
1,1,2020,oak,live,32
1,2,2020,ash,live,11
2,1,2020,oak,live,42
2,2,2020,ash,live,27
"""
LAST = "2,2,2020,ash,live,27\n"


@pytest.mark.parametrize(
    ("old", "new", "line", "code", "facts", "mortality", "ingrowth"),
    [
        pytest.param("live,27", "live,22", 9, "tree-shrank", ["25 cm", "line 5"], 0, 0, id="shrank"),
        pytest.param("live,27", "live,72", 9, "fast-growth", ["25 cm", "line 5"], 0, 0, id="leapt"),
        pytest.param(
            "2020,ash,live,27", "2020,elm,live,27", 9, "changed-species", ["ash", "line 5"], 0, 0, id="changed species"
        ),
        pytest.param("live,25", "dead,25", 9, "revived-tree", ["dead", "2015", "line 5"], 0, 1, id="came back to life"),
        pytest.param(LAST, "", 5, "vanished-tree", [], 1, 0, id="vanished"),
        pytest.param("live,27", "missing,", 5, "vanished-tree", [], 1, 0, id="not found"),
        pytest.param(LAST, f"{LAST}2,3,2020,oak,live,35\n", 10, "fast-growth", [], 0, 1, id="arrived large"),
        pytest.param(
            LAST, f"{LAST}2,2,2020,ash,live,10\n", 10, "repeated-tree-numbers", [], 0, 1, id="a tag used twice"
        ),
        pytest.param(LAST, f"{LAST}2,,2020,ash,live,10\n", 10, "trees-not-followed", [], 0, 1, id="no tag"),
        pytest.param("live,27", "live,", 9, "blank-remeasurement", ["27 cm"], 0, 0, id="not measured"),
        pytest.param("live,27", "7,27", 9, "unknown-status", ["'7'"], 0, 0, id="an unknown status"),
    ],
)
def test_each_fault_gets_one_warning_at_its_line(save, old, new, line, code, facts, mortality, ingrowth):
    name = save(CLEAN.replace(old, new))
    report = cruise.growth(name, plot_area=5000)
    (found,) = [note for note in report.notes if note.level == "warning" and note.line]
    assert (found.line, found.code) == (line, code)
    assert all(fact in found.message for fact in facts)
    assert [value(report, "stems", component=part) for part in ("mortality", "ingrowth")] == [mortality, ingrowth]
    assert found in cruise.check(name, plot_area=5000).notes


def test_a_tree_first_seen_dead_is_in_no_figure_and_only_check_warns_of_it(save):
    name = save(CLEAN + "2,9,2020,ash,dead,\n")
    report = cruise.growth(name, plot_area=5000)
    assert "never-seen-alive" not in codes(report)
    assert [value(report, "stems", component=part) for part in ("mortality", "ingrowth")] == [0, 0]
    assert "never-seen-alive" in codes(cruise.check(name, plot_area=5000))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        pytest.param("live,27", "live,24.7", id="a tape set differently"),
        pytest.param("live,27", "dead,", id="a death"),
        pytest.param("2020,ash,live,27", "2020,,,27", id="species and status written once"),
        pytest.param(LAST, f"{LAST}2,3,2020,oak,live,12\n", id="a recruit"),
    ],
)
def test_the_ordinary_raises_no_alarm(save, old, new):
    assert codes(cruise.growth(save(CLEAN.replace(old, new)), plot_area=400)) == []


def test_the_example_raises_no_alarm():
    assert codes(cruise.growth(EXAMPLES / "remeasured.csv")) == []


def test_a_remark_may_say_that_a_tree_is_dead(save):
    tally = CLEAN.replace("status", "remarks").replace("live,27", "dead,26").replace("live", "")
    report = cruise.growth(save(tally), plot_area=5000)
    assert value(report, "stems", component="mortality") == 1
    assert place(warning(report, "status-from-other-column")) == (9, "remarks", "dead")


def test_a_blank_diameter_before_a_tree_grew_in_is_no_tree(save):
    report = cruise.growth(save(CLEAN.replace("2015,ash,live,10", "2015,ash,,")), plot_area=5000)
    assert [value(report, "stems", component=part) for part in ("start", "ingrowth")] == [3, 1]
    assert place(warning(report, "blank-remeasurement")) == (3, "dbh", None)


def test_heights_that_were_copied_forward_are_doubted(save):
    tally = CLEAN.replace("dbh\n", "dbh,height\n", 1).replace("oak,live,30", "oak,live,30,22")
    tally = tally.replace("live,32", "live,32,22").replace("live,40", "live,40,25").replace("live,42", "live,42,25")
    assert warning(cruise.growth(save(tally), plot_area=400), "copied-measurements").column == "height"
