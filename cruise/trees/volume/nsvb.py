"""The US national volume and biomass equations (NSVB; Westfall and others 2024).

Coefficients, model forms and species are those of the `nsvb` package. Its estimators look up one tree at a time; here
all trees of a species and division are computed at once, and the tests check that the two agree.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from importlib.util import find_spec, module_from_spec
from typing import Any, NamedTuple

import numpy as np
from nsvb.models import MODEL_MAP

from cruise.arrays import Floats, Ints, fill_nan, group_ids, mask_of, split_by
from cruise.findings import join_and, quote_option
from cruise.tally.model import Tally
from cruise.trees.condition import broken_tops, check_marks, decay_classes, is_planted
from cruise.trees.volume import ECOLOGICAL_UNIT
from cruise.trees.volume.rule import Rule, check_size, identify_species, require, species_key, species_names
from cruise.units import FOOT, INCH, POUND

_WOOD, _OVER_BARK, _PROFILE_OVER_BARK, _PROFILE_OF_WOOD, _BIOMASS = "s1", "s3", "s4", "s5", "s8"  # the report's tables
_BARK, _BARK_MASS, _BRANCH_MASS = "s2", "s6", "s7"
_WATER = 62.4  # lb/ft³
_STUMP_FEET, _TOP_INCHES, _MIN_MERCHANTABLE_INCHES = 1.0, 4.0, 5.0
_FIRST_ISLAND_SPECIES = 1000
_BISECTIONS = 26  # enough to find the top to within a millionth of the stem
# Our own limits on dbh (in) and height (ft), which almost no tree exceeds: western conifers, then all others.
_MAX_SIZE = {True: (120.0, 330.0), False: (60.0, 200.0)}


def _load_tables() -> Any:
    """Load nsvb.tables as UTF-8. It opens its files in the locale's encoding, which fails on Windows."""
    spec = find_spec("nsvb.tables")
    assert spec and spec.loader
    module = module_from_spec(spec)
    vars(module)["open"] = partial(open, encoding="utf-8")
    spec.loader.exec_module(module)
    return module


tables = _load_tables()


class Sizes(NamedTuple):
    """Some trees' dbh in inches, whole height in feet, share of that height `lost`, decay class and crown ratio."""

    dbh: Floats
    height: Floats
    lost: Floats
    decay: Ints
    crown_ratio: Floats


