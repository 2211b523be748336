"""Tree volumes from --equation, and biomass from --biomass: a formula or a published model for each species."""

import ast
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from cruise.arrays import Bools, Floats, Ints, fill_nan, mask_of, median, split_by
from cruise.findings import join_and
from cruise.options.option import Option
from cruise.reading.text import fold
from cruise.tally.model import Tally
from cruise.trees.options import SaleOptions, Volumes
from cruise.trees.volume import BIOMASS_MODELS, VOLUME_MODELS, Model, formula, name_and_argument
from cruise.trees.volume.rule import CARBON_SHARE, Rule, meanings, require
from cruise.trees.volume.source import VolumeSource
from cruise.units import DIMENSIONS, POUND

_USUAL_MASS = 0.01, 20  # times a rough allometry; the low end leaves room for a formula of foliage alone
_ABSURD = 1e12


@dataclass(frozen=True)
class Equations:
    """The `rules` that serve a tally, and each row's place among them or -1."""

    rules: list[Rule]
    which: Ints

    def amount(self, rows: Ints, heights: Floats) -> Floats:
        found, which = np.full(len(rows), np.nan), self.which[rows]
        with np.errstate(all="ignore"):
            if len(self.rules) == 1:
                return np.where(which < 0, np.nan, self.rules[0].amount(rows, heights))
            for index, part in split_by(which, np.flatnonzero(which >= 0)):
                found[part] = self.rules[index].amount(rows[part], heights[part])
        return found

    def rows_where(self, of_rules: list[bool]) -> Bools | bool:
        return np.array([*of_rules, False])[self.which] if any(of_rules) else False

    @cached_property
    def carbon_share(self) -> Floats:
        return self._on_each_row([rule.carbon_share for rule in self.rules], CARBON_SHARE)

    @cached_property
    def relative_density(self) -> Floats:
        """How heavy each row's wood is. Only the ratios between rows have a meaning."""
        return self._on_each_row([rule.wood_density for rule in self.rules], 1.0)

    def _on_each_row(self, of_rules: list[Floats | float], default: float) -> Floats:
        """What each row's own rule gives. A row that has none, as for want of a species, takes the mean of the rest."""
        found = np.full(len(self.which), np.nan)
        for index, values in enumerate(of_rules):
            found = np.where(self.which == index, values, found)
        return fill_nan(found, default if np.isnan(found).all() else float(np.nanmean(found)))

    @property
    def uses_height(self) -> bool:
        return any(rule.uses_height for rule in self.rules)

    @property
    def description(self) -> str:
        described = [rule.description for rule in self.rules]
        return "; ".join(dict.fromkeys(text or "a formula" for text in described)) if any(described) else ""


def by_equation(tally: Tally, trees: Bools) -> VolumeSource:
    size = DIMENSIONS["volume"].factor(tally.system)
    equations = _equations(tally, trees, Volumes.equation, VOLUME_MODELS, "volume", size)
    uncovered = trees & (equations.which < 0)
    tally.warn("species-not-covered", uncovered, "species", "No equation covers this species, so it is a count tree.")
    in_board_feet = {rule.board_feet for rule in equations.rules}
    if len(in_board_feet) > 1:
        raise tally.log.error(
            "--equation gives board feet for some species and cubic volume for others, and the two cannot be added.",
            "Run each kind on its own, with --where.",
        )
    rows = np.flatnonzero(trees)
    volume = np.full(len(tally), np.nan)
    volume[rows] = equations.amount(rows, tally.number("height")[rows])
    return VolumeSource(
        "--equation",
        volume,
        is_volume=True,
        board_feet=True in in_board_feet,
        at_height=equations.amount if equations.uses_height else None,
        description=equations.description,
        merchantable=equations.rows_where([rule.merchantable for rule in equations.rules]),
        under_bark=equations.rows_where([rule.under_bark for rule in equations.rules]),
    )


def biomass_equations(tally: Tally, trees: Bools) -> Equations:
    """They give tonnes."""
    size = (POUND if tally.system == "us" else 1) / 1000
    equations = _equations(tally, trees, SaleOptions.biomass, BIOMASS_MODELS, "mass", size)
    message = "--biomass does not cover this species, so it takes the other trees' share."
    tally.warn(
        "species-not-covered", trees & (equations.which < 0), "species", message, "Give it a formula or a model."
    )
    _check_mass_unit(tally, equations)
    return equations


