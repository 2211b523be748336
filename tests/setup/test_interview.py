"""`cruise setup` gets from an odd sheet to the right figure, and keeps what cruise.toml held."""

import os
import select
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from helpers import codes, said, value
from pytest import approx

import cruise
from cruise.codes import READING_CODES
from cruise.setup.run import SettingsFile, begin, hold_interview


class Owner:
    """Answers a question that holds one of the given words, by words of its choices; and any other by its default."""

    asks_someone = True

    def __init__(self, answers):
        self.answers, self.asked = (
            {words: list(np.atleast_1d(np.array(own, object))) for words, own in answers.items()},
            [],
        )

    def _answer(self, question):
        self.asked.append(question)
        return next((own.pop(0) for words, own in self.answers.items() if words in question and own), None)

    def choose(self, question, choices, default=0):
        wanted = self._answer(question)
        return default if wanted is None else next(at for at, text in enumerate(choices) if text.startswith(wanted))

    def choose_any(self, question, choices, defaults=()):
        wanted = self._answer(question)
        if wanted is None:
            return list(defaults)
        return [next(at for at, text in enumerate(choices) if text.startswith(own)) for own in wanted.split("|") if own]

    def enter(self, question, parse, default="", settings=()):
        return parse(self._answer(question) or default)

    def tell(self, text):
        self.asked.append(text)


def set_up(tally, answers):
    file, owner = SettingsFile(Path(tally)), Owner(answers)
    interview = begin(file, owner)
    shown = hold_interview(interview)
    file.save(interview.answers)
    assert not any(owner.answers.values()), owner.asked
    report = getattr(cruise, interview.method.name)(tally)
    assert report.results == shown.results
    return report, owner


def basal_area(*diameters):
    return sum(np.pi * (dbh / 200) ** 2 for dbh in diameters)


ODD = (
    "Los;Kreis;Gh;Stärke;Lage;Trupp\n"
    "A;1;fi;300;1;x\nA;1;fi;90;1;x\nA;1;bu;250;2;x\nA;2;fi;410;1;y\nA;2;bu;110;1;y\n"
    "B;1;bu;350;1;x\nB;1;fi;280;2;x\nB;2;fi;220;1;y\nB;2;bu;80;3;y\n"
)
ODD_ANSWERS = {
    "diameter or girth": "Stärke",
    "identify one plot": "Los|Kreis",
    "How large is a plot": "12.62 m",
    "smaller plot": "Yes",
    "Below which dbh": "12",
    "their plot": "5x10 m",
    "read wrongly": "Gh|Lage",
    "Gh (": "The species",
    "Lage (": "Whether",
    "mean a live tree": "1 3",
    "Were others visited": "Yes",
    "were visited in": "5",
}


def test_a_sheet_in_no_known_words(save):
    report, _ = set_up(save(ODD), ODD_ANSWERS)
    large = basal_area(30, 41, 35, 22) * 10_000 / (np.pi * 12.62**2)
    assert value(report, "basal_area") == approx((large + basal_area(9, 11, 8) * 200) / 5)
    assert not READING_CODES & set(codes(report)) and "Not read" not in said(report)
    save(ODD.replace("Trupp", "Trupp;neu").replace("x\n", "x;a\n").replace("y\n", "y;b\n"))
    assert "Not read: neu." in said(cruise.volume("t.csv"))


def test_a_second_interview_asks_nothing_that_is_settled(save):
    first, _ = set_up(save(ODD), ODD_ANSWERS)
    before = Path("cruise.toml").read_text("utf-8")
    again, owner = set_up("t.csv", {})
    assert again.results == first.results and len(owner.asked) == 1
    assert Path("cruise.toml").read_text("utf-8") == before
    set_up("t.csv", ODD_ANSWERS | {"has settings": "Discard", "were visited in": "6"})
    assert tomllib.loads(Path("cruise.toml").read_text("utf-8"))["file"]["t.csv"]["plots"] == 6


