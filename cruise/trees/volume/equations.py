"""Tree volumes from --equation, and biomass from --biomass: a formula or a published model for each species."""

import ast
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cruise.arrays import Bools, Floats, Ints, fill_nan, mask_of, median, split_by
from cruise.options.option import Option
from cruise.tally.model import Tally
from cruise.trees.condition import BrokenTops
from cruise.trees.options import SaleOptions, VolumeOptions
from cruise.trees.volume import BIOMASS_MODELS, VOLUME_MODELS, Model, formula, name_and_argument
from cruise.trees.volume.chave import wood_densities
from cruise.trees.volume.merchantable import LENGTHS, merchantable_length, require_merchantable
from cruise.trees.volume.rule import CARBON_SHARE, Rule, by_species, require
from cruise.trees.volume.source import VolumeSource
from cruise.units import DIMENSIONS, POUND

_MASS_RATIO_RANGE = 0.01, 20  # multiples of a rough allometry; the low end allows for a formula of foliage alone
_MAX_AMOUNT = 1e12


@dataclass(frozen=True)
class Equations:
    """The `rules` that apply to a tally. `which` is each row's index among them, or -1."""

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

    def green_weight(self, rows: Ints, heights: Floats) -> Floats:
        """Return the green tonnes in each m³, or NaN where the model does not say."""
        found, which = np.full(len(rows), np.nan), self.which[rows]
        for index, part in split_by(which, np.flatnonzero(which >= 0)):
            if weigh := self.rules[index].green_weight:
                found[part] = weigh(rows[part], heights[part])
        return found

    @property
    def broken(self) -> BrokenTops | None:
        """The broken tops that the rules deduct. Each rule knows only those of its own rows."""
        found = [rule.broken for rule in self.rules if rule.broken]
        return BrokenTops(*np.fmax.reduce(found)) if found else None

    def rows_where(self, by_rule: list[bool]) -> Bools | bool:
        return np.array([*by_rule, False])[self.which] if any(by_rule) else False

    @cached_property
    def carbon_share(self) -> Floats:
        return self._by_row([rule.carbon_share for rule in self.rules], CARBON_SHARE)

    @cached_property
    def relative_density(self) -> Floats:
        """Return each row's wood density on an arbitrary scale: only ratios between rows are meaningful."""
        return self._by_row([rule.wood_density for rule in self.rules], 1.0)

    def _by_row(self, by_rule: list[Floats | float], default: float) -> Floats:
        """Return each row's value under its own rule. A row with none, as with no species, takes the others' mean."""
        found = np.full(len(self.which), np.nan)
        for index, values in enumerate(by_rule):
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
    equations = _equations(tally, trees, VolumeOptions.equation, VOLUME_MODELS, "volume", size)
    uncovered = trees & (equations.which < 0)
    tally.warn(
        "species-not-covered",
        uncovered,
        "species",
        "No equation covers this species, so it was treated as a count tree.",
    )
    in_board_feet = {bool(rule.board_feet) for rule in equations.rules}
    if len(in_board_feet) > 1:
        raise tally.log.error(
            "--equation gives board feet for some species and cubic volume for others, and the two cannot be added.",
            "Estimate each kind separately, using --where.",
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
        from_stump=equations.rows_where([rule.from_stump for rule in equations.rules]),
        weighed=equations.rows_where([rule.green_weight is not None for rule in equations.rules]),
        green_weight=equations.green_weight,
        broken=equations.broken,
        log_rule="/".join(dict.fromkeys(rule.board_feet for rule in equations.rules)),
    )


def biomass_equations(tally: Tally, trees: Bools) -> Equations:
    """Return the equations of --biomass, which give tonnes."""
    size = (POUND if tally.system == "us" else 1) / 1000
    equations = _equations(tally, trees, SaleOptions.biomass, BIOMASS_MODELS, "mass", size)
    message = "--biomass does not cover this species, so its biomass was imputed from the other trees."
    uncovered = trees & (equations.which < 0)
    tally.warn("species-not-covered", uncovered, "species", message, "Add a formula or a model for it.")
    _check_mass_unit(tally, equations)
    return equations


