"""The structure of a stand: mean sizes, stand density index, frequency, importance and diversity.

With N, G and F the stems, basal area and share of plots of each species, all pooled over strata, and p = N/ΣN:

    importance value = 100 · (N/ΣN + G/ΣG + F/ΣF)       (Curtis and McIntosh 1951)
    Shannon = −Σ p ln p        Simpson = 1 − Σ p²       each corrected for bias by the jackknife (Zahl 1977)
    SDI = N · (qmd/25 cm)^1.605 (Reineke 1933)          summed SDI = Σ stems · (dbh/25 cm)^1.605
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from cruise.arrays import ALL, Floats, Ints, Rows, group_ids, group_sums, split_by
from cruise.columns.names import NOT_RECORDED
from cruise.report import Cell, Estimate, SummaryTable
from cruise.sampling.jackknife import Domains, Replicates
from cruise.sampling.results import Results
from cruise.sampling.tabulate import Estimator, Figures, coarsest_level, tabulate
from cruise.tally.groups import Labels
from cruise.tally.strata import StratumLevel, describe
from cruise.trees.expansion import Expansion, mean_tree
from cruise.trees.imputation import Amount, impute_by_ratio
from cruise.trees.options import StructureOptions
from cruise.trees.prorate import ProratedGroup
from cruise.trees.stand import StandEstimate
from cruise.trees.tree_list import TreeList, TreeSelection
from cruise.units import INCH, pretty_unit

_SDI_POWER, _SDI_DBH = 1.605, {"metric": 25.0, "us": 10 * INCH}
_SHARES = {"relative_density": "stems", "relative_dominance": "basal_area", "relative_frequency": "frequency"}
_FEW_PLOTS = 5  # a species on fewer gets no limits for its importance
_MOST_TABLES = 6


def add_structure(results: Results, stand: StandEstimate) -> None:
    """Add the rows and tables of --structure, if it was asked for."""
    if not StructureOptions(results.options).structure:
        return
    start, tally = len(results.added), stand.sample.tally
    species = _Species(stand)
    tabulate(results, stand.sample, _estimator(stand, species), stand.design)
    if "species" in tally:
        message = "This tree has no species, so it was left out of the diversity indices and importance values."
        tally.warn(
            "no-species", stand.sample.kept & (tally.labels["species"].codes == 0), "species", message, "Fill it in."
        )
        for labels, group in stand.groups:
            if species.column not in labels:
                _add_diversity(results, species, stand.labels | labels, group.rows)
    else:
        results.log.note("Diversity was not estimated, because the tally has no species.")
    results.display.remarks.append(
        "Frequency is the percentage of plots that have a tree. Compare it only between plots of the same size."
    )
    if any(labels.keys() == {species.column} for labels, _ in stand.groups):
        results.added[start:] = _without_weak_limits(results.added[start:], stand, species)
        if not any(isinstance(own, SummaryTable) and own.title == "Importance" for own in results.display.extras):
            results.display.extras += _importance_tables(results, stand, species.column)


class _Species:
    """The stems, basal area and frequency of any trees, with none prorated, and their sums over all species."""

    def __init__(self, stand: StandEstimate) -> None:
        tally = stand.sample.tally
        self.stand, self.codes = stand, tally.label("species").codes
        named = (name for name, own in stand.criteria.columns.items() if own is tally.labels.get("species"))
        self.column = next(named, "species")

    def rows(self, rows: Rows) -> Ints:
        return np.flatnonzero(self.stand.sample.kept) if isinstance(rows, slice) else rows

    def each(self, rows: Rows) -> Iterator[Ints]:
        rows = self.rows(rows)
        return (own for _, own in split_by(self.codes, rows[self.codes[rows] > 0]))

    def amounts(self, rows: Rows, *names: str) -> Figures:
        expansion = self.stand.expansion

        def figures(selection: TreeSelection) -> Figures:
            known = (name for name in names if name in expansion.amounts)
            return {name: expansion.per_hectare(selection, expansion.amounts[name].total(selection)) for name in known}

        return self.stand.figures_of(ProratedGroup(rows), figures)

    def occupied(self, plots: Ints) -> Replicates:
        """Return how often these plots are listed, in per cent of all plots."""
        sample = self.stand.sample
        per_unit = np.bincount(sample.unit_of_plot[plots], minlength=sample.design.units)
        return 100 * sample.design.total(per_unit.astype(float)) / self.stand.expansion.plots

    def plots_of(self, rows: Rows) -> Ints:
        return np.unique(self.stand.sample.plot[self.rows(rows)])

    def sums(self) -> Figures:
        rows = self.rows(ALL)
        rows, plot = rows[self.codes[rows] > 0], self.stand.sample.plot
        frequency = self.occupied(plot[rows[group_ids(plot[rows], self.codes[rows])[1]]])
        return self.amounts(rows, "stems", "basal_area") | {"frequency": frequency}


def _size_sums(expansion: Expansion, reference: float) -> dict[str, Amount]:
    """Return the sums of dbh, height and SDI over the stems of a hectare, imputed where a tree lacks its size."""

    def summed(size: Callable[[TreeList], Floats]) -> Amount | None:
        trees, measured = expansion.trees, expansion.measured
        if not expansion.in_one_file and not np.isnan(size(trees)[trees.kept]).all():
            measured = trees
        bases = [(trees.basal_area, measured.basal_area), (trees.stems, measured.stems)]
        return impute_by_ratio(trees, size(trees) * trees.stems, measured, size(measured) * measured.stems, bases)

    found = {
        "summed dbh": summed(lambda trees: trees.dbh),
        "sdi_summed": summed(lambda trees: (trees.dbh / reference) ** _SDI_POWER),
    }
    if heights := summed(lambda trees: trees.height):
        stems, missing = expansion.trees.stems, np.isnan(expansion.trees.height)
        found["summed height"] = replace(
            heights, fill=lambda: expansion.impute_by_height(missing, lambda rows, h: stems[rows] * h), by_curve=True
        )
    return {name: amount for name, amount in found.items() if amount}


def _estimator(stand: StandEstimate, species: _Species) -> Estimator:
    expansion, reference = stand.expansion, _SDI_DBH[stand.sample.tally.system]
    amounts = {f"own {name}": own for name, own in expansion.amounts.items() if name != "volume"}
    amounts |= _size_sums(expansion, reference)
    of_species = {id(group) for labels, group in stand.groups if labels.keys() == {species.column}}
    of_species -= {id(group) for labels, group in stand.groups if labels.get(species.column) == NOT_RECORDED}
    sums = species.sums() if of_species else {}

    def figures(selection: TreeSelection) -> Figures:
        return {name: expansion.per_hectare(selection, own.total(selection)) for name, own in amounts.items()}

    def means(group: ProratedGroup) -> Figures:
        found = stand.figures_of(group, figures) | {"frequency": species.occupied(species.plots_of(group.rows))}
        if id(group) in of_species:
            own = {name: found[f"own {name}"] for name in sums if f"own {name}" in found}
            own = species.amounts(group.rows, *own) if group.shares else own
            found |= {f"part {name}": part for name, part in (own | {"frequency": found["frequency"]}).items()}
            found |= {f"all {name}": whole for name, whole in sums.items()}
        return found

    def derive(pooled: Figures) -> Figures:
        found = {}
        if (stems := pooled.get("own stems")) is not None:
            found = {
                f"mean_{name}": pooled[f"summed {name}"] / stems
                for name in ("dbh", "height")
                if f"summed {name}" in pooled
            }
            if "own basal_area" in pooled:
                qmd = mean_tree({"stems": stems, "basal_area": pooled["own basal_area"]})["qmd"]
                found["sdi"] = np.where(stems > 0, stems * (qmd / reference) ** _SDI_POWER, 0.0)
        shares = {
            name: 100 * pooled[f"part {own}"] / pooled[f"all {own}"]
            for name, own in _SHARES.items()
            if f"part {own}" in pooled
        }
        if len(shares) == len(_SHARES):
            shares["importance_value"] = np.asarray(sum(shares.values()))
        return found | shares

    return Estimator(means, derive, groups=stand.groups, uses_margin=False, method=stand.method, labels=stand.labels)


def _add_diversity(results: Results, species: _Species, labels: Labels, rows: Rows) -> None:
    """Add a group's indices. The plain ones are biased low, so only the corrected ones get an error."""
    stand = species.stand
    levels = [(level, Domains(stand.design, level.member, level.weight)) for level in stand.sample.strata.levels]
    sums = [np.zeros((4, domains.count + stand.design.units)) for _, domains in levels]
    for own in species.each(rows):
        stems = species.amounts(own, "stems").get("stems")
        for (_, domains), total in zip(levels, sums, strict=True):
            if stems is None:  # an angle count with no dbh
                total[3, : domains.count] += (
                    np.bincount(domains.member[stand.sample.strata.of_row[own]], minlength=domains.count) > 0
                )
            else:
                n = np.maximum(domains.pool(stems), 0)
                total += n, n * np.log(np.where(n > 0, n, 1)), n * n, n > 0
    for (level, domains), (total, entropy, squares, seen) in zip(levels, sums, strict=True):
        headings = [level.labels[index] | labels for index in level.shown]
        results.extend(results.make(headings, "species_seen", seen[level.shown]))
        for name, index in (("shannon", np.log(total) - entropy / total), ("simpson", 1 - squares / total**2)):
            index = np.where(np.abs(index) < 1e-12, 0.0, index)
            results.extend(results.make(headings, name, index[level.shown]))
            _add_corrected(results, headings, f"{name}_corrected", index, level, domains)