@pytest.mark.parametrize(
    ("tally", "answers", "quantity", "groups", "expected"),
    [
        pytest.param(
            "plot,CAP1,CAP2\n1,62.832,31.416\n2,94.248,\n",
            {"How large": "0.01 ha"},
            "basal_area",
            {},
            50 * basal_area(20, 10, 30),
            id="girths of several stems",
        ),
        pytest.param(
            "point,kx,qy\n1,4,2\n2,3,5\n",
            {"diameter or girth": "", "count the trees": "kx|qy", "trees chosen": "With a prism", "area factor": "2"},
            "basal_area",
            {},
            14,
            id="a relascope sheet",
        ),
        pytest.param(
            "plot,dbh,TF\n1,10,36.669\n1,14,18.709\n1,1.2,500\n2,12,25.465\n2,8,57.296\n2,16,14.324\n",
            {"What does dbh": "Diameter in inches"},
            "stems",
            {},
            652.463 / 2,
            id="expansion factors",
        ),
        pytest.param(
            "plot,no,Lauf,dbh,z\n1,1,a,20,g\n1,2,a,30,g\n2,1,a,25,g\n1,1,b,22,g\n1,2,b,,h\n2,1,b,26,g\n",
            {"kind of tally": "The growth", "own number": "no", "the visit,": "Lauf", "How large": "100"}
            | {"read wrongly": "z (", "z (": "Whether", "live tree": "g", "was cut": "h"},
            "stems",
            {"component": "cut"},
            50,
            id="growth",
        ),
        pytest.param(
            "stop,dist,dbh\n" + "".join(f"{row // 4},{2 + row % 3},20\n" for row in range(12)),
            {"kind of tally": "The nearest"},
            "distance_mean",
            {},
            3,
            id="quarters",
        ),
        pytest.param(
            "plot,transect,diam\nA,1,10\nA,2,20\nB,1,10\n",
            {"How long": "20", "lines were walked": "3"},
            "volume",
            {},
            np.pi**2 / 8 * 600 / 120,
            id="down wood",
        ),
        pytest.param(
            "plant,young,adult,all\n1,0,0,0\n2,3,1,4\n3,0,2,2\n",
            {"kind of tally": "Pests"},
            "mean",
            {},
            2,
            id="pests",
        ),
        pytest.param(
            "plot,dbh,height,layer\n1,30,br,O\n1,x,,U\n1,20,18,O\n2,25,21,O\n2,4,3,U\n",
            {
                "How large": "100",
                "want to do": "Leave out",
                "read wrongly": "layer",
                "layer (": "Some",
                "values count": "O",
            },
            "stems",
            {},
            150,
            id="bad cells and a filter",
        ),
        pytest.param(
            "plot,dbh,Trees_acre\n1,10,18.33\n1,20,4.58\n2,14,9.35\n",
            {
                "What does dbh": "Diameter in inches",
                "Trees_acre": "Something",
                "trees chosen": "With",
                "area factor": "20",
            },
            "basal_area",
            {},
            30,
            id="factors that are not those of a plot",
        ),
        pytest.param(
            "plot,dbh,units\n1,10,1\n1,20,1\n2,14,4\n",
            {
                "trees chosen": "A column",
                "Which column?": "units",
                "What does it": "A code",
                "is 1?": "100",
                "is 4?": "400",
            },
            "stems",
            {},
            112.5,
            id="sizes as a number of units",
        ),
        pytest.param(
            "plot,dbh,kind\n1,9,tree\n1,3,young\n1,20,tree\n2,14,tree\n",
            {
                "How large is a": "400",
                "a different size?": "Yes: a column",
                "different plot size": "young",
                "is young": "25",
            },
            "stems",
            {},
            237.5,
            id="nests by a column",
        ),
        pytest.param(
            "plot,species,dbh,n94,n09\n1,a,30,missing,\n1,a,20,,dead\n1,a,,,\n2,a,25,,\n",
            {"How large": "100", "mark some trees": "n09"},
            "stems",
            {},
            100,
            id="an old remark, and a row with no dbh",
        ),
        pytest.param(
            "unit,plot,diam\nA,1,10\nB,1,20\nA,2,10\nB,2,10\n",
            {"kind of tally": "Down", "one line": "unit|plot", "one sample unit": "Each", "How long": "20"},
            "volume",
            {},
            np.pi**2 / 8 * 700 / 80,
            id="lines that are called plots",
        ),
    ],
)
def test_each_kind_of_sheet(save, tally, answers, quantity, groups, expected):
    report, _ = set_up(save(tally), answers)
    assert value(report, quantity, **groups) == approx(expected, rel=1e-4)
    assert not READING_CODES & set(codes(report))


def test_the_rest_of_the_settings_is_kept(save):
    ours = '# ours\r\nbaf = 4  # the usual prism\r\n\r\n[file."other.csv"]\r\nbaf = 2\r\n'
    save(ours, "Cruise.toml")
    name = save('plot,dbh_cm,"a ""b"" [c]"\n1,30,x\n2,25,y\n', "it's [new].csv")
    report, owner = set_up(name, {})
    assert Path("Cruise.toml").read_bytes().startswith(ours.encode()) and value(report, "basal_area") == 4
    assert not any("trees chosen" in question for question in owner.asked)
    assert tomllib.loads(Path("Cruise.toml").read_text())["file"][name]["ignore"] == ['a "b" [c]']


