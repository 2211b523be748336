"""A file that looks wide gets the whole option to paste, and pasting it ends the message."""

import re
import shlex

import pytest
from helpers import refusal

import cruise

_IGNORE = r"""--ignore (?:"[^"]*"|\S*[^\s;.])"""
OPTIONS = re.compile(
    rf"""--across (?:"[^"]*"|\S*[^\s;.])(?: {_IGNORE})*|{_IGNORE}(?: {_IGNORE})*|--column ignore=\S*[^\s;.]"""
)
PLOTS = "volume --plot-area 100"


def messages(cli, command, tally, more=""):
    result = cli(*command.split(), tally, *shlex.split(more))
    return result.exit_code, " ".join(result.stderr.split())


@pytest.fixture(autouse=True)
def wide_terminal(monkeypatch, in_scratch_folder):
    monkeypatch.setenv("COLUMNS", "1000")


@pytest.mark.parametrize(
    ("command", "text", "offers"),
    [
        pytest.param(PLOTS, "plot,species,dbh1,dbh2\n1,oak,20,21\n2,oak,30,28\n", "stem mean visit", id="dbh1 and 2"),
        pytest.param(PLOTS, "plot,Diam 1,Diam 2\n1,20,21\n2,30,28\n", "stem mean visit", id="and nothing else"),
        pytest.param(PLOTS, "plot,dap,dap2,dap3\n1,20,21,9\n2,30,,\n", "stem mean visit", id="beside the first"),
        pytest.param(PLOTS, "plot,dbh_ns,dbh_ew\n1,20,21\n2,30,28\n", "stem mean visit", id="two directions"),
        pytest.param(PLOTS, "plot,species,BHD 2010,BHD 2020\n1,oak,20,21\n2,oak,30,33\n", "visit", id="censuses"),
        pytest.param(PLOTS, "plot,dbh (2010),dbh (2020)\n1,20,21\n2,30,33\n", "visit", id="censuses in brackets"),
        pytest.param(PLOTS, "plot,species,2010,2020\n1,oak,20,21\n2,oak,30,33\n", "visit", id="bare years"),
        pytest.param(PLOTS, "plot,d10,d15,d20\n1,9,8,7\n2,8,7,9\n", "stem mean visit dbh", id="sizes or years"),
        pytest.param("deadwood --length 20", "line,d1,d2\n1,20,21\n2,30,28\n", "stem mean visit", id="down wood"),
        pytest.param(PLOTS, "plot,pine,spruce,birch\n1,12,6,0\n2,9,11,2\n", "species ignore", id="a relascope sheet"),
        pytest.param(PLOTS, "plot,xa,xb\n1,12,6\n2,9,11\n", "species ignore", id="rows that describe no tree"),
        pytest.param(PLOTS, "plot,dbh,Mänty,Kuusi,muu\n1,20,3,,1\n2,20,1,2,\n", "species ignore", id="a dot tally"),
        pytest.param(PLOTS, "plot,dbh,PIAB,FASY\n1,20,3,\n1,25,,1\n2,20,1,2\n", "species ignore", id="species codes"),
        pytest.param(PLOTS, "plot,dbh,0-2 cm,2-4 cm\n1,30,3,4\n2,20,1,2\n", "dbh ignore", id="saplings beside trees"),
        pytest.param(PLOTS, "plot,dbh,young\n1,30,\n2,,14\n3,25,\n", "species ignore", id="counts on bare rows"),
        pytest.param("counts", "tree,a,b,c\n1,0,3,1\n2,5,8,2\n", "leaf ignore", id="leaves under any names"),
        pytest.param("counts", "leaf,psylla,thrips\n1,0,3\n2,5,8\n", "species ignore", id="a column for each pest"),
    ],
)
def test_each_offer_can_be_pasted(cli, save, command, text, offers):
    tally = save(text)
    found = OPTIONS.findall(messages(cli, command, tally)[1])
    assert [re.search(r"ignore|\w+(?==)", option)[0] for option in found] == offers.split()
    for option in found:
        status, after = messages(cli, command, tally, option)
        assert "[unread-wide-columns]" not in after and "[unread-column]" not in after
        assert status == 0 or "were not read" not in after  # an error quotes the hint without its code
        assert status == 0 or "ignore" in option, after


@pytest.mark.parametrize(
    ("command", "text"),
    [
        pytest.param("ktree", "plot,d1,d2,d3,r3\n1,20,21,25,4\n2,30,28,22,5\n", id="a k-tree field sheet"),
        pytest.param(PLOTS, "plot,dbh,d6,d03\n1,20,15,24\n2,30,24,35\n", id="diameters up the stem"),
        pytest.param(PLOTS, "plot,dbh,dbh2\n1,20,\n2,30,\n", id="a blank second stem"),
        pytest.param(PLOTS, "plot,dbh,CC,DMG\n1,20,2,0\n1,24,3,1\n2,30,1,0\n2,30,1,2\n", id="codes of a tree"),
        pytest.param(PLOTS, "plot,dbh,elevation,crew\n1,20,300,2\n2,,310,2\n3,25,320,1\n", id="facts of a plot"),
        pytest.param(PLOTS, "plot,dbh,empty\n1,20,\n2,,1\n3,25,\n", id="a mark on an empty plot"),
        pytest.param(f"{PLOTS} --column dbh=d2020", "plot,d2010,d2020\n1,20,21\n2,30,33\n", id="one census chosen"),
        pytest.param("counts", "tree,eggs,nymphs\n1,0,4\n2,1,0\n3,2,7\n", id="a count that is known"),
    ],
)
def test_other_columns_get_no_offer(cli, save, command, text):
    status, said = messages(cli, command, save(text))
    assert status == 0
    assert "--across" not in said and "[unread-wide-columns]" not in said


def test_a_mean_height_is_not_offered_as_a_species(save):
    tally = save("Punkt,Fichte,Buche,Kiefer,Mittelhöhe\n1,8,2,1,24\n2,3,,1,30\n3,3,1,1,28\n")
    assert "--across species=Fichte..Kiefer" in refusal(cruise.volume, tally, baf=4).remedy