class SpeciesModel(NamedTuple):
    """The equations for one FIA species code in one ecological division (or ''). Sizes are in inches and feet."""

    species: int
    division: str
    planted: bool = False

    @property
    def group(self) -> int:
        return int(float(tables.REF_SPECIES[self.species]["JENKINS_SPGRPCD"]))

    @property
    def specific_gravity(self) -> float:
        return float(tables.REF_SPECIES[self.species]["WOOD_SPGR_GREENVOL_DRYWT"])

    @property
    def is_western_conifer(self) -> bool:
        return not tables.is_hardwood(self.species) and bool(tables.REF_SPECIES[self.species]["WEST"])

    def coefficients(self, table: str) -> dict[str, Any]:
        """Return the coefficients: by species and division, else by species, else by group."""
        try:
            origin = tables.STDORGCD_PLANTED if self.planted else tables.STDORGCD_NATURAL
            found = tables.lookup_spcd_coefs(tables.TABLES[f"{table}a"], self.species, self.division, origin)
        except KeyError:
            found = tables.TABLES[f"{table}b"][self.group] | {"wdsg": self.specific_gravity}
        return dict(found)

    def predict(self, table: str, dbh: Floats, height: Floats) -> Floats:
        coefficients = self.coefficients(table)
        return np.asarray(MODEL_MAP[coefficients["model"]](dbh, height, **coefficients))

    def share_below(self, u: Floats) -> Floats:
        """Return the share of the wood that is below h: (1 − u^α)^β, with u = 1 − h/height."""
        profile = self.coefficients(_PROFILE_OF_WOOD)
        return np.asarray((1 - u ** profile["alpha"]) ** profile["beta"])

    def wood(self, trees: Sizes) -> Floats:
        whole = self.predict(_WOOD, trees.dbh, trees.height) * FOOT**3
        return whole * self.share_below(trees.lost) if trees.lost.any() else whole

    def merchantable_wood(self, trees: Sizes) -> Floats:
        """Return the m³ of wood from the stump to the top, or to a break below it."""
        dbh, height = trees.dbh, trees.height
        stump = np.maximum(1 - _STUMP_FEET / height, 0)
        top = np.clip(trees.lost, self._top(dbh, height, stump), stump)
        share = np.where(dbh < _MIN_MERCHANTABLE_INCHES - 1e-9, 0, self.share_below(top) - self.share_below(stump))
        return self.predict(_WOOD, dbh, height) * FOOT**3 * share

    def green_weight(self, trees: Sizes) -> Floats:
        """Return the green tonnes of wood and bark that go with one m³ of the stem's wood."""
        listed = tables.REF_SPECIES[self.species]
        wood, bark = (
            float(listed[f"{part}_SPGR_GREENVOL_DRYWT"] or "nan")
            * (1 + float(listed[f"MC_PCT_GREEN_{part}"] or "nan") / 100)
            for part in ("WOOD", "BARK")
        )
        bark_share = self.predict(_BARK, trees.dbh, trees.height) / self.predict(_WOOD, trees.dbh, trees.height)
        return np.asarray(_WATER * (wood + bark_share * bark) * POUND / 1000 / FOOT**3)

    def tonnes(self, trees: Sizes) -> Floats:
        whole = self.predict(_BIOMASS, trees.dbh, trees.height) * POUND / 1000
        return whole * self._remaining_mass(trees) if trees.lost.any() or trees.decay.any() else whole

    def _remaining_mass(self, trees: Sizes) -> Floats:
        """Return the share of its wood, bark and branches that a tree keeps after breakage and decay."""
        wood, bark, branches = (self.predict(own, trees.dbh, trees.height) for own in (_WOOD, _BARK_MASS, _BRANCH_MASS))
        wood = wood * self.specific_gravity * _WATER
        density, bark_left, branches_left = self.after_decay()[trees.decay].T
        crown = fill_nan(1 - (1 - trees.lost) * (1 - trees.crown_ratio), self._usual_crown_ratio)  # of the whole height
        branches_left = branches_left * np.where(trees.lost > 0, np.clip(1 - trees.lost / crown, 0, 1), 1)
        left = self.share_below(trees.lost) * (wood + bark * bark_left) + branches * branches_left
        return np.asarray(density * left / (wood + bark + branches))

    def after_decay(self) -> Floats:
        """Return the shares of density, bark and branches that are left, with a row for each decay class from 0."""
        kind = "H" if tables.is_hardwood(self.species) else "S"
        dead = [tables.WOOD_DENSITY_PROPORTIONS[kind, decay] for decay in range(1, 6)]
        return np.array([(1, 1, 1), *((own["DensProp"], own["BarkProp"], own["BranchProp"]) for own in dead)])

    @property
    def _usual_crown_ratio(self) -> float:
        hardwood, usual = bool(tables.is_hardwood(self.species)), tables.CROWN_RATIO_DEFAULTS
        names = (self.division, tables.ECO_DIV_PROV.get(self.division), "UNDEFINED")
        return float(next(usual[name, hardwood] for name in names if (name, hardwood) in usual))

    def _top(self, dbh: Floats, height: Floats, stump: Floats) -> Floats:
        """Return the u at which the stem is 4 in over bark, by bisection between the tip and the stump."""
        stem, profile = self.coefficients(_OVER_BARK), self.coefficients(_PROFILE_OVER_BARK)
        alpha, beta = profile["alpha"], profile["beta"]
        mean_section = stem["a"] * dbh ** stem["b"] * height ** stem["c"] / height
        target = np.pi * (_TOP_INCHES / 24) ** 2 / (mean_section * alpha * beta)
        u, step = stump / 2, stump / 4
        for _ in range(_BISECTIONS):
            power = u**alpha
            u = u + np.where(power / u * (1 - power) ** (beta - 1) < target, step, -step)
            step = step / 2
        return u

    def carbon_share(self, decay: int) -> float:
        if decay:
            return float(tables.CARBON_FRACTION_DEAD[decay, bool(tables.is_hardwood(self.species))])
        of_species = tables.CARBON_FRACTION_LIVE.get(self.species)
        return float(of_species or tables.CARBON_FRACTION_LIVE_BY_JENKINS[self.group])


