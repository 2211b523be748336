"""A marked sale: find each group's sample, expand it to all the group's trees, and add the groups up."""

from dataclasses import replace

import numpy as np

from cruise.arrays import Bools, mask_of
from cruise.methods.marked import QUANTITIES
from cruise.methods.marked.advice import advise
from cruise.methods.marked.description import describe_sale
from cruise.methods.marked.parts import Requests, find_asked, find_parts
from cruise.methods.marked.rows import part_rows
from cruise.methods.marked.sale import MarkedSale, read_sale
from cruise.methods.marked.sampling import Sampling, rows_are_alike
from cruise.methods.marked.totals import SaleCruise
from cruise.methods.marked.trees import measure_trees
from cruise.tables.results import Results
from cruise.tallies.tally import Tally
from cruise.trees.form_height import find_source
from cruise.trees.holdings import find_tree_yields
from cruise.trees.options import Heights

_MEASURES = ("dbh", "height", "volume", "form_height", "logs")


def estimate(tally: Tally) -> Results:
    results = Results.of(tally, QUANTITIES)
    sale = read_sale(tally)
    asked = find_asked(sale)
    cruise = _work_out(sale, asked)
    results.tally = cruise.sale.tally
    results.board_feet = bool(cruise.source and cruise.source.board_feet)
    parts = find_parts(sale, asked, cruise.kept, cruise.sample)
    for part in parts:
        results.extend(part_rows(results, cruise, part, sale.strata.levels))
    advise(results, cruise, asked, parts)
    describe_sale(results, cruise, asked, parts[0])
    return results


def _work_out(sale: MarkedSale, asked: Requests) -> SaleCruise:
    tally = sale.tally
    has_dbh = ~np.isnan(tally.number("dbh"))
    prorated = _prorated(sale, asked)
    kept = asked.kept(sale, prorated | (sale.sampled & ~has_dbh & np.isnan(tally.number("volume"))))
    assert tally.filters
    tally = tally.updated(filters=tally.filters._replace(kept=kept | ~sale.listed & tally.kept))
    sale = replace(sale, tally=tally)
    source = find_source(tally, kept, tally.companions.get("volume_table"))
    holdings = find_tree_yields(tally, kept, source)

    fillable = sale.sure | ~(sale.is_3p[sale.group] | prorated)
    trees = measure_trees(sale, kept, fillable, source, holdings)
    # A filter does not shrink a sample: the trees that it drops stay in, and hold nothing.
    dropped = sale.listed & ~kept
    measured = trees.measured | (dropped & _written_like(tally, trees.measured))
    for filling in trees.fillings:
        measured |= dropped & mask_of(filling.curves.rows, len(tally))
    has_volume = measured | ~np.isnan(trees.volume)
    has_volume |= dropped & has_dbh & fillable & sale.any_in_group(measured & sale.sampled)[sale.group]

    alike = rows_are_alike(sale, measured, has_dbh | measured)
    times = np.where(alike[sale.group], sale.count, 1.0)
    of_volume = Sampling(sale, has_volume, times)
    of_dbh = Sampling(sale, has_dbh & sale.listed, times)
    # Unless every dbh is known, those of a 3P group count only on the trees that its kpi chose.
    by_chance = (sale.is_3p & ~of_dbh.complete & (of_volume.n > 0))[sale.group] & sale.sampled
    of_dbh = replace(of_dbh, known=of_dbh.known & (measured | ~by_chance))
    return SaleCruise(sale, kept, source, holdings, replace(trees, measured=measured), alike, of_volume, of_dbh)


def _written_like(tally: Tally, measured: Bools) -> Bools:
    """The rows that have all the measures of some measured tree."""
    filled = np.zeros(len(tally), np.int8)
    for bit, name in enumerate(_MEASURES):
        filled[~np.isnan(tally.number(name))] |= 1 << bit
    found = np.zeros(len(tally), bool)
    for needed in np.unique(filled[measured]):
        found |= filled & needed == needed
    return found


def _prorated(sale: MarkedSale, asked: Requests) -> Bools:
    """With --prorate, the trees that lack a label which is asked about are only counted, though they have a dbh."""
    found = np.zeros(len(sale.tally), bool)
    if Heights(sale.tally.options).prorate:
        for name in asked.of_measured_only(sale):
            found |= asked.blank[name] & sale.sampled
    return found
