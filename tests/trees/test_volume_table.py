import numpy as np
import pytest
from helpers import place, refusal, value, warnings
from pytest import approx

import cruise

FORM_FACTORS = {(20, 15): 0.52, (20, 25): 0.50, (30, 15): 0.48, (30, 25): 0.46, (30, 30): 0.40}
TWO_WAY = "dbh,height,volume\n" + "".join(
    f"{d},{h},{f * h * np.pi * d * d / 40_000}\n" for (d, h), f in reversed(FORM_FACTORS.items())
)


@pytest.mark.parametrize(
    ("dbh", "height", "form_factor", "beyond"),
    [
        pytest.param(30, 30, 0.40, [], id="an entry of the table"),
        pytest.param(25, 20, 0.49, [], id="between four entries"),
        pytest.param(22, 25, 0.492, [], id="between two diameters"),
        pytest.param(40, 20, 0.47, [(2, "dbh", "40")], id="too thick"),
        pytest.param(20, 30, 0.50, [(2, "height", "30")], id="too tall for its dbh"),
    ],
)
def test_a_two_way_table_is_interpolated_in_form_factor(save, dbh, height, form_factor, beyond):
    tally = save(f"plot,dbh,height\n1,{dbh},{height}\n2,{dbh},{height}\n")
    report = cruise.volume(tally, baf=1, volume_table=save(TWO_WAY, "v.csv"))
    assert value(report, "volume") == approx(form_factor * height)
    assert [place(note) for note in warnings(report, "outside-model-range")] == beyond


def test_a_table_with_one_height_for_each_dbh_is_read_by_dbh_alone(save):
    table = save("dbh,height,volume\n20,18,0.25\n30,24,0.75\n", "v.csv")
    report = cruise.volume(save("plot,dbh,height\n1,20,30\n2,20,\n"), plot_area=10_000, volume_table=table)
    assert value(report, "volume") == approx(0.25)


@pytest.mark.parametrize(
    ("table", "tally", "where"),
    [
        pytest.param(TWO_WAY + "20,15,0.3\n", "plot,dbh,height\n1,25,20\n", ("v.csv", 7), id="an entry twice"),
        pytest.param(TWO_WAY + "20,,0.3\n", "plot,dbh,height\n1,25,20\n", ("v.csv", 7), id="an entry with no height"),
        pytest.param(TWO_WAY, "plot,dbh\n1,25\n", ("t.csv", 1), id="a tally with no heights"),
    ],
)
def test_a_fault_of_a_two_way_table_is_located(save, table, tally, where):
    finding = refusal(cruise.volume, save(tally), baf=1, volume_table=save(table, "v.csv"))
    assert (finding.file, finding.line) == where
