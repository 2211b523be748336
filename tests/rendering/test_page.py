import os
import re
import shutil
from pathlib import Path

import pytest
from helpers import EXAMPLES

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
SCRIPT = "</svg><script>window.ran=1</script>"


@pytest.mark.parametrize(
    ("arguments", "charts"),
    [
        pytest.param(
            ["volume", EXAMPLES / "plots.csv", "--by", "dbh_class"],
            ["Diameter distribution", "Height against diameter"],
            id="volume charts diameters and heights",
        ),
        pytest.param(
            ["ktree", EXAMPLES / "sixtree.csv", "--estimator", "all"],
            ["Diameter distribution", "Height against diameter"],
            id="ktree charts diameters and heights",
        ),
        pytest.param(["line", EXAMPLES / "lines.csv"], [], id="line has no chart"),
        pytest.param(["deadwood", EXAMPLES / "logs.csv"], ["Diameter distribution"], id="deadwood charts diameters"),
        pytest.param(["counts", EXAMPLES / "orchard.csv"], ["Leaves by count"], id="counts charts leaves"),
        pytest.param(["crowns", EXAMPLES / "crowns.csv"], ["Trees by crown area"], id="crowns charts crown areas"),
        pytest.param(["plan", "counts", EXAMPLES / "mites.csv"], [], id="plan has no chart"),
        pytest.param(["simulate", "volume", "--runs", "5"], [], id="simulate has no chart"),
        pytest.param(["check", EXAMPLES / "logs.csv"], [], id="check has no chart"),
    ],
)
def test_every_command_writes_a_page_with_the_charts_that_suit(cli, arguments, charts):
    assert cli(*arguments, "-o", "r.html").exit_code == 0
    page = Path("r.html").read_text("utf-8")
    assert re.findall("<figcaption>(.*?)<", page) == charts
    assert f"cruise {arguments[0]}" in page
    assert "://" not in page


@pytest.mark.skipif(not BROWSER, reason="no Chromium or Chrome is installed")
def test_a_browser_shows_the_survey_with_its_labels_as_text(cli):
    from playwright.sync_api import sync_playwright

    shutil.copytree(EXAMPLES / "survey", "s")
    ridge = Path("s/north/ridge.csv")
    ridge.write_text(
        ridge.read_text().replace("spruce", SCRIPT).replace("beech", "杉").replace("pine", "_$x^$"), "utf-8"
    )
    assert cli("batch", "s", "-o", "r.html").exit_code == 0
    with sync_playwright() as playwright:
        sandbox = not (hasattr(os, "geteuid") and os.geteuid() == 0)
        browser = playwright.chromium.launch(executable_path=BROWSER, chromium_sandbox=sandbox)
        page, requests = browser.new_page(viewport={"width": 800, "height": 900}), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(Path("r.html").resolve().as_uri())
        assert requests == [page.url]
        assert page.locator("script").count() == 0
        assert {SCRIPT, "杉", "_$x^$"} <= set(page.locator("td").all_text_contents()) & set(
            page.locator("svg text").all_text_contents()
        )
        assert "Volume by stand, with intervals" in page.locator("figcaption").all_text_contents()
        assert all(chart.bounding_box()["height"] > 80 for chart in page.locator("svg").all())
        assert page.evaluate("document.documentElement.scrollWidth") <= 800
        assert page.pdf().startswith(b"%PDF")
        browser.close()


def test_the_users_settings_for_matplotlib_change_nothing(cli, process, save):
    cli("deadwood", EXAMPLES / "logs.csv", "-o", "plain.html")
    save("text.usetex: True\nfont.family: nonesuch\nsavefig.bbox: tight\nno.such.key: 1\n", "matplotlibrc")
    settings = os.environ | {"MPLBACKEND": "inline-of-a-notebook"}
    with process("deadwood", EXAMPLES / "logs.csv", "-o", "r.html", env=settings) as running:
        assert b"matplotlib" not in running.stderr.read()
    assert Path("r.html").read_bytes() == Path("plain.html").read_bytes()


def opening(cli, *arguments):
    """The words of the page above its first table of results."""
    assert cli(*arguments, "-o", "r.html").exit_code == 0
    top = Path("r.html").read_text("utf-8").split("<body>")[1].split("<h3>")[0]
    return " ".join(re.sub("<[^>]*>", " ", top).split())


def test_the_page_opens_with_its_title_and_a_plain_summary(cli, save):
    tally = save("plot,species,count\n1,oak,6\n1,ash,2\n2,oak,7\n2,ash,3\n3,oak,8\n3,ash,1\n")
    text = opening(cli, "volume", tally, "--baf", "2", "--by", "species", "--t", "2", "--title", "Oak & <Ash>")
    assert text.startswith("Oak &amp; &lt;Ash&gt; Basal area: the estimate is 18.00 m² per hectare.")
    assert "likely to lie between 15.69 and 20.31 (t = 2)" in text
    assert "oak 78 % and ash 22 %" in text


def test_the_summary_says_that_a_filter_was_used(cli, save):
    tally = save("plot,species,count\n1,oak,6\n1,ash,2\n2,oak,7\n")
    assert "only the rows that meet species=oak." in opening(
        cli, "volume", tally, "--baf", "2", "--where", "species=oak"
    )


def test_the_summary_lists_stands_that_are_estimated_apart(cli, save):
    tally = save("stand,plot,count\nA,1,4\nA,2,6\nB,1,10\nB,2,14\n")
    assert opening(cli, "volume", tally, "--baf", "2", "--t", "2").endswith(
        "A 10.00 6.00 to 14.00 B 24.00 16.00 to 32.00"
    )
