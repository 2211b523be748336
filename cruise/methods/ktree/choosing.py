"""Which rules are worked out for a tally, and why the others are not."""

from cruise.findings import join_and
from cruise.methods.ktree import RULES, KTree, rules
from cruise.methods.ktree.azimuth import Circles
from cruise.methods.ktree.sectors import Sectors


def choose_rules(sectors: Sectors) -> list[str]:
    tally = sectors.sample.tally
    asked = KTree(tally.options).estimator or rules.default_rule(sectors.k)
    if asked == "all":
        return _rules_that_fit(sectors)
    if asked == "azimuth" and sectors.k > 1 and not sectors.from_trees:
        _require_azimuths(sectors)
    if reason := rules.obstacle(asked, sectors):
        raise tally.log.error(f"The {asked} rule {reason}.", "Choose another --estimator; all shows those that fit.")
    if asked in rules.SPACINGS and not sectors.from_trees:
        tally.log.warn(
            "biased-rule", f"The {asked} rule takes the distances to be from a tree; the tally has no origin column."
        )
    return [asked]


def _rules_that_fit(sectors: Sectors) -> list[str]:
    fit = [
        name
        for name in RULES
        if not rules.obstacle(name, sectors)
        and (sectors.from_trees or name not in rules.SPACINGS)
        and (name != "azimuth" or has_sound_azimuths(sectors))
    ]
    unfit = [name for name in RULES if name not in fit]
    sectors.sample.tally.log.note(f"These rules do not fit this tally: {join_and(unfit, 20)}.")
    return fit


def _require_azimuths(sectors: Sectors) -> None:
    tally, circles = sectors.sample.tally, Circles.of(sectors)
    tally.require("azimuth", "The azimuth rule needs the compass bearing of each tree.")
    for name, rows in circles.gaps().items():
        tally.refuse(rows, name, f"The azimuth rule needs this tree's {name}.", "Give it, or another --estimator.")
    if doubt := circles.doubt():
        tally.log.warn(
            "doubtful-azimuths",
            f"The azimuths are doubtful: {doubt}.",
            "Give each tree's bearing from the centre, 0 to 360°.",
        )


def has_sound_azimuths(sectors: Sectors) -> bool:
    """Whether the azimuth rule can be shown unasked. If the tally has azimuths and it cannot, say why."""
    tally = sectors.sample.tally
    if "azimuth" not in tally:
        return False
    if reason := rules.obstacle("azimuth", sectors):
        tally.log.note(f"The azimuth rule is not shown: it {reason}.")
        return False
    if doubt := Circles.of(sectors).doubt():
        tally.log.note(f"The azimuth rule is not shown, as the azimuths are doubtful: {doubt}.")
    return not doubt
