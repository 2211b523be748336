"""Wald's sequential test of a safe mean against a harmful one, printed as a card of stop and treat thresholds."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cruise.arrays import Floats
from cruise.findings import option_error
from cruise.methods.counts import Decision
from cruise.report import SummaryTable
from cruise.rounding import format_number
from cruise.sampling.results import Results
from cruise.tally.groups import Labels
from cruise.tally.strata import describe

_MOST_ROWS = 40  # a longer card has a row for every 2, 5, 10 or more leaves
_TRIALS = 20_000
_OVERSHOOT = 0.58  # the mean overshoot of a decision line, in standard deviations (Siegmund)
_DEFAULT_RISK = 10.0
_MOST_LEAVES = 1_000_000


class DecisionLines(NamedTuple):
    """After n leaves, stop at a total of slope · n − intercept or less; treat at slope · n + intercept or more."""

    slope: float
    intercept: float


class Outcome(NamedTuple):
    """The average number of leaves examined, and the proportion of counts that end in each decision."""

    leaves: float
    stop: float
    treat: float


def wald_lines(safe: float, harmful: float, k: float, risk: float) -> DecisionLines:
    """Return Wald's lines for a safe mean m₀, a harmful mean m₁ and a risk A.

    With G = ln(m₁(m₀ + k)/(m₀(m₁ + k))): slope = k · ln((m₁ + k)/(m₀ + k))/G, and intercept = ln((1 − A)/A)/G.
    """
    gap = harmful - safe
    if math.isinf(k):
        per_animal, per_leaf = math.log1p(gap / safe), gap
    else:
        per_animal, per_leaf = math.log1p(k * gap / (safe * (harmful + k))), k * math.log1p(gap / (safe + k))
    return DecisionLines(per_leaf / per_animal, math.log((1 - risk) / risk) / per_animal)


@dataclass(frozen=True)
class DecisionCard:
    """After `leaves[i]` leaves, a total of `stop[i]` or less is safe, and one of `treat[i]` or more is harmful."""

    leaves: Floats
    stop: Floats
    treat: Floats

    @staticmethod
    def of(lines: DecisionLines, k: float) -> "DecisionCard":
        """Tabulate the lines to three times the average sample size at the hardest mean, which is their slope."""
        deviation = math.sqrt(lines.slope + lines.slope**2 / k)
        length = max(10, 3 * (lines.intercept / deviation + _OVERSHOOT) ** 2)
        step = _round_up(length / _MOST_ROWS)
        leaves = step * np.arange(1.0, 5 * math.ceil(length / step / 5) + 1)
        middle = lines.slope * leaves
        return DecisionCard(leaves, np.floor(middle - lines.intercept), np.ceil(middle + lines.intercept))

    def simulate(self, mean: float, k: float) -> Outcome:
        """Simulate many counts that follow the card as printed. The seed is fixed."""
        rng = np.random.default_rng(0)
        step = self.leaves[0]
        totals = np.zeros(_TRIALS)  # running totals of the undecided counts
        steps_taken = stopped = treated = 0
        for stop, treat in zip(self.stop, self.treat, strict=True):
            steps_taken += len(totals)
            # A negative binomial is a Poisson whose mean is gamma distributed.
            expected = step * mean if math.isinf(k) else rng.gamma(step * k, mean / k, len(totals))
            totals = totals + rng.poisson(expected, len(totals))
            stopped += int(np.count_nonzero(totals <= stop))
            treated += int(np.count_nonzero(totals >= treat))
            totals = totals[(totals > stop) & (totals < treat)]
        return Outcome(step * steps_taken / _TRIALS, stopped / _TRIALS, treated / _TRIALS)


def _round_up(step: float) -> float:
    """Return the first of 1, 2, 5, 10, 20 and so on that is at least `step`."""
    power = 10.0 ** max(0, math.floor(math.log10(step)))
    return next(power * digit for digit in (1, 2, 5, 10) if power * digit >= step)


def wants_card(decision: Decision) -> bool:
    """Return whether the options ask for a decision card, and refuse incomplete or inconsistent ones."""
    if decision.safe is None and decision.harmful is None:
        if decision.risk and "risk" not in decision.options.shared:
            raise option_error("--risk applies only to a decision whether to treat.", "Add --safe and --harmful.")
        return False
    if decision.safe is None or decision.harmful is None:
        raise option_error(
            "A decision needs two means per leaf: one that is safe, and one that is harmful.",
            "Use both --safe and --harmful.",
        )
    if decision.harmful <= decision.safe:
        raise option_error(
            "--harmful must be above --safe.",
            "--safe is a mean that needs no treatment, and --harmful is one that does.",
        )
    return True


def decision_lines(decision: Decision, index: float) -> tuple[DecisionLines, float]:
    """Return the lines for animals whose Iδ is `index`, and the negative binomial's k, infinite for the Poisson."""
    assert decision.safe and decision.harmful
    k = 1 / (index - 1) if index > 1 + 1e-9 else math.inf
    return wald_lines(decision.safe, decision.harmful, k, (decision.risk or _DEFAULT_RISK) / 100), k