def test_a_draft_is_valid_settings_and_writes_nothing(cli, save):
    result = cli("setup", save('plot,dbh,"vig\nour"\n1,30,L\n1,40,D\n2,25,L\n2,21,L\n'), "--draft")
    assert os.listdir() == ["t.csv"] and "# baf = 4" in result.stdout
    save(result.stdout.replace("# baf = 4", "baf = 4"), "cruise.toml")
    assert value(cruise.volume("t.csv"), "basal_area") == 6


def test_with_no_terminal_it_names_the_draft(cli, save):
    result = cli("setup", save(ODD))
    assert result.exit_code == 2 and "--draft" in result.stderr and os.listdir() == ["t.csv"]


def in_terminal(*replies):
    """Run cruise setup on a pseudo-terminal, typing a reply at each prompt. Return its status and its output."""
    pty = pytest.importorskip("pty")
    ours, its = pty.openpty()
    command = [sys.executable, "-m", "cruise", "setup", "t.csv"]
    with subprocess.Popen(command, stdin=its, stdout=its, stderr=its) as running:
        os.close(its)
        shown, replies = b"", list(replies)
        while select.select([ours], [], [], 60)[0]:
            try:
                shown += (text := os.read(ours, 1 << 16))
            except OSError:  # it has closed the terminal
                break
            if not text:
                break
            last = shown.rpartition(b"\n")[2]
            if replies and last.endswith(b": ") and last.startswith((b"Choose", b"Answer")):
                os.write(ours, replies.pop(0).encode())
                shown += b"\n"
        else:
            running.kill()
        os.close(ours)
    return running.returncode, shown.decode()


def test_in_a_real_terminal(save):
    save("plot,dbh_cm,[red]vigour\n1,30,L\n1,40,D\n2,25,L\n2,21,L\n")
    replies = ["", "", "9", "2", "lots", "4", "", "", "", "", "", ""]
    status, shown = in_terminal(*(f"{reply}\n" for reply in replies))
    assert status == 0, shown
    assert "must be among the numbers" in shown and "[red]vigour (L, D)" in shown
    assert "Angle counts with BAF 4" in shown and "cruise volume t.csv" in shown
    assert value(cruise.volume("t.csv"), "basal_area") == 6


def test_an_interrupted_interview_writes_nothing(save):
    save(ODD)
    status, shown = in_terminal("\n", "\x04")
    assert status == 130 and "Nothing was saved" in shown and "Traceback" not in shown
    assert os.listdir() == ["t.csv"]


def test_some_plots_may_be_given_a_size_of_their_own(save):
    tally = save("plot,dbh\nA,20\nA,30\nB,25\nB,22\nC,31\nC,28\n")
    answers = {
        "How large is a plot": "200 m2",
        "smaller plot": "Yes: some whole",
        "have a different plot size": "C",
        "where plot": "100 m2",
    }
    assert value(set_up(tally, answers)[0], "stems") == approx((100 + 100 + 200) / 3)


def test_only_the_commonest_unknown_code_is_offered_as_live_and_blanks_are_asked_about(save):
    tally = save("plot,dbh,status\n1,20,q\n1,30,q\n1,33,w\n2,25,q\n2,22,\n2,28,q\n")
    report, _ = set_up(tally, {"How large is a plot": "100 m2", "is blank on 1 row": "No"})
    assert value(report, "stems") == 200


def test_a_form_factor_that_is_not_known_keeps_its_warning(save):
    report, _ = set_up(save("plot,dbh,height\n1,20,18\n2,30,22\n"), {"How large is a plot": "100 m2"})
    assert "no-form-factor" in codes(report)


def test_a_typed_filter_says_that_it_replaced_a_saved_one_and_ignored_columns_add_up(save):
    tally = save("plot,dbh,zone,crew\n1,20,in,a\n1,30,out,b\n2,25,in,a\n2,26,in,b\n")
    Path(tally).with_name("cruise.toml").write_text('plot-area = 100\nwhere = ["zone=in"]\nignore = ["crew"]\n')
    report = cruise.volume(tally, where=["dbh>21"], ignore=["zone"])
    assert "replaced-filter" in codes(report) and report.settings["ignore"] == ["crew", "zone"]
    assert "replaced-filter" not in codes(cruise.volume(tally, where=["zone=out"]))