class NsvbTrees:
    """The `models` that a tally's trees need, and each row's index among them or -1."""

    def __init__(self, tally: Tally, rows: Ints, division: str, *, decayed: bool = False) -> None:
        require(tally, "dbh", "height", by="NSVB")
        self.inches = tally.numbers["dbh"] / INCH
        self.species = species = _species(tally, rows)
        divisions, names = _divisions(tally, rows, division)
        selected, planted = mask_of(rows, len(tally)), is_planted(tally)
        check_marks(tally, selected, "planted", planted)
        self.broken, self.crown_ratio = broken_tops(tally, selected), tally.number("crown_ratio")
        self.decay = decay_classes(tally, selected) if decayed else np.zeros(len(tally), np.int8)
        rows = rows[(species[rows] >= 0) & ~np.isnan(self.inches[rows])]
        codes, first = group_ids(species[rows], divisions[rows], planted[rows].astype(np.int8))
        self.models = [
            SpeciesModel(int(species[row]), names[divisions[row]], bool(planted[row])) for row in rows[first]
        ]
        self.model_of_row = np.full(len(tally), -1)
        self.model_of_row[rows] = codes
        named = sorted({model.division for model in self.models} - {""})
        self.title = f"NSVB (Westfall and others 2024), {f'division {join_and(named)}' if named else 'no division'}"
        seedlings = mask_of(rows, len(tally)) & (self.inches < 1 - 1e-9)
        tally.warn(
            "outside-model-range",
            seedlings,
            "dbh",
            "NSVB starts at a dbh of 1 in, so this tree's figure is extrapolated.",
        )
        western = np.array([*(model.is_western_conifer for model in self.models), False])[self.model_of_row]
        for is_western, (inches, feet) in _MAX_SIZE.items():
            alike = (self.model_of_row >= 0) & (western == is_western)
            for column, limit in (("dbh", inches * INCH), ("height", feet * FOOT)):
                check_size(tally, alike, column, limit, "NSVB")

    def of_species(self, value: Callable[[SpeciesModel, int], float]) -> Floats:
        """Return a property of each row's species and decay class, even with no dbh; NaN where there is no model."""
        codes, first = group_ids(self.species + 1, self.decay)
        return np.array(
            [
                value(SpeciesModel(number, ""), decay)
                if number >= 0 and _has_model(tables.REF_SPECIES[number])
                else np.nan
                for number, decay in zip(self.species[first].tolist(), self.decay[first].tolist(), strict=True)
            ]
        )[codes]

    def amount(self, predict: Callable[[SpeciesModel, Sizes], Floats]) -> Callable[[Ints, Floats], Floats]:
        def amount(rows: Ints, heights: Floats) -> Floats:
            found, codes = np.full(len(rows), np.nan), self.model_of_row[rows]
            for code, part in split_by(codes, np.flatnonzero((codes >= 0) & (heights > 0))):
                found[part] = predict(self.models[code], self._sizes(rows[part], heights[part]))
            return found

        return amount

    def _sizes(self, rows: Ints, heights: Floats) -> Sizes:
        lost = np.zeros(len(rows))
        if self.broken:
            heights = fill_nan(self.broken.whole[rows], heights)
            lost = np.fmax(1 - self.broken.actual[rows] / heights, 0)
        return Sizes(self.inches[rows], heights / FOOT, lost, self.decay[rows], self.crown_ratio[rows] / 100)

    def volume_rule(self, predict: Callable[[SpeciesModel, Sizes], Floats], part: str) -> Rule:
        return Rule(
            self.amount(predict),
            description=f"{self.title}: {part}, under bark",
            under_bark=True,
            green_weight=self.amount(SpeciesModel.green_weight),
            broken=self.broken,
        )


