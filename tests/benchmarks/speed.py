"""Time whole processes in turn, and report median ratios against their aims.

    python tests/benchmarks/speed.py [--repeats N] [--against CRUISE] [PART ...]

The parts are r, start, scale, sale, methods, species and limits.
The part `r` needs Rscript with data.table and survey. Memory is read from the kernel, so this runs on Linux.
--against names the command of another installed release, to time the same work beside it.
The exit status is 1 if an aim is missed.
"""

import argparse
import compileall
import importlib.util
import io
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import zipfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

CRUISE = str(Path(sys.executable).with_name("cruise"))
PEER = ["Rscript", str(Path(__file__).with_name("peer.R"))]
MINIMAL_TYPER = "import typer\ndef main(name: str = 'x'):\n    'Greet.'\ntyper.run(main)"
VOLUME = ["--form-factor", "0.5", "--format", "csv"]
GB = 10**9


class Run(NamedTuple):
    seconds: float
    memory: float
    status: int
    output: str


def run(command, cap=None):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (cap, cap))

    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)), stdout=output, stderr=errors, preexec_fn=limit if cap else None
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        stream = errors if process.returncode else output
        stream.seek(0)
        return Run(seconds, usage.ru_maxrss * 1024 / GB, process.returncode, stream.read())


def in_turn(repeats, *commands):
    """Each command's runs. They take turns, so that a slow spell of the machine falls on all alike."""
    rounds = [[run(command) for command in commands] for _ in range(repeats + 1)][1:]
    for result in rounds[0]:
        if result.status:
            sys.exit(result.output)
    return list(zip(*rounds, strict=True))


def ratio(ours, theirs):
    return statistics.median(a.seconds / b.seconds for a, b in zip(ours, theirs, strict=True))


def seconds(runs):
    return statistics.median(result.seconds for result in runs)


