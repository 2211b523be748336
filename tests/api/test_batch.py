import multiprocessing
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from helpers import EXAMPLES, TALLIES, refusal, said

import cruise

COUNTS = "plot,count\n1,2\n2,4\n"


def firsts(report):
    return {r.source: r.estimate for r in reversed(report.results)}


def test_a_batch_equals_the_single_commands():
    report = cruise.batch(EXAMPLES, jobs=1)
    for method, name in TALLIES.items():
        single = getattr(cruise, method)(EXAMPLES / f"{name}.csv")
        assert [r[1:] for r in report.results if r.source == f"{name}.csv"] == [r[1:] for r in single.results]
    assert cruise.batch(EXAMPLES, jobs=2) == cruise.Report(**vars(report) | {"settings": {"jobs": 2}})


def test_spawned_processes_give_the_same(save):
    script = "import multiprocessing, sys, cruise\nif __name__ == '__main__':\n"
    script += "    multiprocessing.set_start_method('spawn')\n"
    script += "    cruise.batch(sys.argv[1], jobs=2).to_frame().to_pickle('r.pickle')\n"
    done = subprocess.run(
        [sys.executable, save(script, "run.py"), EXAMPLES / "survey"], capture_output=True, check=True
    )
    assert done.stderr == b""
    pd.testing.assert_frame_equal(pd.read_pickle("r.pickle"), cruise.batch(EXAMPLES / "survey").to_frame())


def test_an_interrupt_stops_the_workers_quietly(save, capfd):
    def interrupt(done, total):
        raise KeyboardInterrupt

    for number in range(200):
        save(COUNTS, f"s/{number}.csv")
    with pytest.raises(KeyboardInterrupt):
        cruise.batch("s", baf=4, jobs=2, progress=interrupt)
    assert multiprocessing.active_children() == []
    assert capfd.readouterr().err == ""


def test_nearer_settings_win_and_one_bad_file_stops_nothing(save, cli):
    save('baf = 4\nby = ["species"]\n', "s/cruise.toml")
    save("baf = 2\n", "s/north/cruise.toml")
    save("baf = \n", "s/west/cruise.toml")
    for name in ("a.csv", "north/deep/B.CSV", "west/c.csv"):
        save(COUNTS, f"s/{name}")
    save("plot,dbh\n1,thirty\n", "s/broken.csv")
    save("item,price\nsaw,3\n", "s/prices.csv")
    report = cruise.batch("s")
    assert firsts(report) == {"a.csv": 12, "north/deep/B.CSV": 6}
    assert firsts(cruise.batch("s", baf=1)) == {"a.csv": 3, "north/deep/B.CSV": 3}
    errors = {note.file: note for note in report.notes if note.level == "error"}
    assert errors.keys() == {"broken.csv", "prices.csv", "west/cruise.toml"}
    result = cli("batch", "s")
    assert result.exit_code == 1
    assert result.stderr.count('by = "species" was ignored') == 1
    assert result.stderr.rindex("note:") < result.stderr.index("error:")


def test_clutter_companions_and_earlier_results_are_passed_over(save, cli):
    save('baf = 4\nvolume_table = "v.csv"\n', "s/cruise.toml")
    save("dbh,volume\n20,0.25\n30,0.75\n", "s/v.csv")
    save("plot,dbh\n1,20\n2,25\n", "s/a.csv")
    save("The plots on the ridge were hard to reach, so allow a day.\n", "s/notes.txt")
    for name in ("._a.csv", "~$a.xlsx", ".git/b.csv", "photo.jpg"):
        save(b"\0\5", f"s/{name}")
    save(cli("volume", "s/a.csv").stdout, "s/printed.txt")
    cli("check", EXAMPLES / "plots.csv", "-o", "s/findings.csv")
    cli("template", "line", "-o", "s/blank.xlsx")
    for target in ("s/all.csv", "s/all.xlsx", "s/all.csv"):
        result = cli("batch", "s", "-o", target)
        assert result.exit_code == 0, result.stderr
    report = cruise.batch("s")
    assert list(firsts(report)) == ["a.csv"]
    assert all(
        name in said(report)
        for name in ("photo.jpg", "notes.txt", "all.csv, all.xlsx, findings.csv and printed.txt", "blank.xlsx")
    )
    assert [cli("batch", "s", "-o", f"s/{name}").exit_code for name in ("a.csv", "v.csv")] == [1, 1]


def test_an_unclear_method_is_not_guessed(save):
    save(COUNTS, "s/a.csv")
    assert "unclear" in said(cruise.batch("s"))
    assert firsts(cruise.batch("s", method="counts")) == {"a.csv": 3}
    assert "no such file or folder" in refusal(cruise.batch, "s/b.csv").message


def test_the_terminal_has_a_line_for_each_stand(save, cli):
    save("stand,plot,count,baf\nN,1,2,4\nN,2,4,4\nS,1,1,4\nS,2,2,4\n", "s/a.csv")
    lines = [line.split() for line in cli("batch", "s").stdout.splitlines() if "a.csv" in line]
    assert [(line[1], line[-3], line[-2]) for line in lines] == [("N", "12.00", "33.3"), ("S", "6.00", "33.3")]


@pytest.mark.parametrize(
    ("area", "lines"),
    [pytest.param(None, 2, id="no areas, a line each"), pytest.param({"a": 1, "b": 3}, 1, id="areas, one line")],
)
def test_strata_get_lines_of_their_own_only_if_they_are_not_combined(save, cli, area, lines):
    save("stratum,plot,count,baf\na,1,2,4\na,2,4,4\nb,1,1,4\nb,2,2,4\n", "s/t.csv")
    options = [f"--area={name}={size}" for name, size in (area or {}).items()]
    assert cli("batch", "s", *options).stdout.count("t.csv") == lines


def test_the_file_that_takes_our_output_is_no_tally(save):
    save("plot,baf,count\n1,2,2\n2,2,4\n")
    with open("out.csv", "w") as output, open("log.txt", "w") as errors:
        command = [sys.executable, "-m", "cruise", "batch", ".", "-f", "csv"]
        assert subprocess.run(command, stdout=output, stderr=errors).returncode == 0
    assert "t.csv,basal_area,6," in Path("out.csv").read_text()


def test_a_blank_sheet_that_lacks_the_last_columns_is_passed_over(save):
    save("plot,baf,count\n1,2,2\n2,2,4\n")
    save("plot,sector,tree,species,dbh_cm,distance_m,height_m\n", "blank.csv")
    report = cruise.batch(".")
    assert (report.failed, "blank field sheets: blank.csv" in said(report)) == (False, True)


@pytest.mark.parametrize("jobs", [1, 3])
def test_check_takes_jobs(save, monkeypatch, jobs):
    asked = []

    def in_this_process(work, files, processes):
        asked.append(processes)
        yield from map(work, files)

    monkeypatch.setattr("cruise.api.survey.map_in_order", in_this_process)
    monkeypatch.setattr("cruise.api.survey.processes_for", lambda seconds: 8)
    save("plot,baf,count\n1,2,2\n2,2,4\n")
    cruise.check(".", jobs=jobs)
    assert asked == [jobs]


def test_a_price_list_that_no_option_names_is_skipped(save):
    save("plot,baf,dbh\n1,4,30\n2,4,35\n", "survey/plots.csv")
    save("product,top,unit,price\nsawlog,15,m3,80\n", "survey/prices.csv")
    report = cruise.batch("survey")
    assert not report.failed
    assert "tables that no option refers to: prices.csv" in " ".join(map(str, report.notes))
