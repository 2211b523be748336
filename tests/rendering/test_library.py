"""A report that is printed, shown in a notebook or saved."""

import html
import os
from pathlib import Path

import openpyxl
import pytest
from helpers import EXAMPLES, warning

import cruise

PLOTS = EXAMPLES / "plots.csv"


def test_a_printed_report_is_the_commands_table(cli, capsys):
    print(cruise.volume(PLOTS, by="species"))  # noqa: T201
    assert capsys.readouterr().out == cli("volume", PLOTS, "--by", "species").stdout


def test_a_warning_is_shown_with_the_table():
    report = cruise.volume(PLOTS, margin=0.1)
    found = warning(report, "fraction-for-percent")
    assert "--margin" in found.message and "0.1 %" in found.message
    assert "warning: " in str(report) and "[fraction-for-percent]" in str(report)
    assert found.message in html.unescape(report._repr_html_())


def test_a_notebook_gets_labels_as_text(save):
    html = cruise.volume(save("plot,species,count\n1,<img src=x>,2\n2,oak,3\n"), baf=4, by="species")._repr_html_()
    assert "&lt;img src=x&gt;</td><td>4.00</td>" in html
    assert "<img" not in html
    assert "<html" not in html


def test_a_notebook_gets_only_the_start_of_a_long_list(save):
    tally = save("plot,count\n" + "".join(f"{plot},{plot % 7}\n" for plot in range(250)))
    assert "50 more rows" in cruise.volume(tally, baf=4, per_plot=True)._repr_html_()


@pytest.mark.parametrize("ending", ["csv", "json", "HTML"])
def test_save_writes_what_the_command_would(cli, ending):
    cli("deadwood", EXAMPLES / "logs.csv", "--title", "Logs", "--decimal-comma", "-o", f"command.{ending}")
    cruise.deadwood(EXAMPLES / "logs.csv").save(Path(f"library.{ending}"), title="Logs", decimal_comma=True)
    assert Path(f"library.{ending}").read_bytes() == Path(f"command.{ending}").read_bytes()


def test_a_title_may_be_a_setting(cli, save):
    save('title = "Top Wood"\nbaf = 4\n', "cruise.toml")
    tally = save("plot,count\n1,2\n2,3\n")
    assert cli("volume", tally).stdout.startswith("Top Wood\n")
    cruise.volume(tally).save("r.xlsx")
    assert openpyxl.load_workbook("r.xlsx")["Notes"]["C2"].value == "Top Wood"


def test_save_refuses_an_input_even_from_another_folder(save):
    report = cruise.volume(save("plot,count\n1,2\n"), baf=4)
    os.mkdir("elsewhere")
    os.chdir("elsewhere")
    with pytest.raises(cruise.CruiseError, match="This file is an input"):
        report.save("../t.csv")
    assert Path("../t.csv").read_text() == "plot,count\n1,2\n"


def test_save_refuses_an_unknown_ending():
    with pytest.raises(cruise.CruiseError, match=r"must end in \.csv"):
        cruise.volume(PLOTS).save("r.pdf")