def whole_stem(tally: Tally, rows: Ints, division: str) -> Rule:
    return NsvbTrees(tally, rows, division).volume_rule(SpeciesModel.wood, "the whole stem")


def merchantable(tally: Tally, rows: Ints, division: str) -> Rule:
    trees = NsvbTrees(tally, rows, division)
    saplings = mask_of(rows, len(tally)) & (trees.inches < _MIN_MERCHANTABLE_INCHES - 1e-9)
    tally.flag("note", saplings, "dbh", "A tree under 5 in has no merchantable volume.")
    return replace(
        trees.volume_rule(SpeciesModel.merchantable_wood, "from a 1-ft stump to a 4-in top"), merchantable=True
    )


def biomass(tally: Tally, rows: Ints, division: str) -> Rule:
    trees = NsvbTrees(tally, rows, division, decayed=True)
    return Rule(
        trees.amount(SpeciesModel.tonnes),
        description=f"{trees.title}, without foliage",
        carbon_share=trees.of_species(SpeciesModel.carbon_share),
        wood_density=trees.of_species(lambda model, decay: model.specific_gravity * model.after_decay()[decay, 0]),
    )


@cache
def _numbers_by_name() -> dict[str, int]:
    """Return the FIA species code for each name, keyed by `species_key`.

    A shared name goes to a mainland species before an island one, and to a species before its varieties. A genus also
    matches its bare name, as 'oak' for 'oak spp.', unless a species has that name.
    """

    def rank(number: int) -> tuple[bool, bool, int]:
        listed = tables.REF_SPECIES[number]
        return number >= _FIRST_ISLAND_SPECIES, bool(listed["VARIETY"] or listed["SUBSPECIES"]), number

    found: dict[str, int] = {}
    for number in sorted(tables.REF_SPECIES, key=rank):
        row = tables.REF_SPECIES[number]
        for name in (str(number), row["COMMON_NAME"], f"{row['GENUS']} {row['SPECIES']}", row["SPECIES_SYMBOL"]):
            found.setdefault(species_key(name), number)
    for name, number in list(found.items()):
        bare = name.removesuffix("spp")
        if bare not in found or found[bare] >= _FIRST_ISLAND_SPECIES > number:
            found[bare] = number
    found.pop("", None)
    return found


@cache
def _mainland_species() -> list[tuple[str, dict[str, str]]]:
    """Return each species that FIA lists for the eastern or western states, with the key of its common name."""
    return [(species_key(row["COMMON_NAME"]), row) for row in tables.REF_SPECIES.values() if row["EAST"] or row["WEST"]]


def _ambiguity(name: str, number: int) -> str:
    """Return the end of a sentence that says what else a name could mean, or '' if it is unambiguous.

    A common name is ambiguous if many of the mainland trees whose names end with it are of another genus. A symbol is
    ambiguous if it is that of an island tree, since it is then more likely the crew's own code.
    """
    listed, written = tables.REF_SPECIES[number], species_key(name)
    on_mainland = bool(listed["EAST"] or listed["WEST"])
    if written == species_key(listed["SPECIES_SYMBOL"]):
        return "" if on_mainland else ", which FIA does not list for the mainland. It may be the crew's own code."
    if written != species_key(listed["COMMON_NAME"]).removesuffix("spp"):
        return ""
    alike = [row for common, row in _mainland_species() if common.removesuffix("spp").endswith(written)]
    others = [row["COMMON_NAME"] for row in alike if row["GENUS"] != listed["GENUS"]]
    share = 1 / 2 if tables.is_hardwood(number) else 1 / 4  # 'ash' seldom means a mountain-ash
    if others and (not on_mainland or (listed["SPECIES"] == "spp." and len(others) >= share * len(alike))):
        return f", but it could also mean {join_and(others, 4).replace(' and ', ' or ')}."
    return ""


