"""A method that is declared in one place gets everything else."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from cruise.columns.schema import PLOT, SPECIES, STRATIFYING_COLUMNS, Column, Schema
from cruise.methods import METHODS
from cruise.methods.declaration import Fit, Method
from cruise.options.common import ESTIMATE_OPTIONS
from cruise.options.option import Command, OptionGroup, Panel, number
from cruise.quantities import Quantity
from cruise.sampling.results import Results
from cruise.sampling.sample import build_sample
from cruise.sampling.tabulate import ratio_estimator, tabulate

QUANTITIES = {"cones": Quantity("Cones", "stems")}
TALLY = """stratum,area,plot,species,Zapfen
A,1,1,fir,2
A,1,1,pine,4
A,1,2,fir,2
B,3,3,fir,10
B,3,4,pine,6
"""


class Traps(OptionGroup):
    trap_area = number(Panel.DESIGN, "Area of a trap, m².")


def estimate(tally):
    results, sample = Results.of(tally, QUANTITIES), build_sample(tally)
    hectares = np.full(sample.plots, Traps(tally.options).trap_area / 10_000)
    tabulate(results, sample, ratio_estimator(sample, {"cones": (tally.number("cones"), hectares)}))
    return results


CONES = Method(
    Schema(
        "cones",
        item="cone",
        plot_id="plot",
        columns=(
            *STRATIFYING_COLUMNS,
            PLOT,
            SPECIES,
            Column("cones", "Cones in the trap.", "", item=True, names="Zapfen"),
        ),
        sheet=("plot", "species", "cones"),
    ),
    Command(
        "Cones in seed traps.", "traps.csv --trap-area 1", "A row is a catch.", (*Traps.every(), *ESTIMATE_OPTIONS)
    ),
    QUANTITIES,
    about="Cones fall into traps.",
    recognise=lambda clues: Fit.SURE if clues.has("cones") else Fit.NONE,
    estimate=estimate,
)


@pytest.fixture(autouse=True)
def declared(monkeypatch, save):
    monkeypatch.setitem(METHODS, "cones", CONES)
    save(TALLY, "season/traps.csv")
    save("trap_area = 100", "season/cruise.toml")


def estimates(result):
    rows = csv.DictReader(io.StringIO(result.stdout))
    return {(row["stratum"], row["species"]): float(row["estimate"]) for row in rows}


@pytest.mark.parametrize("command", ["cones season/traps.csv", "batch season --jobs 1"], ids=["alone", "in a batch"])
def test_strata_and_groups(cli, command):
    found = estimates(cli(*command.split(), "--by", "species", "-f", "csv"))
    assert [found["", ""], found["A", ""], found["B", "pine"], found["", "fir"]] == pytest.approx([700, 400, 300, 425])


def test_help(cli):
    assert "Cones in seed traps." in cli("--help").stdout
    assert "--trap-area" in cli("cones", "--help").stdout
    assert "--trap-area" in cli("batch", "--help").stdout


def test_check(cli, save):
    result = cli("check", save(TALLY.replace("10", "-10"), "season/traps.csv"))
    assert result.exit_code == 1
    assert "line 5, column Zapfen, value '-10'" in result.stdout


def test_template(cli):
    assert cli("template", "cones").stdout == "plot,species,cones\n"


def test_every_format(cli):
    run = ("cones", "season/traps.csv")
    assert "Cones" in cli(*run).stdout
    assert json.loads(cli(*run, "-f", "json").stdout)["results"][0]["estimate"] == pytest.approx(700)
    cli(*run, "-o", "r.xlsx")
    assert "cones" in [cell.value for cell in openpyxl.load_workbook("r.xlsx")["Results"][2]]
    cli(*run, "-o", "r.html")
    assert "Cones fall into traps." in Path("r.html").read_text("utf-8")
