import pytest
from helpers import refusal, said, value, warning

import cruise


def test_settings_beside_the_file_yield_to_options(save):
    save('baf = 2\nk = 6\nestimator = "weibull"\nmin-dbh = 0\n[column]\ncount = "n"\n', "s/cruise.toml", "utf-8-sig")
    tally = save("plot,n\n1,2\n2,4\n", "s/t.csv")
    report = cruise.volume(tally)
    assert value(report, "basal_area") == 6
    assert "cruise.toml" in said(report)
    assert value(cruise.volume(tally, baf=3), "basal_area") == 9
    assert value(cruise.volume(tally, plot_area=100), "stems") == 300


def test_files_are_found_from_the_settings_folder(save):
    save('baf = 1\nsubsample = "more/heights.csv"\n', "s/cruise.toml")
    save("form_height\n10\n12\n", "s/more/heights.csv")
    assert value(cruise.volume(save("plot,count\n1,2\n2,4\n", "s/t.csv")), "volume") == 33


@pytest.mark.parametrize(
    ("text", "words"),
    [
        pytest.param("bfa = 4", "not a setting", id="an unknown name"),
        pytest.param("form-facter = 0.5", "Did you mean form_factor", id="a misspelt name"),
        pytest.param("baf = four", "not valid TOML", id="invalid TOML"),
        pytest.param("baf = nan", "must be a number", id="nan for a number"),
        pytest.param("baf = true", "must be a number", id="a boolean for a number"),
        pytest.param('fpc = "no"', "true or false", id="a string for a boolean"),
        pytest.param("equation = \"open('x')\"", "arithmetic", id="an equation that is not arithmetic"),
        pytest.param('output = "../x.csv"', "outside", id="output outside the folder"),
    ],
)
def test_faults_are_located(save, cli, text, words):
    save(f"# settings\n{text}\n", "cruise.toml")
    finding = refusal(cruise.volume, save("plot,count\n1,2\n"))
    assert (finding.file, finding.line) == ("cruise.toml", 2)
    assert words in str(finding)
    assert cli("volume", "t.csv").exit_code == 1


def test_output_settings_reach_the_command_line(save, cli):
    save('baf = 2.5\nformat = "csv"\ndecimal-comma = true\n', "cruise.toml")
    assert "basal_area;7,5;" in cli("volume", save("plot,count\n1,2\n2,4\n")).stdout


@pytest.mark.parametrize("name", ["Cruise.toml", "CRUISE.TOML"])
def test_settings_in_any_letter_case(save, name):
    save("baf = 2\n", f"s/{name}")
    assert value(cruise.volume(save("plot,count\n1,2\n2,4\n", "s/t.csv")), "basal_area") == 6
    assert value(cruise.batch("s"), "basal_area") == 6


def test_settings_that_an_editor_misnamed_get_a_warning(save):
    save("baf = 2\n", "s/cruise.toml.txt")
    tally = save("plot,count\n1,2\n2,4\n", "s/t.csv")
    for report in (cruise.volume(tally, baf=4), cruise.batch("s", baf=4)):
        found = warning(report, "unread-settings")
        assert "cruise.toml.txt" in found.message and "cruise.toml" in found.remedy


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(r"data\table.csv", id="an escape that TOML knows"),
        pytest.param(r"data\spruce.csv", id="an escape that it does not"),
        pytest.param(r"C:\Users\table.csv", id="the start of a Unicode escape"),
    ],
)
def test_a_backslash_in_double_quotes_is_named_as_the_cause(save, path):
    save(f'baf = 2\nvolume_table = "{path}"\n', "cruise.toml")
    finding = refusal(cruise.volume, save("plot,dbh\n1,30\n"))
    assert (finding.line, "backslash" in finding.message, path in finding.value) == (2, True, True)


def test_a_backslash_in_single_quotes_parts_folders_on_any_system(save):
    save("baf = 1\nsubsample = 'more\\trees.csv'\n", "cruise.toml")
    save("form_height\n10\n12\n", "more/trees.csv")
    assert value(cruise.volume(save("plot,count\n1,2\n2,4\n")), "volume") == 33