def _has_model(listed: dict[str, str]) -> bool:
    group = listed["JENKINS_SPGRPCD"]
    return bool(group and listed["WOOD_SPGR_GREENVOL_DRYWT"]) and int(float(group)) in tables.TABLES[f"{_WOOD}b"]


def _species(tally: Tally, rows: Ints) -> Ints:
    numbers = identify_species(tally, rows, _numbers_by_name(), "NSVB", "a common or scientific name, or FIA's number")
    label, names = tally.label("species"), species_names(tally)
    with_dbh = rows[(numbers[rows] >= 0) & ~np.isnan(tally.numbers["dbh"][rows])]
    readings = []
    for row in with_dbh[group_ids(label.codes[with_dbh])[1]]:
        listed, name = tables.REF_SPECIES[int(numbers[row])], names[label.codes[row]]
        if not _has_model(listed):
            tally.refuse(
                mask_of(with_dbh, len(tally)) & (numbers == numbers[row]),
                "species",
                f"NSVB has no model for {listed['COMMON_NAME']}, or for any other woodland species.",
                f"Add a formula for it, as in {label[row] or 'SPECIES'}=FORMULA, or leave it out with "
                f"{quote_option('--where', f'species!={label[row]}')}.",
            )
        if ambiguity := _ambiguity(name, int(numbers[row])):
            message = f"NSVB read '{name}' as {listed['GENUS']} {listed['SPECIES']}{ambiguity}"
            option = quote_option("--species", f"{label[row]}=NAME" if label[row] else "NAME")
            remedy = f"Say which tree it is with {option}, using its full common name or its scientific name."
            same = mask_of(with_dbh, len(tally)) & (label.codes == label.codes[row])
            tally.warn("unclear-species", same, "species", message, remedy)
        elif species_key(name) in (str(numbers[row]), species_key(listed["SPECIES_SYMBOL"])):
            readings.append(f"{name} as {listed['COMMON_NAME']}")
    if readings:
        tally.log.note(f"NSVB read {join_and(readings)}.")
    return numbers


def _divisions(tally: Tally, rows: Ints, given: str) -> tuple[Ints, list[str]]:
    """Return each row's division as a code, and the division that each code stands for."""
    known = sorted(code for code in tables.ECO_DIV_PROV if ECOLOGICAL_UNIT.fullmatch(code))
    remedy = f"The divisions are {join_and(known, 30)}."
    if given:
        if _division_of(given) not in known:
            raise tally.log.error(f"NSVB has no division {given}.", remedy)
        if "division" in tally:
            tally.log.note(f"Division {given} was used in place of the column {tally.header('division')}.")
        return np.zeros(len(tally), int), [_division_of(given)]
    tally.refuse_unread("division")
    label, selected = tally.label("division"), mask_of(rows, len(tally)) & ~np.isnan(tally.numbers["dbh"])
    names = [_division_of(text) for text in label.values]
    unknown = np.array([name not in known for name in names])[label.codes] & (label.codes > 0)
    tally.refuse(selected & unknown, "division", "This is not an ecological division.", remedy)
    message = (
        "No ecological division was given, so NSVB used each species' national coefficients, which can be 4 % off."
    )
    if "division" in tally:
        tally.warn("no-division", selected & (label.codes == 0), "division", message, "Fill it in.")
    else:
        tally.log.warn("no-division", message, "State it as in nsvb:220, or in a division column.")
    return label.codes, names


def _division_of(unit: str) -> str:
    """Return the division that contains an ecological unit: M240 for province M242."""
    match = ECOLOGICAL_UNIT.fullmatch(unit)
    return f"{match[1].upper()}0" if match else ""
