"""An option that can have no effect in a run gets a note that says what it needs."""

import shlex

import pytest
from helpers import EXAMPLES


def idle(result):
    assert result.exit_code == 0, result.stderr
    return " ".join(result.stderr.split()).count("has no effect")


@pytest.mark.parametrize(
    ("command", "tally", "option", "remedy"),
    [
        ("volume", "plots", "--density 0.5", "--biomass chave"),
        ("volume", "plots", "--density 0.5 --biomass 0.1*dbh^2.4", None),
        ("ktree", "sixtree", "--density 0.5", "--biomass chave"),
        ("marked", "marked", "--density 0.5", "--biomass chave"),
        ("growth", "remeasured", "--density 0.5", "--biomass chave"),
        ("growth", "remeasured", "--status x=dead", None),
        ("volume", "plots", "--species beech=birch", "--equation laasasenaho --species fir=spruce"),
        ("volume", "plots", "--class-width 10", "--by dbh_class"),
        ("volume", "plots", "--prorate", "--by species"),
        ("volume", "plots", "--dates dmy", None),
        ("volume", "plots", "--sheet trees", None),
        ("volume", "plots", "--title Ridge -f json", None),
        ("volume", "plots", "--ratio-by species --column height=", None),
        ("plan volume", "plots", "--species beech=birch", None),
    ],
)
def test_an_idle_option_is_noted_until_it_has_what_it_needs(cli, command, tally, option, remedy):
    words = [*command.split(), EXAMPLES / f"{tally}.csv", *shlex.split(option)]
    assert idle(cli(*words)) == 1
    assert not remedy or idle(cli(*words, *remedy.split())) == 0


def test_a_line_needs_only_the_settings_of_its_own_record(cli, save):
    tally = save("line,intercept\n1,4\n2,6\n")
    assert idle(cli("line", tally, "--length", 20, "--baf", 4, "--ceiling", 30)) == 2


def test_settings_serve_many_files_and_get_no_such_note(cli, save):
    save("baf = 4\ndensity = 0.5\n", "cruise.toml")
    assert idle(cli("volume", save("plot,dbh\n1,30\n2,20\n"))) == 0
