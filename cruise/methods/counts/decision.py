"""Wald's sequential test between a safe mean and a harmful one, as a card that says when to stop and when to treat."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cruise.arrays import Floats, Ints
from cruise.findings import option_error
from cruise.methods.counts import Decision
from cruise.report import SummaryTable
from cruise.sampling.results import Results
from cruise.tally.groups import Labels
from cruise.tally.strata import describe

_MOST_ROWS = 40
_TRIALS = 20_000
_OVERSHOOT = 0.58  # standard deviations by which a total passes a line, on average (Siegmund)
_DEFAULT_RISK = 10.0
_MOST_LEAVES = 1_000_000


class DecisionLines(NamedTuple):
    """After n leaves, stop at a total of slope · n − reach or less, and treat at slope · n + reach or more."""

    slope: float
    reach: float


class Outcome(NamedTuple):
    """The leaves that a count takes on average, and the shares of counts that end in each decision."""

    leaves: float
    stop: float
    treat: float


def k_of(index: float) -> float:
    """The negative binomial's k at this Iδ; infinite, which is the Poisson, where there is no clumping."""
    return 1 / (index - 1) if index > 1 + 1e-9 else math.inf


def wald_lines(safe: float, harmful: float, k: float, risk: float) -> DecisionLines:
    """With G = ln(m₁(m₀ + k)/(m₀(m₁ + k))): slope = k · ln((m₁ + k)/(m₀ + k))/G, and reach = ln((1 − A)/A)/G."""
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
        """Three times as long as the average count at the hardest mean, which is the slope; in steps if need be."""
        deviation = math.sqrt(lines.slope + lines.slope**2 / k)
        length = max(10, 3 * (lines.reach / deviation + _OVERSHOOT) ** 2)
        step = _round_up(length / _MOST_ROWS)
        leaves = step * np.arange(1.0, 5 * math.ceil(length / step / 5) + 1)
        middle = lines.slope * leaves
        return DecisionCard(leaves, np.floor(middle - lines.reach), np.ceil(middle + lines.reach))

    def tried(self, mean: float, k: float) -> Outcome:
        """How the card, as printed, does over many simulated counts. The seed is fixed."""
        rng = np.random.default_rng(0)
        step = self.leaves[0]
        totals = np.zeros(_TRIALS)  # of the counts that are still going on
        looks = stopped = treated = 0
        for stop, treat in zip(self.stop, self.treat, strict=True):
            looks += len(totals)
            totals = totals + _animals(rng, step, mean, k, len(totals))
            stopped += int(np.count_nonzero(totals <= stop))
            treated += int(np.count_nonzero(totals >= treat))
            totals = totals[(totals > stop) & (totals < treat)]
        return Outcome(step * looks / _TRIALS, stopped / _TRIALS, treated / _TRIALS)


def _round_up(step: float) -> float:
    """The first of 1, 2, 5, 10, 20 and so on that is at least `step`."""
    power = 10.0 ** max(0, math.floor(math.log10(step)))
    return next(power * digit for digit in (1, 2, 5, 10) if power * digit >= step)


def _animals(rng: np.random.Generator, leaves: float, mean: float, k: float, size: int) -> Ints:
    """Totals over this many leaves: Poisson about a gamma mean."""
    expected = leaves * mean if math.isinf(k) else rng.gamma(leaves * k, mean / k, size)
    return rng.poisson(expected, size)


def wants_card(decision: Decision) -> bool:
    """Whether the options ask for a card; those that ask for half of one are refused."""
    if decision.safe is None and decision.harmful is None:
        if decision.risk and "risk" not in decision.options.shared:
            raise option_error("--risk is the risk of a wrong decision.", "Give --safe and --harmful with it.")
        return False
    if decision.safe is None or decision.harmful is None:
        raise option_error("A decision lies between two means.", "Give both --safe and --harmful, per leaf.")
    if decision.harmful <= decision.safe:
        raise option_error("--harmful must be above --safe.", "Give a mean that needs no treatment, and one that does.")
    return True


def add_card(results: Results, labels: Labels, index: float) -> None:
    """The lines and the card for animals whose Iδ is `index`."""
    decision = Decision(results.options)
    assert decision.safe and decision.harmful
    risk = decision.risk or _DEFAULT_RISK
    k = k_of(index)
    lines = wald_lines(decision.safe, decision.harmful, k, risk / 100)
    card = DecisionCard.of(lines, k)
    if card.leaves[-1] > _MOST_LEAVES:
        raise option_error(
            f"A decision could take over {_MOST_LEAVES:,} leaves.", "Set --safe and --harmful further apart."
        )
    means = {"safe": decision.safe, "between": lines.slope, "harmful": decision.harmful}
    outcomes = {name: card.tried(mean, k) for name, mean in means.items()}
    figures = {"decision_slope": lines.slope, "decision_low": -lines.reach, "decision_high": lines.reach}
    results.statistics(labels, figures, "wald")
    results.statistics(labels, {f"leaves_if_{name}": one.leaves for name, one in outcomes.items()}, "simulation")

    place = f", {describe(labels)}" if labels else ""
    caveat = (
        f"The risk of each wrong decision is {risk:g} % only if the clumping holds: Iδ {max(index, 1):.3g}. "
        f"More clumping raises it. The columns follow {lines.slope:.4g} × leaves ± {lines.reach:.4g}."
    )
    results.display.extras += [_printed(card, place, means, caveat), _performance(means, outcomes, place)]


def explain_card(results: Results) -> None:
    results.display.headline.append(
        "Pick leaves at random, each from another tree, and keep a running total of the animals. Go on while it lies "
        "between the two columns of the card. If the card runs out, count again in a few days."
    )
    results.display.tabulated = False


def _printed(card: DecisionCard, place: str, means: dict[str, float], caveat: str) -> SummaryTable:
    rows = [
        (f"{leaves:,.0f}", stop if stop >= 0 else None, treat)
        for leaves, stop, treat in zip(card.leaves.tolist(), card.stop.tolist(), card.treat.tolist(), strict=True)
    ]
    return SummaryTable(
        f"Card{place}",
        ["Leaves counted", "Stop at or under", "Treat at or over"],
        rows,
        subtitle=f"{means['safe']:g} a leaf is safe, and {means['harmful']:g} harmful",
        decimals=[0, 0],
        footnote=caveat,
        sheet=True,
    )


def _performance(means: dict[str, float], outcomes: dict[str, Outcome], place: str) -> SummaryTable:
    rows = [
        (f"{means[name]:.4g} ({name})", one.leaves, 100 * one.stop, 100 * one.treat) for name, one in outcomes.items()
    ]
    header = ["True mean", "Leaves to decide", "Stop", "Treat"]
    return SummaryTable(f"What to expect{place}", header, rows, units=["", "on average", "%", "%"], decimals=[1, 0, 0])