def _add_corrected(
    results: Results, headings: list[Labels], name: str, index: Replicates, level: StratumLevel, domains: Domains
) -> None:
    corrected, shown = index - domains.constant(domains.bias(index)), level.shown
    se, df = domains.error(domains.terms(corrected))
    units = domains.add_up(domains.design.sizes)[shown]
    results.extend(results.make(headings, name, corrected[shown], se[shown], n=units, df=df[shown], method="jackknife"))
    results.keep_replicates(headings, name, corrected, domains, shown)


def _without_weak_limits(rows: list[Estimate], stand: StandEstimate, species: _Species) -> list[Estimate]:
    """Blank the limits of importance for a species on few plots, where they would be far too narrow."""
    sample, weak = stand.sample, set()
    for labels, group in stand.groups:
        if labels.keys() == {species.column}:
            strata = sample.stratum_of_plot[species.plots_of(group.rows)]
            for level in sample.strata.levels:
                plots = group_sums(level.member[strata], np.ones(len(strata)), len(level.labels))
                weak |= {
                    frozenset((level.labels[at] | stand.labels | labels).items())
                    for at in np.flatnonzero(plots < _FEW_PLOTS)
                }
    return [
        row._replace(margin_pct=None, lower=None, upper=None)
        if (row.quantity in _SHARES or row.quantity == "importance_value") and frozenset(row.groups.items()) in weak
        else row
        for row in rows
    ]


