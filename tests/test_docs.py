"""The commands, output and links of the README and the manual are live."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
from helpers import EXAMPLES, TOP
from refresh_docs import EXAMPLE, PAGES, refreshed, save_sheets


def code(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def commands(page):
    return [found for block in code(page, "sh") for found in re.findall(r"(?:^|/)cruise (.*)", block, re.MULTILINE)]


@pytest.fixture(autouse=True)
def examples(in_scratch_folder):
    shutil.copytree(EXAMPLES, "examples")


def name(page):
    return page.relative_to(TOP).as_posix()


def commands_without_output(page):
    shown = {found[2] for found in EXAMPLE.finditer(page.read_text("utf-8"))}
    return [pytest.param(page, command, id=command) for command in commands(page) if command not in shown]


@pytest.mark.parametrize(("page", "command"), [case for page in PAGES for case in commands_without_output(page)])
def test_commands_run(cli, page, command):
    save_sheets(page.read_text("utf-8"))
    before = set(Path().iterdir())
    result = cli(*shlex.split(command, comments=True))
    assert result.exit_code == 0, result.stderr
    assert result.stdout or set(Path().iterdir()) > before
    assert "np." not in result.stdout


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_output_and_generated_tables_are_current(page):
    assert page.read_text("utf-8") == refreshed(page), "Run python tests/refresh_docs.py"


@pytest.mark.parametrize("page", [page for page in PAGES if page.parent.name in ("guide", TOP.name)], ids=name)
def test_the_readme_and_the_guide_show_only_real_output(page):
    assert len(EXAMPLE.findall(page.read_text("utf-8"))) == len(code(page, "text"))


def test_the_library_example_runs(capsys):
    exec(code(TOP / "docs" / "reference" / "output.md", "python")[0], {})
    table, lines = capsys.readouterr().out.split("Add --detail to see more.\n")
    assert "Basal area" in table
    assert re.fullmatch(r"volume [\d.]+ [\d.]+\n3 Correct it.*\n", lines)


def test_the_settings_example_is_read(cli, save):
    save(code(TOP / "docs" / "reference" / "files.md", "toml")[0], "cruise.toml")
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


def links(page):
    """Return the file and the heading that each link of a page leads to."""
    found = re.findall(r'(?:\]\(|src=")(?!http)([^)#"]*)#?([^)"]*)', page.read_text("utf-8"))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_links_lead_somewhere():
    every = [(name(page), *link) for page in PAGES for link in links(page)]
    assert [(page, path) for page, path, _ in every if not path.exists()] == []
    assert [(page, anchor) for page, path, anchor in every if anchor and anchor not in anchors(path)] == []


@pytest.mark.parametrize("part", ["guide", "reference", "methods"])
def test_each_part_lists_its_pages(part):
    index = TOP / "docs" / part / "README.md"
    assert index in dict(links(PAGES[0]))
    assert set(index.parent.glob("*.md")) - {index} <= dict(links(index)).keys()
