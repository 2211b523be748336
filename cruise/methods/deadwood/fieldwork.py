"""How a crew would walk lines over simulated logs."""

import numpy as np

from cruise.methods.deadwood import Wood
from cruise.options.common import Layout
from cruise.simulation.fieldwork import Columns, Fieldwork, along_lines, field_sheet, told
from cruise.simulation.stands import Scenario
from cruise.trees.volume.source import tree_basal_area


def fieldwork(ground: Scenario) -> Fieldwork:
    """The stand's trees become logs: level, in random directions, and tapering to half their butt."""
    options, rng = ground.options, ground.cruising
    stand = ground.stand()
    length = options.in_metric(Layout.length, 50.0)
    count = len(stand.dbh)
    butt = 0.8 * stand.dbh
    long = stand.height * rng.uniform(0.08, 0.4, count)
    heading = rng.uniform(0, 2 * np.pi, count)
    decay = rng.choice([1, 2, 3, 4, 5], count, p=[0.15, 0.25, 0.3, 0.2, 0.1])
    truth = float((tree_basal_area(butt) * 7 / 12 * long).sum()) / stand.hectares

    def record(runs: int, plots: int) -> Columns:
        place, log, along, aside, bearing = along_lines(stand, runs * plots, (length + float(long.max())) / 2, rng)
        from_middle = -aside / np.sin(heading[log] - bearing)
        crossing = along + from_middle * np.cos(heading[log] - bearing)
        hit = (np.abs(from_middle) <= long[log] / 2) & (np.abs(crossing) <= length / 2)
        diameter = (butt[log] * (0.75 - 0.5 * from_middle / long[log]))[hit]
        log = log[hit]
        found = {"species": stand.species[log], "diameter": diameter, "decay": decay[log]}
        return field_sheet(runs * plots, place[hit], found, length=length)

    density = Wood(options).density
    targets = {"volume": truth} | ({"mass": truth * density} if density else {})
    return Fieldwork(stand.name, "lines", "van-wagner", targets, record, told(options, Wood.density))
