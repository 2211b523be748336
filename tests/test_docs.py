"""The commands, output and links of the README and the manual are live."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
from helpers import EXAMPLES, TOP

PAGES = [TOP / "README.md", *sorted((TOP / "docs").glob("*.md"))]


def code(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def commands(page):
    return [found for block in code(page, "sh") for found in re.findall(r"(?:^|/)cruise (.*)", block, re.MULTILINE)]


@pytest.fixture(autouse=True)
def examples(in_scratch_folder):
    shutil.copytree(EXAMPLES, "examples")


@pytest.mark.parametrize("command", [command for page in PAGES for command in commands(page)])
def test_commands_run(cli, command):
    result = cli(*shlex.split(command, comments=True))
    assert result.exit_code == 0, result.stderr
    assert result.stdout or len(list(Path().iterdir())) == 2
    assert "np." not in result.stdout


def test_the_readme_shows_the_real_output(cli):
    assert cli(*commands(PAGES[0])[0].split()).output == code(PAGES[0], "text")[0]


def test_the_library_example_runs(capsys):
    exec(code(TOP / "docs" / "output.md", "python")[0], {})
    table, lines = capsys.readouterr().out.split("t × E%.\n")
    assert "Basal area" in table
    assert re.fullmatch(r"volume [\d.]+ [\d.]+\n3 Correct it.*\n", lines)


def test_the_settings_example_is_read(cli, save):
    save(code(TOP / "docs" / "files.md", "toml")[0], "cruise.toml")
    save("dbh,volume\n20,0.25\n30,0.75\n", "tables/spruce.csv")
    tally = save("stand,plot,species,Dbh\nridge,1,a,200\nvalley,1,a,300\n")
    assert ",,,volume_total," in cli("volume", tally, "-f", "csv").stdout


def test_the_examples_can_be_made_again(cli, capsys):
    made = [shlex.split(command) for command in commands(EXAMPLES / "README.md")]
    assert len(made) == len(list(EXAMPLES.rglob("*.csv"))) - 4  # mites.csv and the prices were typed
    runpy.run_path(str(EXAMPLES / "make_woodlot.py"), run_name="__main__")
    assert capsys.readouterr().out == (EXAMPLES / "woodlot.csv").read_text()
    for words in made:
        Path(words[-1]).unlink()
        cli(*words)
        assert Path(words[-1]).read_text() == (TOP / words[-1]).read_text()


def test_links_lead_somewhere():
    links = [
        page.parent / link for page in PAGES for link in re.findall(r'(?:\]\(|src=")([^)#"]+)', page.read_text("utf-8"))
    ]
    assert [link for link in links if not link.exists()] == []
    assert set(PAGES[1:]) <= set(links)
