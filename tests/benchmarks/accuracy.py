"""Print the bias and coverage of every method, by pattern and sample size, for docs/methods/accuracy.md.

python tests/benchmarks/accuracy.py [DESIGN ...] [--runs 2000] [--sizes 10 30] [--jobs N]

A cell is bias in % / coverage in % of the 95 % interval. A star marks an estimate that shows no bias, and whose
coverage is outside the aim: 93 to 98 % from 30 units, and at least 91 % below that.
"""

import argparse
import shlex
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import cruise

PATTERNS = {"poisson": "random", "clumped": "clumped", "grid": "regular"}
DESIGNS = (
    ("volume", "volume"),
    ("volume --plot-area 300", "volume"),
    ("volume --interval skew", "volume"),
    ("volume --measure-trees 10", "volume"),
    ("volume --measure-trees 10 --height-curve", "volume"),
    ("volume --measure-trees 10 --variance product", "volume"),
    ("volume --measure-plots 5", "volume"),
    ("volume --measure-plots 5 --variance product", "volume"),
    ("volume --measure-plots 5 --variance double", "volume"),
    ("growth", "volume"),
    ("ktree", "stems"),
    ("ktree --interval student", "stems"),
    ("ktree --estimator azimuth", "stems"),
    ("ktree --estimator azimuth", "volume"),
    ("ktree --sectors 2", "stems"),
    ("ktree --estimator prodan", "stems"),
    ("ktree --estimator thompson", "stems"),
    ("ktree --estimator shen", "stems"),
    ("ktree --k 1 --sectors 4", "stems"),
    ("ktree --k 1 --sectors 4 --max-distance 5", "stems"),
    ("ktree --max-distance 6", "stems"),
    ("line --record chord", "volume"),
    ("line --record chord --interval student", "volume"),
    ("line --record count", "volume"),
    ("line --record critical_height", "volume"),
    ("line --record intercept", "cover"),
    ("deadwood", "volume"),
    ("counts", "mean"),
    ("counts --interval student", "mean"),
    ("counts --leaves-per-tree 20", "mean"),
    ("crowns", "stems"),
    ("crowns --estimator sequential", "stems"),
)


def keywords(words):
    """Options as the library takes them; one with no value is a flag."""
    options = {}
    for word, following in zip(words, [*words[1:], "--"], strict=False):
        if word.startswith("--"):
            options[word[2:].replace("-", "_")] = following.startswith("--") or following
    return options


def cell(job):
    (design, target), pattern, plots, runs = job
    method, *words = shlex.split(design)
    report = cruise.simulate(method, pattern=pattern, plots=plots, runs=runs, **keywords(words))
    found = {}
    for row in report.results:  # those of the first estimator
        if row.groups["target"] == target:
            found.setdefault(row.quantity, row)
    bias, coverage = found["bias_pct"], found["coverage_pct"].estimate
    unbiased = abs(bias.estimate) <= max(1, 3 * bias.se)
    on_aim = 93 <= coverage <= 98 if plots >= 30 else coverage >= 91
    return f"{round(bias.estimate, 1) + 0:+.1f} / {coverage:.1f}{'*' if unbiased and not on_aim else ''}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("designs", nargs="*", default=[""], help="only the designs that start so, such as ktree")
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--sizes", type=int, nargs="+", default=[10, 30])
    parser.add_argument("--jobs", type=int)
    asked = parser.parse_args()
    designs = [design for design in DESIGNS if design[0].startswith(tuple(asked.designs))]
    columns = [f"{name}, {size}" for name, size in product(PATTERNS.values(), asked.sizes)]
    print(f"| Design | Target | {' | '.join(columns)} |\n|---|---|{'--:|' * len(columns)}")
    with ProcessPoolExecutor(asked.jobs) as pool:
        cells = pool.map(cell, product(designs, PATTERNS, asked.sizes, [asked.runs]))
        for design, target in designs:
            print(f"| `{design}` | {target} | {' | '.join(next(cells) for _ in columns)} |", flush=True)


if __name__ == "__main__":
    main()
