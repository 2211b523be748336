"""Every warning has a code, by which it can be allowed."""

import ast
import re

import pytest
from helpers import TOP, codes, refusal

import cruise
from cruise.codes import CODES

TALLY = "plot,dbh,height\n" + "".join(f"{plot},30,{20 + plot}\n" for plot in range(1, 6))
SOURCES = [path for path in (TOP / "cruise").rglob("*.py") if path.name != "codes.py"]


def test_the_source_uses_every_listed_code_and_no_other():
    nodes = [node for path in SOURCES for node in ast.walk(ast.parse(path.read_text("utf-8")))]
    warned = [
        n.args[0] for n in nodes if isinstance(n, ast.Call) and re.search(r"\._?warn(_once)?$", ast.unparse(n.func))
    ]
    assert {code.value for code in warned if isinstance(code, ast.Constant)} <= CODES.keys()
    assert CODES.keys() <= {node.value for node in nodes if isinstance(node, ast.Constant)}


def test_a_warning_ends_with_its_code(cli, save):
    assert cli("volume", save(TALLY), "--baf", 4).stderr.rstrip().endswith("[no-form-factor]")
    header, *rows = cli("check", "t.csv", "--baf", 4, "-f", "csv").stdout.splitlines()
    assert header.endswith(",code") and rows[0].endswith(",no-form-factor")


@pytest.mark.parametrize(
    "command", [("volume", "t.csv"), ("check", "t.csv"), ("batch", "."), ("plan", "volume", "t.csv")]
)
def test_strict_fails_until_the_warning_is_allowed(cli, save, command):
    save(TALLY)
    failed = cli(*command, "--baf", 4, "--strict")
    assert failed.exit_code == 1 and "t.csv" in failed.stdout
    allowed = cli(*command, "--baf", 4, "--strict", "--allow", "no-form-factor")
    assert allowed.exit_code == 0 and "no-form-factor" not in allowed.output


def test_the_codes_of_the_settings_and_of_the_call_add_up(save):
    tally = save(TALLY + "Total,150,\n")
    assert codes(cruise.volume(tally, baf=4)) == ["skipped-row", "no-form-factor"]
    save('allow = ["no-form-factor"]\nstrict = true\n', "cruise.toml")
    assert cruise.volume(tally, baf=4).failed
    assert not cruise.volume(tally, baf=4, allow="skipped-row").failed


@pytest.mark.parametrize(("folder", "failed"), [("north", True), ("south", False)])
def test_strict_in_a_folders_settings_judges_that_folders_files(save, folder, failed):
    save(TALLY, "north/t.csv")
    save("plot,count\n1,4\n2,5\n", "south/t.csv")
    save("strict = true\n", f"{folder}/cruise.toml")
    assert cruise.batch(".", baf=4).failed == failed


def test_an_unknown_code_suggests_the_nearest(save):
    assert "no-form-factor" in refusal(cruise.volume, save(TALLY), baf=4, allow="no-from-factor").message