def _check_mass_unit(tally: Tally, equations: Equations) -> None:
    """Warn if a formula is far from a typical tree's 0.1 · dbh^2.4 kg, as one in grams or tonnes would be."""
    for index, rule in enumerate(equations.rules):
        if rule.description:  # a published model has fixed units
            continue
        rows = np.flatnonzero(equations.which == index)
        ratio = 1000 * rule.amount(rows, tally.number("height")[rows]) / (0.1 * tally.number("dbh")[rows] ** 2.4)
        if (ratio > 0).any() and not _MASS_RATIO_RANGE[0] < (usual := median(ratio[ratio > 0])) < _MASS_RATIO_RANGE[1]:
            off = f"{usual:,.0f} times as heavy as" if usual > 1 else f"{1 / usual:,.0f} times lighter than"
            diameter, length = (DIMENSIONS[name].unit(tally.system) for name in ("diameter", "length"))
            tally.log.warn(
                "biomass-unit",
                f"The formula of --biomass makes trees about {off} is usual for their dbh.",
                f"It must take dbh in {diameter} and height in {length}, and give "
                f"{'lb' if tally.system == 'us' else 'kg'}. Convert a formula that gives grams or tonnes.",
            )


def _equations(
    tally: Tally,
    trees: Bools,
    option: Option[Mapping[str, str]],
    models: Mapping[str, Model],
    quantity: str,
    size: float,
) -> Equations:
    texts, chosen = _texts_by_species(tally, option)
    rules: list[Rule] = []
    which = np.full(len(tally), -1)
    for index, rows in split_by(chosen, np.flatnonzero(trees & (chosen >= 0))):
        which[rows] = len(rules)
        rules.append(rule_of(tally, rows, texts[index], models, quantity, size))
    return Equations(rules, which)


def rule_of(tally: Tally, rows: Ints, text: str, models: Mapping[str, Model], quantity: str, size: float) -> Rule:
    """Return the rule that a model's name or a formula gives these rows."""
    name, argument = name_and_argument(text)
    if name not in models:
        return _formula_rule(tally, rows, text, quantity, size)
    rule: Rule = models[name].rule(tally, rows, argument)
    return rule


def _texts_by_species(tally: Tally, option: Option[Mapping[str, str]]) -> tuple[list[str], Ints]:
    """Return the option's distinct values, and each row's index among them or -1."""
    given = tally.options.values[option.name]
    distinct = list(dict.fromkeys(given.values()))
    chosen = [distinct.index(text) if text else -1 for text in by_species(tally, option, given)]
    return distinct, np.array(chosen)[tally.label("species").codes]


def _formula_rule(tally: Tally, rows: Ints, text: str, quantity: str, size: float) -> Rule:
    """Return the rule for a formula in the user's units. `size` converts its result to internal units."""
    names = sorted(formula.variables(text))
    require(tally, *(name for name in names if name in ("dbh", "height")), by="The equation")
    diameter, length = (DIMENSIONS[name].factor(tally.system) for name in ("diameter", "length"))
    fixed = {"density": wood_densities(tally, rows, "The equation")} if "density" in names else {}
    for name in LENGTHS.keys() & names:
        require_merchantable(tally, rows, "The equation")
        fixed[name] = merchantable_length(tally, name) / (length if name == "merch_height" else LENGTHS[name])

    def evaluate(rows: Ints, heights: Floats) -> tuple[Floats, Bools]:
        """Return the formula's values, and a mask of the trees that have all of its inputs."""
        measures = {"dbh": tally.number("dbh")[rows] / diameter, "height": heights / length}
        inputs = {name: fixed[name][rows] if name in fixed else measures[name] for name in names}
        return _evaluate(text, inputs), ~np.isnan(sum(inputs.values()))

    def amount(rows: Ints, heights: Floats) -> Floats:
        values, complete = evaluate(rows, heights)
        return np.where(complete & (np.abs(values) < _MAX_AMOUNT), np.maximum(values, 0) * size, np.nan)

    values, complete = evaluate(rows, tally.number("height")[rows])
    invalid = mask_of(rows[complete & ~((values >= 0) & (values < _MAX_AMOUNT))], len(tally))
    message = f"The equation gives this tree a negative or undefined {quantity}."
    tally.refuse(invalid, "dbh", message, "Correct the equation, or leave small trees out with --min-dbh.")
    return Rule(
        amount,
        uses_height="height" in names,
        merchantable=bool(LENGTHS.keys() & names),
        wood_density=fixed.get("density", np.nan),
    )


def _evaluate(text: str, inputs: dict[str, Floats]) -> Floats:
    from simpleeval import SimpleEval

    evaluator = SimpleEval(
        operators={operator: getattr(np, name) for operator, name in formula.OPERATORS.items()},
        functions={name: getattr(np, function) for name, function in formula.FUNCTIONS.items()},
        names={alias: inputs[name] for alias, name in formula.VARIABLES.items() if name in inputs}
        | {name: getattr(np, name) for name in formula.CONSTANTS},
    )
    return np.asarray(evaluator.eval(text, previously_parsed=ast.Expr(formula.parse(text))), float)
