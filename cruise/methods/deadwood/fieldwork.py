"""Simulated fieldwork for lines over fallen logs."""

import numpy as np

from cruise.methods.deadwood import DeadwoodOptions
from cruise.options.common import DesignOptions
from cruise.simulation.fieldwork import Columns, Fieldwork, field_sheet, forwarded_options, trees_near_lines
from cruise.simulation.stands import Scenario
from cruise.trees.volume.source import tree_basal_area


def fieldwork(scenario: Scenario) -> Fieldwork:
    """Treat the stand's trees as logs that lie level, in random directions, and taper to half their butt diameter."""
    options, rng = scenario.options, scenario.cruise_rng
    stand = scenario.stand()
    length = options.in_metric(DesignOptions.length, 50.0)
    count = len(stand.dbh)
    butt = 0.8 * stand.dbh
    log_length = stand.height * rng.uniform(0.08, 0.4, count)
    heading = rng.uniform(0, 2 * np.pi, count)
    decay = rng.choice([1, 2, 3, 4, 5], count, p=[0.15, 0.25, 0.3, 0.2, 0.1])
    truth = float((tree_basal_area(butt) * 7 / 12 * log_length).sum()) / stand.hectares

    def record(runs: int, plots: int) -> Columns:
        reach = (length + float(log_length.max())) / 2
        line, log, along, across, bearing = trees_near_lines(stand, runs * plots, reach, rng)
        from_middle = -across / np.sin(heading[log] - bearing)
        crossing = along + from_middle * np.cos(heading[log] - bearing)
        hit = (np.abs(from_middle) <= log_length[log] / 2) & (np.abs(crossing) <= length / 2)
        diameter = (butt[log] * (0.75 - 0.5 * from_middle / log_length[log]))[hit]
        log = log[hit]
        pieces = {"species": stand.species[log], "diameter": diameter, "decay": decay[log]}
        return field_sheet(runs * plots, line[hit], pieces, length=length)

    density = DeadwoodOptions(options).density
    targets = {"volume": truth} | ({"mass": truth * density} if density else {})
    return Fieldwork(
        stand.name, "lines", "van-wagner", targets, record, forwarded_options(options, DeadwoodOptions.density)
    )
