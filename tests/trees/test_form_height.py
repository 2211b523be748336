import re

import numpy as np
from helpers import place, value, warning
from pytest import approx

import cruise


def test_volume_table_is_interpolated_in_form_height_and_warns_beyond_its_ends(save):
    table = save("dbh,volume\n20,0.25\n30,0.75\n", "v.csv")
    report = cruise.volume(save("plot,dbh\n1,25\n2,40\n"), baf=1, volume_table=table)
    low, high = 0.25 / (np.pi * 0.01), 0.75 / (np.pi * 0.0225)
    assert value(report, "volume") == approx(((low + high) / 2 + high) / 2)
    assert place(warning(report, "outside-model-range")) == (3, "dbh", "40")


def test_a_ratio_group_measured_on_few_plots_is_warned_of(save):
    tally = save("plot,species,form_height\n1,b,20\n" + "".join(f"{p},a,10\n{p},b,\n{p},c,\n" for p in range(5)))
    report = cruise.volume(tally, baf=4, ratio_by="species")
    assert re.search(r"species b\b(?! and)", warning(report, "few-measured-trees").message)
    assert re.search(r"species c\b(?! and)", warning(report, "no-measured-trees").message)
