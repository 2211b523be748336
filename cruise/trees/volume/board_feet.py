"""Board feet from dbh and 16-ft logs: Wiant's (1986) fits to the form-class tables of Mesavage and Girard."""

import numpy as np

from cruise.arrays import Bools, Floats, Ints, fill_nan, group_sums, mask_of
from cruise.findings import Severity, join_and
from cruise.options import parsers as parse
from cruise.tally.model import Tally
from cruise.trees.volume import FORM_CLASSES
from cruise.trees.volume.merchantable import (
    LOG,
    check_within_height,
    merchantable_column,
    merchantable_length,
    require_merchantable,
)
from cruise.trees.volume.rule import Rule, has_equations, require
from cruise.units import INCH

# A, B and C are each p + q·L + r·L², for L logs.
_COEFFICIENTS = {
    "International ¼-inch": (
        (-13.35212, 9.58615, 1.52968),
        (1.79620, -2.59995, -0.27465),
        (0.04482, 0.45997, -0.00961),
    ),
    "Scribner": ((-22.50365, 17.53508, -0.59242), (3.02888, -4.34381, -0.02302), (-0.01969, 0.51593, -0.02035)),
    "Doyle": ((-29.37337, 41.51275, 0.55743), (2.78043, -8.77272, -0.04516), (0.04177, 0.59042, -0.01578)),
}
_DEFAULT_CLASS = 78.0
_TABLED_LOGS, _MAX_LOGS = 6, 8
_TABLED_INCHES = (9.5, 40.5)  # the dbh classes from 10 to 40 in


def wiant(name: str, tally: Tally, rows: Ints, form_class: str, *, of_product: bool = False) -> Rule:
    """Return the rule max(A + B·D + C·D², 0) · (1 + 0.03 · (form class − 78)), with D in inches; 0 for no logs."""
    require(tally, "dbh", by=f"The {name} rule")
    selected, column = mask_of(rows, len(tally)), merchantable_column(tally, "logs")
    if of_product:
        require_merchantable(tally, rows, f"The {name} rule")
    logs = merchantable_length(tally, "logs") / LOG if of_product else _sawlogs(tally, selected, name)
    inches = tally.numbers["dbh"] / INCH
    remedy = "Enter the number of 16-ft logs, such as 2.5, not their length or grades."
    tally.refuse(selected & (logs > _MAX_LOGS), column, f"The board-foot tables end at {_TABLED_LOGS} logs.", remedy)
    message = f"The board-foot tables end at {_TABLED_LOGS} logs, so this tree's volume is extrapolated."
    remedy = "Check that these are 16-ft logs."
    tally.warn("outside-model-range", selected & (logs > _TABLED_LOGS), column, message, remedy)
    selected &= logs > 0
    outside = selected & ((inches < _TABLED_INCHES[0]) | (inches > _TABLED_INCHES[1]))
    message = "The board-foot tables run from 10 to 40 in, so this tree's volume is extrapolated."
    tally.warn("outside-model-range", outside, "dbh", message, "Enter 0 logs for a tree that is not sawtimber.")
    classes, class_label = _form_classes(tally, selected, form_class)

    def volume(rows: Ints, _: Floats) -> Floats:
        a, b, c = (p + q * logs[rows] + r * logs[rows] ** 2 for p, q, r in _COEFFICIENTS[name])
        tabled = np.maximum(a + b * inches[rows] + c * inches[rows] ** 2, 0)
        return np.where(logs[rows] == 0, 0.0, tabled * (1 + 0.03 * (classes[rows] - _DEFAULT_CLASS)))

    description = f"{name} board feet from 16-ft logs, {class_label} (Wiant 1986)"
    return Rule(volume, uses_height=False, description=description, board_feet=name.split()[0], merchantable=True)


def _sawlogs(tally: Tally, trees: Bools, name: str) -> Floats:
    """Return each tree's logs where the rule serves all products. A tree of pulpwood is no count tree, and has 0."""
    if "merch_height" in tally:
        check_within_height(tally, trees & np.isnan(tally.number("logs")))
    else:
        require(tally, "logs", by=f"The {name} rule")
    logs, product = fill_nan(tally.number("logs"), tally.number("merch_height") / LOG), tally.label("product")
    blank = trees & np.isnan(logs)
    has_logs = group_sums(product.codes, ~np.isnan(logs), len(product.values)) > 0
    of_other_product = blank & (product.codes > 0) & ~has_logs[product.codes]
    in_sticks = blank & ~of_other_product & (tally.number("sticks") > 0)
    level: Severity = "note" if has_equations(tally) else "warning"
    remedy = "To value them, enter an equation for their product, such as beers, in the price list of --products."
    names = join_and(product.values[np.unique(product.codes[of_other_product])].tolist())
    message = f"No tree of {names} has logs, so those trees were given no board feet."
    tally.flag(level, of_other_product, "product", message, remedy, "no-board-feet")
    message = "This tree has sticks and no logs, so it was given no board feet."
    tally.flag(level, in_sticks, "sticks", message, remedy, "no-board-feet")
    return np.where(of_other_product | in_sticks, 0.0, logs)


def _form_classes(tally: Tally, selected: Bools, given: str) -> tuple[Floats, str]:
    """Return each row's form class, and a phrase that describes the choice."""
    if given:
        if "form_class" in tally:
            tally.log.note(f"Form class {given} was used in place of the column {tally.header('form_class')}.")
        return np.broadcast_to(parse.number()(given), len(tally)), f"form class {given}"
    tally.refuse_unread("form_class")
    if "form_class" not in tally:
        tally.log.note(
            f"Form class {_DEFAULT_CLASS:g} was assumed.",
            "Each point changes the volume by 3 %. State your own as in doyle:80.",
        )
        return np.broadcast_to(_DEFAULT_CLASS, len(tally)), f"form class {_DEFAULT_CLASS:g}"
    classes, (least, most) = tally.number("form_class"), FORM_CLASSES
    invalid = selected & ((classes < least) | (classes > most))
    tally.refuse(
        invalid, "form_class", f"A form class must be between {least} and {most}.", "Write it as 78, not 0.78."
    )
    blank = selected & np.isnan(classes)
    tally.flag("note", blank, "form_class", f"A blank form class was assumed to be {_DEFAULT_CLASS:g}.")
    return fill_nan(classes, _DEFAULT_CLASS), "each tree's form class"
