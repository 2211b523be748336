"""Find the samples of the latest date, which are the ones that a grower acts on."""

from collections.abc import Sequence

import numpy as np

from cruise.columns.dates import read_dates
from cruise.options.common import Reading
from cruise.reading.text import CodedColumn
from cruise.tally.groups import VISIT_NAMES, LabelOrder, Labels, by_columns, natural, ranks_of
from cruise.tally.model import Tally


def time_columns(tally: Tally) -> dict[str, CodedColumn]:
    """Return the columns of --by that hold dates, years or visits."""
    of_time = [tally.labels[name] for name in VISIT_NAMES if name in tally]
    return {name: own for name, own in by_columns(tally).items() if any(own is column for column in of_time)}


def time_order(tally: Tally) -> dict[str, dict[str, int]]:
    """Return, for each grouping column of time, the rank of each of its labels."""
    order = {name: _in_time(own, Reading(tally.options).dates) for name, own in time_columns(tally).items()}
    if "visit" in tally:
        order["visit"] = {str(label): code for code, label in enumerate(tally.labels["visit"].values)}
    return order


def latest_groups(groups: Sequence[Labels], order: LabelOrder) -> list[Labels]:
    """Return the finest of these groups, each on its latest date."""
    depth = max(map(len, groups))
    finest = [labels for labels in groups if len(labels) == depth]
    finest.sort(key=lambda labels: ranks_of(labels, order))
    return list({tuple(item for item in labels.items() if item[0] not in order): labels for labels in finest}.values())


def _in_time(column: CodedColumn, date_order: str | None) -> dict[str, int]:
    """Return the rank of each label: by date if all are dates, or else in natural order."""
    labels = [str(label) for label in column.values[1:]]
    each_once = CodedColumn(np.arange(1, len(column.values)), column.values)
    dates = dict(zip(labels, read_dates(each_once, date_order), strict=True))
    ranked = (
        sorted(labels, key=natural) if np.isnan(list(dates.values())).any() else sorted(labels, key=dates.__getitem__)
    )
    return {label: rank for rank, label in enumerate(ranked)}