def _importance_tables(results: Results, stand: StandEstimate, column: str) -> Iterator[SummaryTable]:
    """Yield the ecologist's table of species, in order of importance, for each stand if they are few."""
    domains = coarsest_level(stand.sample.strata).labels
    names = {"stems": "Stems", "basal_area": "Basal area", "frequency": "Freq."}
    names |= dict(zip(_SHARES, ("Rel. dens.", "Rel. dom.", "Rel. freq."), strict=True)) | {"importance_value": "IV"}
    for domain in domains if len(domains) <= _MOST_TABLES else []:
        by_species: dict[str, dict[str, Estimate]] = {}
        for row in (
            row
            for row in results.added
            if row.quantity in names and row.groups.get(column, NOT_RECORDED) != NOT_RECORDED
        ):
            if row.groups == domain | stand.labels | {column: row.groups[column]}:
                by_species.setdefault(row.groups[column], {})[row.quantity] = row
        if not by_species:
            continue
        shown = [name for name in names if name in next(iter(by_species.values()))]
        ranked = sorted(by_species.items(), key=lambda item: -(item[1][shown[-1]].estimate or 0))
        lines: list[list[Cell]] = [
            [name, *(own[each].estimate for each in shown), own[shown[-1]].se] for name, own in ranked
        ]
        yield SummaryTable(
            "Importance",
            ["Species", *(names[name] for name in shown), "SE"],
            lines,
            subtitle=describe(domain) if domain else "",
            units=["", *(pretty_unit(ranked[0][1][name].unit) for name in shown), ""],
            decimals=[*(2 if name == "basal_area" else 1 for name in shown), 1],
            footnote="IV, the importance value, is the sum of relative density, dominance and frequency, out of 300.",
            sheet=True,
        )
