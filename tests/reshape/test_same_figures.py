"""One tally, written in every shape, gives the same figures in any encoding, separator and letter case."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same
from hypothesis import given, settings
from hypothesis import strategies as st

import cruise

SPECIES = ["Föhre", "Lärche", "Buche"]
SIZES = [12.5, 17.5, 22.5, 27.5]


class Dialect(NamedTuple):
    separator: str
    encoding: str
    case: str

    def save(self, frame, name):
        frame = frame.rename(columns=lambda header: getattr(str(header), self.case)())
        decimal = "," if self.separator == ";" else "."
        frame.to_csv(name, index=False, sep=self.separator, encoding=self.encoding, decimal=decimal)
        return name


PLAIN = Dialect(",", "utf-8", "strip")
DIALECTS = st.builds(
    Dialect,
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["strip", "upper", "title"]),
)


def stand(seed, plots):
    """A row for each stem, and one for each empty plot. Plot 1 has a forked tree of every species, and plot 2 none."""
    random = np.random.default_rng(seed)
    rows = []
    for plot in range(1, plots + 1):
        kinds = {1: SPECIES, 2: []}.get(plot, random.choice(SPECIES, random.integers(0, 6)))
        for tree, species in enumerate(kinds, 1):
            stems = 2 if plot == 1 else random.integers(1, 4)
            rows += [(plot, tree, stem, species, random.choice(SIZES)) for stem in range(1, stems + 1)]
        if not len(kinds):
            rows.append((plot, None, None, None, None))
    frame = pd.DataFrame(rows, columns=["plot", "tree", "stem", "species", "dbh"])
    return frame.astype({"tree": "Int64", "stem": "Int64"})


def with_empty_plots(wide, long):
    return long[["plot"]].drop_duplicates().merge(wide.reset_index(), how="left")


def counts_across(long, down, across, headers):
    wide = long.groupby(["plot", down, across]).size().unstack().reindex(columns=list(headers)).astype("Int64")
    return with_empty_plots(wide.rename(columns=headers), long)


def shapes(long):
    """Each shape's name, table and options."""
    trees = long.dropna()
    yield "species", counts_across(long, "dbh", "species", {s: s for s in SPECIES}), {"across": "species=föhre..buche"}
    yield "diameters", counts_across(long, "species", "dbh", {size: size for size in SIZES}), {}
    yield "ranges", counts_across(long, "species", "dbh", {d: f"{d - 2.5:g}-{d + 2.5:g} cm" for d in SIZES}), {}
    stems = trees.pivot(index=["plot", "tree", "species"], columns="stem", values="dbh").reindex(columns=[1, 2, 3])
    yield "stems", with_empty_plots(stems.add_prefix("dbh"), long), {"across": "stem=dbh1..dbh3"}
    joined = trees.groupby(["plot", "tree", "species"])["dbh"].agg(lambda sizes: "+".join(map(str, sizes)))
    yield "plus", with_empty_plots(joined, long), {}
    readings = long.assign(north=long["dbh"] - 1.25, east=long["dbh"] + 1.25).drop(columns="dbh")
    yield "readings", readings, {"across": "mean=north,east"}
    visits = long.assign(before=long["dbh"] - 2, now=long["dbh"]).drop(columns="dbh")
    yield "visits", visits, {"across": "visit=before,now", "rows": "visit=now"}
    yield "plot list", trees, {"plot_list": "plots.csv"}
    unseen = pd.DataFrame({"plot": [9998, 9999], "seen": "no", "species": "flooded", "dbh": -1.0})
    yield "rows", pd.concat([long.assign(seen="yes"), unseen]), {"rows": "seen=yes"}


def figures(source, **options):
    frame = cruise.volume(source, plot_area=200, by=["species", "dbh_class"], **options).to_frame()
    frame = frame.assign(species=frame["species"].str.lower()).fillna({"species": "", "dbh_class": ""})
    return frame.set_index(["quantity", "species", "dbh_class"])[["estimate", "se", "n"]].sort_index()


def assert_every_shape_agrees(long, dialect):
    wanted = figures(PLAIN.save(long, "long.csv"))
    dialect.save(long[["plot"]].drop_duplicates().assign(crew="Jürg"), "plots.csv")
    for name, frame, options in shapes(long):
        pd.testing.assert_frame_equal(figures(dialect.save(frame, "wide.csv"), **options), wanted, obj=name)


@settings(max_examples=5)
@given(st.integers(0, 10**6), st.integers(3, 12), DIALECTS)
def test_trees_in_every_shape(seed, plots, dialect):
    assert_every_shape_agrees(stand(seed, plots), dialect)


def test_trees_in_every_shape_on_ten_times_the_plots():
    assert_every_shape_agrees(stand(1, 120), Dialect(";", "cp1252", "upper"))


@settings(max_examples=5)
@given(st.integers(0, 10**6), st.sampled_from([4, 10, 100]), DIALECTS)
def test_leaves_in_both_shapes(seed, trees, dialect):
    counts = np.random.default_rng(seed).negative_binomial(2, 0.4, (trees, 10))
    wide = pd.DataFrame(counts).add_prefix("leaf ").rename_axis("árbol").reset_index()
    long = wide.melt("árbol", var_name="leaf", value_name="count")
    assert_same(cruise.counts(dialect.save(wide, "wide.csv")), cruise.counts(PLAIN.save(long, "long.csv")))


def test_the_comparison_can_fail():
    long = stand(1, 5)
    with pytest.raises(AssertionError):
        pd.testing.assert_frame_equal(figures(long), figures(long.dropna()))
