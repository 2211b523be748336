"""Visits, stands and strata, their areas, and the ways in which they are combined."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from cruise.arrays import Floats, Ints, fill_nan, group_ids, group_min_max, group_sums
from cruise.columns.headers import header_key
from cruise.findings import join_and, quote_option
from cruise.options.common import DesignOptions
from cruise.reading.text import fold
from cruise.tally.groups import STAND_AND_STRATUM, STRATIFIERS, Labels, check_group_count, natural
from cruise.tally.model import Tally
from cruise.tally.visits import find_visits, label_like
from cruise.units import DIMENSIONS

_PARTS = {"stand": ("stratum", "strata"), "stratum": ("stand", "stands")}


@dataclass(frozen=True)
class StratumLevel:
    """One way to combine strata: stratum h has `weight[h]` in part `member[h]`. The parts `shown` are reported."""

    labels: list[Labels]
    member: Ints
    weight: Floats
    area: Floats
    shown: Ints


@dataclass(frozen=True)
class Strata:
    """The strata: each stratum of each stand is sampled on its own at each visit.

    `levels` runs from the whole of a visit down to these. No level joins two visits.
    """

    of_row: Ints
    labels: list[Labels]
    area: Floats
    levels: list[StratumLevel]

    def __len__(self) -> int:
        return len(self.labels)

    def names(self, which: Ints) -> str:
        """Name some strata, for a message."""
        return join_and([describe(self.labels[index]) for index in which])


def describe(labels: Labels) -> str:
    return ", ".join(f"{name} {label}" for name, label in labels.items()) or "the tally"


def find_strata(tally: Tally, *, of_totals: bool = False) -> Strata:
    """Return the tally's strata. With `of_totals`, their figures are totals, which add up without areas."""
    of_row, labels = number_strata(tally)
    area = _areas(tally, of_row, labels)
    strata = Strata(of_row, labels, area, _levels(labels, area, of_totals))
    names_of_strata = list(dict.fromkeys(describe(_without_visit(own)) for own in labels))
    if len(names_of_strata) > 1 and np.isnan(area).any() and not of_totals:
        missing = dict.fromkeys(describe(_without_visit(labels[index])) for index in np.flatnonzero(np.isnan(area)))
        tally.log.note(
            f"There is no combined figure, because the area of {join_and(list(missing))} is unknown.",
            "Use --area NAME=AREA for each.",
        )
    elif len(names_of_strata) > 1 and "visit" in tally:
        _check_strata_at_each_visit(tally, labels, names_of_strata)
    return strata


def _without_visit(labels: Labels) -> Labels:
    """Return a stratum's labels without its visit."""
    return {name: label for name, label in labels.items() if name != "visit"}


def _check_strata_at_each_visit(tally: Tally, labels: list[Labels], names_of_strata: list[str]) -> None:
    sampled = {(own["visit"], describe(_without_visit(own))) for own in labels}
    for visit in dict.fromkeys(own["visit"] for own in labels):
        if absent := [ground for ground in names_of_strata if (visit, ground) not in sampled]:
            tally.log.warn(
                "missing-visit",
                f"Visit {visit} has no rows in {join_and(absent)}, so its combined figures cover a smaller area than "
                "those of other visits.",
                "Compare the stands or strata one by one.",
            )
            return


def number_strata(tally: Tally) -> tuple[Ints, list[Labels]]:
    """Return each row's stratum and each stratum's labels, sorted by visit and then in natural order."""
    columns = {name: tally.labels[name] for name in STRATIFIERS if name in tally}
    if not columns:
        return np.zeros(len(tally), np.int32), [Labels()]
    codes, first = group_ids(*(text.codes for text in columns.values()))
    check_group_count(len(first), tally)
    labels = [{name: text[row] for name, text in columns.items()} for row in first]
    visit = tally.label("visit").codes[first]
    order = sorted(
        range(len(labels)), key=lambda index: (visit[index], *map(natural, _without_visit(labels[index]).values()))
    )
    return np.argsort(order).astype(np.int32)[codes], [labels[index] for index in order]