def _check_mass_unit(tally: Tally, equations: Equations) -> None:
    """A formula in grams or tonnes is a thousandfold off the 0.1 · dbh^2.4 kg that most trees roughly weigh."""
    for index, rule in enumerate(equations.rules):
        if rule.description:  # a published model knows its units
            continue
        rows = np.flatnonzero(equations.which == index)
        times = 1000 * rule.amount(rows, tally.number("height")[rows]) / (0.1 * tally.number("dbh")[rows] ** 2.4)
        if (times > 0).any() and not _USUAL_MASS[0] < (usual := median(times[times > 0])) < _USUAL_MASS[1]:
            off = f"{usual:,.0f} times as heavy as" if usual > 1 else f"{1 / usual:,.0f} times lighter than"
            diameter, length = (DIMENSIONS[name].unit(tally.system) for name in ("diameter", "length"))
            tally.log.warn(
                "biomass-unit",
                f"The formula of --biomass makes trees about {off} is usual for their dbh.",
                f"It must take dbh in {diameter} and height in {length}, and give "
                f"{'lb' if tally.system == 'us' else 'kg'}. Convert a formula that gives grams or tonnes.",
            )


def _equations(
    tally: Tally, trees: Bools, option: Option[Mapping[str, str]], models: Mapping[str, Model], gives: str, size: float
) -> Equations:
    texts, chosen = _texts_by_species(tally, option)
    rules: list[Rule] = []
    which = np.full(len(tally), -1)
    for index, rows in split_by(chosen, np.flatnonzero(trees & (chosen >= 0))):
        name, argument = name_and_argument(texts[index])
        which[rows] = len(rules)
        if name in models:
            rules.append(models[name].rule(tally, rows, argument))
        else:
            rules.append(typed_rule(tally, rows, texts[index], gives, size))
    return Equations(rules, which)


def _texts_by_species(tally: Tally, option: Option[Mapping[str, str]]) -> tuple[list[str], Ints]:
    """The option's distinct values, and each row's place among them or -1. A species goes by code or meaning."""
    species, given = tally.label("species"), tally.options.values[option.name]
    meant = [fold(name) for name in meanings(tally)]
    if unknown := [name for name in given if name and fold(name) not in (*species.keys, *meant)]:
        say = tally.log.note if option.name in tally.options.shared else partial(tally.log.warn, "species-not-covered")
        say(
            f"{option.flag} is for the species {join_and(unknown)}, which the tally lacks.",
            "For all trees, give the formula alone.",
        )
    texts = {fold(name): text for name, text in given.items()}
    distinct = list(dict.fromkeys(texts.values()))
    chosen = [
        (code and texts.get(code)) or texts.get(name) or texts.get("")
        for code, name in zip(species.keys, meant, strict=True)
    ]
    return distinct, np.array([distinct.index(text) if text else -1 for text in chosen])[species.codes]


def typed_rule(tally: Tally, rows: Ints, text: str, gives: str, size: float) -> Rule:
    """The formula takes the user's units, and `gives` a volume or a mass in units of this `size`."""
    names = sorted(formula.variables(text))
    require(tally, *names, by="The equation")
    diameter, length = (DIMENSIONS[name].factor(tally.system) for name in ("diameter", "length"))

    def evaluate(rows: Ints, heights: Floats) -> tuple[Floats, Bools]:
        """The formula's values, and the trees that have all that it reads."""
        measures = {"dbh": tally.number("dbh")[rows] / diameter, "height": heights / length}
        inputs = {name: measures[name] for name in names}
        return _evaluate(text, inputs), ~np.isnan(sum(inputs.values()))

    def amount(rows: Ints, heights: Floats) -> Floats:
        values, complete = evaluate(rows, heights)
        return np.where(complete & (np.abs(values) < _ABSURD), np.maximum(values, 0) * size, np.nan)

    values, complete = evaluate(rows, tally.number("height")[rows])
    tally.refuse(
        mask_of(rows[complete & ~((values >= 0) & (values < _ABSURD))], len(tally)),
        "dbh",
        f"The equation gives this tree a negative or undefined {gives}.",
        "Correct the equation, or leave small trees out with --min-dbh.",
    )
    return Rule(amount, uses_height="height" in names)


def _evaluate(text: str, inputs: dict[str, Floats]) -> Floats:
    from simpleeval import SimpleEval

    evaluator = SimpleEval(
        operators={operator: getattr(np, name) for operator, name in formula.OPERATORS.items()},
        functions={name: getattr(np, function) for name, function in formula.FUNCTIONS.items()},
        names={alias: inputs[name] for alias, name in formula.VARIABLES.items() if name in inputs}
        | {name: getattr(np, name) for name in formula.CONSTANTS},
    )
    return np.asarray(evaluator.eval(text, previously_parsed=ast.Expr(formula.syntax(text))), float)
