import os
import sys
from types import SimpleNamespace

import pytest
import typer.core
from helpers import EXAMPLES

import cruise
from cruise.cli import main


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        pytest.param(["--help"], ["pandas", "scipy", "numpy", "rich"], id="help loads no numerics"),
        pytest.param(["--version"], ["pandas", "scipy", "numpy"], id="version loads no numerics"),
        pytest.param(["volume", "--help"], ["pandas", "scipy", "numpy"], id="a command's help loads no numerics"),
        pytest.param(
            ["volume", EXAMPLES / "plots.csv", "--by", "species", "--per-plot"],
            ["pydantic", "rich", "jinja2", "matplotlib", "xlsxwriter"],
            id="a table in a pipe loads no other renderer",
        ),
        pytest.param(
            ["batch", EXAMPLES, "--jobs", "1"],
            ["scipy.stats", "scipy.optimize", "matplotlib", "xlsxwriter"],
            id="batch loads no charts or heavy scipy",
        ),
        pytest.param(["simulate", "crowns", "--runs", "2"], ["scipy.stats"], id="simulate loads no scipy.stats"),
    ],
)
def test_only_what_is_needed_is_imported(process, arguments, unwanted):
    running = process(*arguments, flags=["-X", "importtime"])
    modules = {line.split("|")[-1].strip() for line in running.communicate()[1].decode().splitlines()}
    assert running.returncode == 0
    assert "typer" in modules
    assert not modules & set(unwanted)


@pytest.mark.parametrize(
    "options",
    [
        "--baf nan",
        "--baf inf",
        "--baf 0",
        "--baf 4 --plot-area 100",
        "--t 2 --confidence 90",
        "--confidence 100",
        "--margin -5",
        "--area A=x",
        "--area 1 --area A=2",
        "--where dbh>big",
        "--column dbh",
        "--encoding rot13",
        "--variance exact",
        "-o r.pdf",
        "-o r.csv -f json",
        "--no-such-option",
        "second.csv",
        "--baf",
    ],
)
def test_a_wrong_command_line_exits_2_before_any_file_is_read(cli, options):
    result = cli("volume", "absent.csv", *options.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert "absent.csv" not in result.stderr


def test_bad_data_exits_1_with_one_message(cli, save):
    result = cli("volume", save("plot,dbh,odd\n1,3O,x\n"), "--baf", "4")
    assert (result.exit_code, result.stdout) == (1, "")
    assert " ".join(result.stderr.split()) == (
        "error: t.csv, line 2, column dbh, value '3O': This is not a number. Correct it, or leave the cell blank."
    )


def test_standard_input_with_notes_kept_off_the_result(cli):
    result = cli("volume", "-", "--baf", "4", "-f", "csv", "--confidence", "0.5", stdin="plot,count\n1,2\n2,4\n")
    cells = result.stdout.splitlines()[1].split(",")
    assert cells[:5] == ["-", "basal_area", "12", "m2/ha", "4"]
    assert list(map(float, cells[7:9])) == pytest.approx([8, 16])
    assert len(result.stdout.splitlines()) == 2
    assert "Volume was not estimated" in result.stderr


def test_the_library_prints_nothing(capfd, save):
    assert cruise.volume(save("plot,dbh,odd\n1,30,x\n"), baf=4).notes
    assert capfd.readouterr() == ("", "")


def test_on_windows_an_argument_is_not_taken_for_a_pattern_of_files(save, monkeypatch, capsys):
    save("plot,species,count\n1,t*,2\n1,oak,5\n")
    save("", "species=tree")
    monkeypatch.setattr(typer.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(main, "gc", SimpleNamespace(set_threshold=lambda *_: None, freeze=lambda: None))
    monkeypatch.setattr(sys, "argv", ["cruise", "volume", "t.csv", "--baf", "4", "--where", "species=t*", "-f", "csv"])
    with pytest.raises(SystemExit) as ended:
        main.main()
    assert ended.value.code == 0
    assert "basal_area,8," in capsys.readouterr().out