def by_stratum(tally: Tally, option: str, given: Mapping[str, float], labels: list[Labels]) -> dict[int, float]:
    """Return the value that an option's NAME=VALUE entries give each stratum.

    A name is a stand, a stratum or STAND/STRATUM, and applies to each visit. VISIT or VISIT/NAME applies to one, and
    wins.
    """
    if not given:
        return {}
    at_every_visit = _strata_by_name([_without_visit(own) for own in labels])
    at_one_visit = _strata_by_name(labels)
    if "" in given and len(given) > 1:  # in a batch, a file's own value holds unless the names are its own
        known = at_every_visit.keys() | at_one_visit.keys()
        named = {name: given[name] for name in given if name and fold(name) in known}
        given = named or {"": given[""]}
    found: dict[int, float] = {}
    for name in sorted(given, key=lambda name: fold(name) not in at_every_visit):
        value = given[name]
        meant = at_every_visit.get(fold(name)) or at_one_visit.get(fold(name), [])
        names_of_strata = list(dict.fromkeys(_full_name(_without_visit(labels[stratum])) for stratum in meant))
        if len(names_of_strata) > 1:
            example = quote_option(f"--{option}", f"{names_of_strata[0]}={value:g}")
            if option in tally.options.shared:
                example += f', or in cruise.toml {option} = {{ "{names_of_strata[0]}" = {value:g}, ... }}'
            raise tally.log.error(
                f"--{option} {name + '=' if name else ''}{value:g} could apply to any of {len(names_of_strata)} "
                "stands or strata.",
                f"State a value for each, as in {example}.",
            )
        if not meant:
            _report_unknown_name(tally, option, name, labels)
        found |= dict.fromkeys(meant, value)
    return found


def _full_name(labels: Labels) -> str:
    return "/".join(labels.values())


def _strata_by_name(labels: list[Labels]) -> dict[str, list[int]]:
    """Return the strata that each folded name may mean. An empty name may mean any."""
    named: dict[str, list[int]] = {"": list(range(len(labels)))}
    for stratum, parts in enumerate(labels):
        for name in set(map(fold, [*parts.values(), _full_name(parts)])) - {""}:
            named.setdefault(name, []).append(stratum)
    return named


def _report_unknown_name(tally: Tally, option: str, name: str, labels: list[Labels]) -> None:
    """Refuse a name that is no stratum, unless a filter removed it or the setting applies to other files too."""
    if tally.narrowed or option in tally.options.shared:
        tally.log.add(
            "note" if tally.narrowed else "warning",
            f"--{option} {name} was ignored, because there are no plots there.",
            code="unknown-stratum",
        )
        return
    names = list(dict.fromkeys(_full_name(_without_visit(parts)) for parts in labels))
    remedy = f"Its stands or strata are {join_and(names, 20)}." if names[0] else "Leave the name out."
    raise tally.log.error(f"--{option} names '{name}', which is not in the tally.", remedy)


def _areas(tally: Tally, of_row: Ints, labels: list[Labels]) -> Floats:
    area = np.full(len(labels), np.nan)
    given = by_stratum(tally, "area", DesignOptions(tally.options).area, labels)
    if "area" in tally:
        written = tally.numbers["area"]
        area, high = group_min_max(of_row, written, len(labels))
        high[list(given)] = np.nan
        names_of_strata = [_full_name(_without_visit(own)) for own in labels]
        tally.refuse(
            (area < high)[of_row] & (written > area[of_row]),
            "area",
            lambda row: (
                f"Another row gives the area of {describe(labels[of_row[row]])} as "
                f"{tally.show(area[of_row[row]], 'area')}."
            ),
            "If the file holds several stands, name their column with --column stand=HEADER. "
            f"{_other_meanings_of_area(tally)} To leave out the areas, use {tally.ignore_option('area')}.",
        )
        if given:
            tally.report_override("area", "area", differs=True)
        elif len(set(names_of_strata)) > 1 and (area == area[0]).all():
            tally.log.note(f"Each stand or stratum was assumed to have its own area of {tally.show(area[0], 'area')}.")
        area_by_name = {ground: size for ground, size in zip(names_of_strata, area, strict=True) if not np.isnan(size)}
        area = fill_nan(area, np.array([area_by_name.get(ground, np.nan) for ground in names_of_strata]))
    area[list(given)] = np.array(list(given.values())) * DIMENSIONS["area"].factor(tally.system)
    return area


