"""SQLite files and GeoPackages are read as workbooks are, and never written to."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from helpers import assert_same, example, noted, place, refusal, row, value

import cruise

SMALL = """
CREATE TABLE gpkg_contents(table_name, plot, dbh);
CREATE TABLE "plot ""list""; --"(plot, plot_area);
INSERT INTO "plot ""list""; --" VALUES (1, 400), (2, 400), (3, 400);
CREATE TABLE trees(fid INTEGER PRIMARY KEY, geom BLOB, plot REAL, species, dbh);
INSERT INTO trees(geom, plot, species, dbh)
VALUES (x'4750', 1, 'oak', 30), (x'ff00', 1, NULL, 40), (NULL, 2, 'ash', 25.5);
CREATE VIEW forever AS WITH RECURSIVE n(plot, dbh) AS (SELECT 1, 30 UNION ALL SELECT plot, dbh FROM n) SELECT * FROM n;
"""


def database(script=SMALL, name="cruise #1?.gpkg"):
    name = name.replace("?", "") if os.name == "nt" else name
    with closing(sqlite3.connect(name)) as connection:
        connection.executescript(script)
    return name


def test_a_table_gives_the_figures_of_the_same_csv():
    with closing(sqlite3.connect("t.sqlite")) as connection:
        example("plots.csv").to_sql("trees", connection, index=False)
    assert_same(cruise.volume("t.sqlite", by="species"), cruise.volume(example("plots.csv"), by="species"))


@pytest.mark.parametrize("mode", ["delete", "wal"])
def test_tables_are_named_as_sheets_are_and_nothing_is_written(cli, mode):
    name = database(f"PRAGMA journal_mode = {mode};{SMALL}")
    before = Path(name).read_bytes()
    report = cruise.volume(name, sheet="trees", plot_list='plot "list"; --')
    assert (value(report, "stems"), row(report, "stems").n) == (25, 3)
    assert os.listdir() == [name] and Path(name).read_bytes() == before
    assert "2 plots, 3 trees" in cli("volume", "-", "--baf", 4, stdin=before).stdout


def test_rows_that_are_still_in_the_write_ahead_log_count():
    name = database(f"PRAGMA journal_mode = wal;{SMALL}")
    with closing(sqlite3.connect(name)) as app:
        app.executescript("INSERT INTO trees(plot, dbh) VALUES (2, 50)")
        assert value(cruise.volume(name, baf=4), "basal_area") == 8


def test_a_bad_cell_is_located():
    name = database(SMALL + "UPDATE trees SET dbh = '4O' WHERE fid = 2")
    assert place(refusal(cruise.volume, name, baf=4)) == (3, "dbh", "4O")


def test_a_locked_file():
    name = database()
    with closing(sqlite3.connect(name)) as app:
        app.execute("BEGIN EXCLUSIVE")
        assert "locked" in refusal(cruise.volume, name, baf=4).message


@pytest.mark.parametrize("kept", [20, 100, 5000])
def test_a_damaged_file(save, kept):
    cut = Path(database()).read_bytes()[:kept]
    assert "cannot be read" in refusal(cruise.volume, save(cut, "cut.db"), baf=4).message
    assert Path("cut.db").read_bytes() == cut


def test_a_batch_skips_other_databases(save):
    database(name="trees.db"), database("CREATE TABLE songs(title); INSERT INTO songs VALUES ('x')", "music.db")
    save("not a database", "index.db")
    report = cruise.batch(".", baf=4)
    assert {own.source for own in report.results} == {"trees.db"} and not report.failed
    assert "index.db and music.db" in noted(report)