def write_tally(path, rows, kind, seed):
    rng = np.random.default_rng(seed)
    dbh = (8 + rng.gamma(6, 4.5, rows)).round(1)
    height = np.where(rng.random(rows) < 0.2, (1.3 + (dbh / (1.2 + 0.17 * dbh)) ** 2 + rng.normal(0, 1, rows)), np.nan)
    trees = {
        "species": rng.choice(["spruce", "beech", "fir", "pine", "oak"], rows),
        "dbh": dbh,
        "height": height.round(1),
    }
    place = np.unique(np.sort(rng.integers(rows // 8, size=rows)), return_inverse=True)[1] + 1
    if kind == "volume":
        columns = {"plot": place, **trees, "baf": 4}
    elif kind == "groups":
        columns = {"plot": place, **trees, "baf": 4, "group": rng.integers(2000, size=rows)}
    elif kind == "crowns":
        crowns = (14 * rng.weibull(2.2, rows) + 0.5).round(1)
        columns = {"stand": np.arange(rows) // 300 + 1, "plot_area": 10_000, "cover": 39, "crown_area": crowns}
    elif kind == "ktree":
        distance = np.sqrt(rng.exponential(6, (rows // 6 + 1, 6)).cumsum(axis=1)).ravel()[:rows].round(2) + 0.1
        columns = {"plot": np.arange(rows) // 6 + 1, **trees, "distance": distance.round(2)}
    elif kind == "deadwood":
        columns = {"line": place, "species": trees["species"], "diameter": dbh, "length": 50}
    else:
        columns = {"tree": place, "count": rng.negative_binomial(1.5, 0.4, rows)}
    pd.DataFrame(columns).to_csv(path, index=False)


class Bench:
    def __init__(self, folder, repeats):
        self.folder, self.repeats, self.missed = folder, repeats, 0
        # A child starts with its parent's peak memory, so large tallies are made in a process of their own.
        self.maker = ProcessPoolExecutor(1)

    def tally(self, rows, kind="volume", seed=0, folder=None):
        path = (folder or self.folder) / f"{kind}-{rows}-{seed}.csv"
        if not path.exists():
            self.maker.submit(write_tally, path, rows, kind, seed).result()
        return path

    def report(self, name, value, most, detail=""):
        self.missed += not value <= most
        print(f"{name:<46}{value:6.2f}  aim {most:<5g}{'ok' if value <= most else 'MISSED':<7}{detail}", flush=True)

    def r(self):
        survey = self.folder / "survey"
        survey.mkdir()
        for seed in range(500):
            self.tally(400, seed=seed, folder=survey)
        for name, command, path, most in (
            ("volume, 1,000 trees", ["volume"], self.tally(1000), 0.4),
            ("volume, 1,000,000 trees", ["volume"], self.tally(10**6), 0.5),
            ("batch, 500 files of 400 trees", ["batch"], survey, 0.45),
            ("  with --jobs 1", ["batch", "--jobs", 1], survey, 0.8),
        ):
            ours, peer = in_turn(self.repeats, [CRUISE, *command, path, *VOLUME], [*PEER, path])
            self.compare(ours[0].output, peer[0].output)
            detail = f"{seconds(ours):.2f} s, R {seconds(peer):.2f} s"
            self.report(f"{name}, over R", ratio(ours, peer), most, detail)
        (idle,) = in_turn(self.repeats, ["Rscript", "-e", "library(data.table); library(survey)"])
        print(f"R's start-up with its packages: {seconds(idle):.2f} s")

    def compare(self, ours, peer):
        """Estimates and the errors of means must agree. R linearises the error of volume, which is close."""
        ours, peer = pd.read_csv(io.StringIO(ours)), pd.read_csv(io.StringIO(peer))
        both = peer.merge(ours.assign(source=ours.source.map(os.path.basename)), on=["source", "quantity"])
        assert len(both) == len(peer)
        np.testing.assert_allclose(both.estimate_y, both.estimate_x, rtol=1e-9)
        assert (abs(both.se_y / both.se_x - 1) < np.where(both.quantity == "volume", 0.02, 1e-9)).all()

    def start(self):
        ours, typer = in_turn(3 * self.repeats, [CRUISE, "--help"], [sys.executable, "-c", MINIMAL_TYPER, "--help"])
        self.report("--help, over a minimal Typer program", ratio(ours, typer), 1.3, f"{seconds(ours):.2f} s")

    def scale(self):
        plain = [CRUISE, "volume", self.tally(10**6), *VOLUME]
        commands = (
            plain,
            [*plain, "--by", "species", "--by", "dbh_class"],
            [CRUISE, "volume", self.tally(10**7), *VOLUME],
        )
        million, grouped, large = in_turn(self.repeats, *commands)
        self.report("by species and class, over the plain run", ratio(grouped, million), 3, f"{seconds(grouped):.2f} s")
        self.report("  its memory, GB", max(result.memory for result in grouped), 1)
        self.report("10,000,000 trees, over 1,000,000", ratio(large, million), 12, f"{seconds(large):.2f} s")
        self.report("  its memory, GB", max(result.memory for result in large), 2)
        self.groups(plain)

    def groups(self, plain):
        many = [CRUISE, "volume", self.tally(10**6, "groups"), *VOLUME, "--by", "group"]
        million, grouped, curved = in_turn(self.repeats, plain, many, [*plain, "--height-curve"])
        self.report("2,000 groups, over the plain run", ratio(grouped, million), 5, f"{seconds(grouped):.2f} s")
        self.report("--height-curve, over the plain run", ratio(curved, million), 1.25, f"{seconds(curved):.2f} s")

    def sale(self):
        products = self.folder / "products.csv"
        products.write_text("product,top,unit,price\nveneer,35,m3,200\nsawlog,18,m3,80\npulp,7,m3,30\n")
        plain = [CRUISE, "volume", self.tally(10**5), "--format", "csv"]
        names = {"spruce": 97, "beech": 531, "fir": 12, "pine": 129, "oak": 833}  # FIA's numbers
        priced = ["--equation", "nsvb", "--biomass", "nsvb", "--products", products]
        priced += [f"--species={code}={number}" for code, number in names.items()]
        simple, sale = in_turn(self.repeats, [*plain, "--form-factor", 0.5], [*plain, *priced])
        self.report("NSVB, three products and carbon, over plain", ratio(sale, simple), 4, f"{seconds(sale):.2f} s")

    def against(self, other):
        million = ["volume", self.tally(10**6), *VOLUME]
        for name, arguments, more, most in (
            ("--help", ["--help"], [], 1),
            ("1,000 trees", ["volume", self.tally(1000), *VOLUME], [], 1),
            ("1,000,000 trees", million, [], 1.1),
            ("  with --height-curve", million, ["--height-curve"], 1.25),
        ):
            ours, theirs = in_turn(self.repeats, [CRUISE, *arguments, *more], [other, *arguments])
            self.report(f"{name}, over the other release", ratio(ours, theirs), most, f"{seconds(theirs):.2f} s there")

    def methods(self):
        (stands,) = in_turn(self.repeats, [CRUISE, "crowns", self.tally(30_000, "crowns"), "--format", "csv"])
        self.report("crowns, 100 stands of one plot, s", seconds(stands), 10)
        kinds = ("ktree", "deadwood", "counts")
        commands = [[CRUISE, kind, self.tally(10**6 + 2, kind), "--format", "csv"] for kind in kinds]
        volume, *others = in_turn(self.repeats, [CRUISE, "volume", self.tally(10**6), *VOLUME], *commands)
        for kind, runs in zip(kinds, others, strict=True):
            self.report(f"{kind}, a million rows, over volume", ratio(runs, volume), 2, f"{seconds(runs):.2f} s")

    def species(self):
        rng, trees = np.random.default_rng(0), 50_000
        first = pd.DataFrame({"plot": np.arange(trees) // 25 + 1, "tree": np.arange(trees), "year": 2015})
        first = first.assign(species=[f"s{code}" for code in rng.integers(1000, size=trees)], status="live")
        first["dbh"] = (8 + rng.gamma(4, 4, trees)).round(1)
        second = first.assign(year=2020, dbh=first.dbh + 1, status=np.where(rng.random(trees) < 0.05, "dead", "live"))
        visits, wide, long = (self.folder / f"{name}.csv" for name in ("visits", "sparse", "long"))
        pd.concat([first, second]).to_csv(visits, index=False)
        options = [visits, "--plot-area", 500, "--by", "species", "--format", "csv"]
        volume, growth = in_turn(self.repeats, [CRUISE, "volume", *options], [CRUISE, "growth", *options])
        self.report("growth by 1,000 species, over volume", ratio(growth, volume), 3, f"{seconds(growth):.2f} s")

        counts = first.assign(species=[f"s{code}" for code in rng.integers(1900, size=trees)])
        counts = counts.groupby(["plot", "species"]).size().rename("count").astype("Int64")
        counts.to_csv(long)
        counts.unstack().to_csv(wide)
        across = ["--across", "species={}..{}".format(*counts.unstack().columns[[0, -1]])]
        plain = [CRUISE, "volume", "--baf", 2, "--format", "csv"]
        melted, listed = in_turn(self.repeats, [*plain, wide, *across], [*plain, long])
        self.report("1,900 columns across, over the long form", ratio(melted, listed), 3, f"{seconds(melted):.2f} s")

    def limits(self):
        huge, packed, wide, varied = (
            self.folder / name for name in ("huge.csv", "packed.xlsx", "wide.csv", "varied.csv")
        )
        with huge.open("wb") as stream:
            stream.truncate(GB + 1)
        with (
            zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
            archive.open("xl/a.xml", "w") as part,
        ):
            for _ in range(1001):
                part.write(b" " * 10**6)
        wide.write_text("plot," + ",".join(f"c{i}" for i in range(2000)) + "\n" + ("1," * 2000 + "1\n") * 5000)
        varied.write_text("plot,species\n" + "".join(f"{i // 8},s{i}\n" for i in range(200_000)))
        for name, arguments in (
            ("a file over 1 GB", [huge]),
            ("a workbook over 1 GB unpacked", [packed]),
            ("2,001 columns", [wide]),
            ("200,000 groups", [varied, "--by", "species"]),
            ("an equation of 503 characters", [varied, "--equation", "dbh" + "+1" * 250]),
        ):
            result = run([CRUISE, "volume", "--baf", "4", *arguments], cap=2 * GB)
            refused = result.status in (1, 2) and ("limit" in result.output or "at most" in result.output)
            self.report(f"refusing {name}, s", result.seconds if refused else float("inf"), 5)


def main():
    parts = ("r", "start", "scale", "sale", "methods", "species", "limits")
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=parts)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--against")
    arguments = parser.parse_args()
    # pip compiles what it installs, but not a checkout that is installed in place.
    compileall.compile_dir(Path(importlib.util.find_spec("cruise").origin).parent, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), arguments.repeats)
        for part in arguments.parts:
            getattr(bench, part)()
        if arguments.against:
            bench.against(arguments.against)
    sys.exit(bool(bench.missed))


if __name__ == "__main__":
    main()