def _levels(labels: list[Labels], area: Floats, of_totals: bool) -> list[StratumLevel]:
    each = np.arange(len(labels))
    finest = StratumLevel(labels, each, np.ones(len(labels)), area, each)
    visit = ("visit",) if "visit" in labels[0] else ()
    whole = _combine(labels, area, visit)
    crossed = (
        [_combine(labels, area, (*visit, name)) for name in STAND_AND_STRATUM]
        if len(_without_visit(labels[0])) > 1
        else []
    )
    wider = [whole, *(level for level in crossed if len(level.labels) > len(whole.labels))]
    if of_totals:
        wider = [replace(level, shown=np.arange(len(level.labels))) for level in wider]
    return [*(level for level in wider if len(level.shown) and len(level.labels) < len(labels)), finest]


def _combine(labels: list[Labels], area: Floats, names: tuple[str, ...]) -> StratumLevel:
    """Combine the strata that agree in the columns `names`, weighting each by its area."""
    parts: dict[tuple[str, ...], int] = {}
    member = np.array([parts.setdefault(tuple(label[name] for name in names), len(parts)) for label in labels])
    total = group_sums(member, area, len(parts))
    part_labels = [dict(zip(names, part, strict=True)) for part in parts]
    return StratumLevel(part_labels, member, area / total[member], total, np.flatnonzero(np.isfinite(total)))


def _other_meanings_of_area(tally: Tally) -> str:
    """Return a remedy for a column such as Fläche, which may also hold the plots' areas or numbers."""
    header = tally.header("area")
    remedy = f"If these are the plots' areas, use {quote_option('--column', f'plot_area={header}')}"
    if tally.schema.plot_id == "plot" and "plot" not in tally:
        remedy += f"; if they are plot numbers, use {quote_option('--column', f'plot={header}')}"
    return f"{remedy}."


def settle_strata(tally: Tally) -> Tally:
    """Find the visits, in the tally and its companions, and count an area that several strata share only once."""
    tally = _share_areas(find_visits(tally))
    return tally.updated(companions={name: label_like(second, tally) for name, second in tally.companions.items()})


def _owner_of_area(tally: Tally) -> str | None:
    """Return 'stand' or 'stratum', if the header over the areas names one of them."""
    header = header_key(tally.header("area"))
    words = {name: tally.schema.by_name[name].synonyms for name in _PARTS}
    words["stand"].append("tract")
    owners = [name for name in _PARTS if any(header_key(word) in header for word in words[name])]
    return owners[0] if len(owners) == 1 else None


def _share_areas(tally: Tally) -> Tally:
    """Split a stand's area among its strata by their numbers of plots, if it is repeated on each; or the reverse."""
    owner = _owner_of_area(tally) if "area" in tally and "stand" in tally.schema.by_name else None
    if owner is None or _PARTS[owner][0] not in tally:
        return tally
    of_row, labels = number_strata(tally)
    wholes: dict[tuple[str, str], int] = {}
    whole = np.array([wholes.setdefault((own.get("visit", ""), own.get(owner, "")), len(wholes)) for own in labels])
    low, high = group_min_max(whole[of_row], tally.numbers["area"], len(wholes))
    shared = ((low == high) & (np.bincount(whole) > 1))[whole]
    if not shared.any():
        return tally
    plots = _plots(tally, of_row, labels)
    part = low[whole] * plots / group_sums(whole, plots, len(wholes))[whole]
    area = np.where(shared[of_row], part[of_row], tally.numbers["area"])

    shared[list(by_stratum(tally, "area", DesignOptions(tally.options).area, labels))] = False
    if shared.any():
        owners = [{owner: labels[index][owner]} if owner in tally else {} for index in np.flatnonzero(shared)]
        tally.log.warn(
            "shared-area",
            f"The area of {join_and(list(dict.fromkeys(map(describe, owners))))} was counted once, and divided among "
            f"its {_PARTS[owner][1]} in proportion to their numbers of {tally.schema.plot_id}s.",
            f"That is right only if the {tally.schema.plot_id}s were spread evenly. If you know the area of each "
            "part, use --area NAME=AREA.",
            column=tally.header("area"),
        )
    return replace(tally, numbers=tally.numbers | {"area": area})


def _plots(tally: Tally, of_row: Ints, labels: list[Labels]) -> Floats:
    """Return the number of sample units in each stratum, including the empty ones of --plots."""
    unit = next((name for name in tally.ids if name not in labels[0]), None)
    rows = group_ids(of_row, tally.labels[unit].codes)[1] if unit else np.arange(len(tally))
    plots = np.bincount(of_row[rows]).astype(float)
    visited = by_stratum(tally, "plots", DesignOptions(tally.options).plots, labels)
    plots[list(visited)] = list(visited.values())
    return plots