def add_card(results: Results, labels: Labels, index: float) -> None:
    """Add the decision lines, the card and its simulated performance, for animals whose Iδ is `index`."""
    decision = Decision(results.options)
    assert decision.safe and decision.harmful
    lines, k = decision_lines(decision, index)
    risk = decision.risk or _DEFAULT_RISK
    card = DecisionCard.of(lines, k)
    if card.leaves[-1] > _MOST_LEAVES:
        raise option_error(
            f"A decision could take over {_MOST_LEAVES:,} leaves.", "Set --safe and --harmful further apart."
        )
    means = {"safe": decision.safe, "between": lines.slope, "harmful": decision.harmful}
    outcomes = {name: card.simulate(mean, k) for name, mean in means.items()}
    figures = {"decision_slope": lines.slope, "decision_low": -lines.intercept, "decision_high": lines.intercept}
    results.add_statistics(labels, figures, "wald")
    results.add_statistics(labels, {f"leaves_if_{name}": one.leaves for name, one in outcomes.items()}, "simulation")

    suffix = f", {describe(labels)}" if labels else ""
    caveat = (
        f"The risk of each wrong decision is {risk:g} % if Iδ is {format_number(max(index, 1))}, and higher if the "
        "animals are "
        f"more clumped. The limits are {lines.slope:.4g} × leaves ± {lines.intercept:.4g}."
    )
    rows = [
        (f"{leaves:,.0f}", stop if stop >= 0 else None, treat)
        for leaves, stop, treat in zip(card.leaves.tolist(), card.stop.tolist(), card.treat.tolist(), strict=True)
    ]
    header = ["Leaves counted", "Do not treat at or under", "Treat at or over"]
    subtitle = f"{decision.safe:g} per leaf is safe, and {decision.harmful:g} is harmful"
    table = SummaryTable(f"Card{suffix}", header, rows, subtitle=subtitle, decimals=[0, 0], footnote=caveat, sheet=True)
    results.display.extras += [table, _performance_table(means, outcomes, suffix)]


def explain_card(results: Results) -> None:
    results.display.headline.append(
        "Pick leaves at random, each from a different tree, and keep a running total of the animals. Continue while "
        "the total lies between the two columns of the card. If you reach the end of the card, count again in a few "
        "days."
    )
    results.display.tabulated = False


def _performance_table(means: dict[str, float], outcomes: dict[str, Outcome], suffix: str) -> SummaryTable:
    rows = [
        (f"{means[name]:.4g} ({name})", one.leaves, 100 * one.stop, 100 * one.treat) for name, one in outcomes.items()
    ]
    header = ["True mean", "Leaves to decide", "Stop", "Treat"]
    return SummaryTable(f"What to expect{suffix}", header, rows, units=["", "on average", "%", "%"], decimals=[1, 0, 0])
