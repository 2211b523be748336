import openpyxl
import pandas as pd
from helpers import codes, value, warning
from pytest import approx

import cruise


def test_classes_include_their_lower_bound_in_inches(save):
    report = cruise.volume(save("plot,dbh_in\n1,7\n1,8.9\n2,9\n2,6.9\n"), baf=10, min_dbh=7, by="dbh_class")
    assert [value(report, "basal_area", dbh_class=name) for name in ("7-<9", "9-<11")] == approx([10, 5])


def test_labels(save):
    report = cruise.volume(
        save("plot,species,dbh\n1.1,NA,30\n1.10,Oak ,30\n1.10,OAK,30\n1.10,,30\n"), baf=4, by="Species"
    )
    found = {r.groups.get("species"): r.estimate for r in report.results if r.quantity == "basal_area"}
    assert found == {None: 8, "NA": 2, "Oak": 4, "(none)": 2}
    assert "'7'" in warning(cruise.volume(save("plot,count\n7,1\n07,1\n"), baf=4), "similar-ids").message


def test_a_group_written_once_is_warned_of_and_a_merged_one_is_read(save):
    rows = [["date", "leaf", "count"], ["May", 1, 0], ["", 2, 2], ["June", 1, 10], ["", 2, 12]]
    assert "sparse-labels" in codes(cruise.counts(pd.DataFrame(rows[1:], columns=rows[0]), by="date"))
    book = openpyxl.Workbook()
    for cells in rows:
        book.active.append(cells)
    for span in ("A2:A3", "A4:A5"):
        book.active.merge_cells(span)
    book.save("t.xlsx")
    assert [value(cruise.counts("t.xlsx", by="date"), "mean", date=date) for date in ("May", "June")] == [1, 11]
