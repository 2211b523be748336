import numpy as np
import pandas as pd
import pytest
from helpers import assert_same

import cruise

HEADERS = ["year", "census", "Durchgang", "when", "q7", "Mittaus krt", "区分", "crew", "notes", ""]
VISITS = [(2011, 2021), ("a", "b"), ("I", "II"), ("before", "after"), (1, 2), ("03/05/2010", "11/06/2020")]


def stand(random):
    trees = random.poisson(random.uniform(5, 15), random.integers(8, 25)) + 1
    frame = pd.DataFrame({"plot": np.repeat(np.arange(len(trees)) + 1, trees)})
    frame["tree"] = frame.groupby("plot").cumcount() + 1
    frame["species"] = random.choice(["oak", "ash", "fir"], len(frame))
    frame["dbh"] = random.gamma(9, 3, len(frame)).round(1)
    return frame


def disguised(frame, column, random):
    """With or without tree numbers, with the column anywhere, in one of four orders."""
    order = [[], ["plot"], ["plot", "tree"], ["shuffle"]][random.integers(4)]
    frame = frame.assign(shuffle=random.random(len(frame))).sort_values(order, kind="stable")
    names = ["plot", "tree", "species", "dbh"] if random.random() < 0.5 else ["plot", "species", "dbh"]
    names.insert(random.integers(len(names) + 1), column)
    return frame[names]


def harmless_column(frame, random):
    rows, plot = len(frame), frame["plot"].to_numpy()
    columns = {
        "remarks": random.choice(["", "forked", "leaning", "dead top"], rows, p=[0.7, 0.1, 0.1, 0.1]),
        "crew": random.choice(["AB", "CD"], plot.max() + 1)[plot],
        "observer": random.choice(["AB", "CD"], rows),
        "easting": random.uniform(4e5, 5e5, rows).round(1),
        "lat": random.uniform(46, 47, plot.max() + 1).round(5)[plot],
        "project": "North",
        "Sozialstufe": random.integers(1, 5, rows),
        "record": np.arange(rows),
    }
    name = list(columns)[random.integers(len(columns))]
    return name, columns[name]


def warnings(report):
    return [(note.message, note.remedy) for note in report.notes if note.level != "note"]


def harmless_trial(seed):
    random = np.random.default_rng(seed)
    frame = stand(random)
    name, values = harmless_column(frame, random)
    frame = disguised(frame.assign(**{name: values}), name, random)
    options = {"baf": 2} if seed % 2 else {"plot_area": 400}
    return cruise.volume(frame, **options), cruise.volume(frame.drop(columns=name), **options)


def second_visit_trial(seed):
    """The report, and the header that tells the visits apart. Some trees have died, and some grown in."""
    random = np.random.default_rng(seed)
    first = stand(random)
    second = first[random.random(len(first)) > 0.08]
    second = second.assign(dbh=(second["dbh"] + random.uniform(0.5, 4, len(second))).round(1))
    grown_in = first.sample(frac=0.05, random_state=seed).assign(dbh=9.5)
    second = pd.concat([second, grown_in.assign(tree=grown_in["tree"] + 100)]).sort_values("plot", kind="stable")
    header, labels = HEADERS[random.integers(len(HEADERS))], VISITS[random.integers(len(VISITS))]
    both = pd.concat([visit.assign(told=label) for visit, label in zip((first, second), labels, strict=True)])
    frame = disguised(both, "told", random).rename(columns={"told": header})
    return cruise.volume(frame, baf=1), header


def is_told(report, header):
    apart = all("visit" in row.groups for row in report.results)
    return apart or any(note.level == "warning" and note.column == header for note in report.notes)


@pytest.mark.parametrize("seed", range(30), ids="seed {}".format)
def test_a_harmless_column_changes_no_figure_and_raises_no_warning(seed):
    with_it, without = harmless_trial(seed)
    assert_same(with_it, without)
    assert warnings(with_it) == warnings(without)


@pytest.mark.parametrize("seed", range(40), ids="seed {}".format)
def test_a_second_visit_is_never_added_in_silence(seed):
    assert is_told(*second_visit_trial(seed))
