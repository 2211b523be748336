"""The card that says when to stop counting and when to treat, and what is said with it."""

from cruise.findings import option_error
from cruise.methods.counts import Decision
from cruise.methods.counts.decision import DecisionCard, Outcome, k_of, wald_lines
from cruise.report import SummaryTable
from cruise.tables.results import Results
from cruise.tallies.groups import Labels
from cruise.tallies.strata import describe

_DEFAULT_RISK = 10.0
_MOST_LEAVES = 1_000_000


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
