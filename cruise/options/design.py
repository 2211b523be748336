"""The options that say how the sample was laid out."""

from cruise.options import parsers as parse
from cruise.options.option import Option, OptionGroup, OptionList, Panel, flag, named, number


class Layout(OptionGroup):
    baf = number(Panel.DESIGN, "Basal area factor, m²/ha or ft²/ac.", 1000, dimension="basal_area", question="plot")
    plot_area = number(Panel.DESIGN, "Area of a fixed plot, m² or acres.", dimension="plot_area", question="plot")
    plot_radius = number(
        Panel.DESIGN,
        "Radius of a fixed plot, m or ft. For nested plots, give the other trees theirs in a column of this name.",
        1000,
        dimension="length",
        question="plot",
    )
    length = number(Panel.DESIGN, "Length of each line, m or ft.", 1e6, dimension="length")
    area = named(
        parse.by_stratum(parse.number()),
        "[NAME=]AREA",
        Panel.DESIGN,
        "Area of the stand, or of each stratum; ha or acres.",
        needs_tally=True,
    )
    plots = named(
        parse.by_stratum(parse.whole()),
        "[NAME=]N",
        Panel.DESIGN,
        "Sample units visited, empty ones included.",
        needs_tally=True,
    )
    slope_correction = flag(Panel.DESIGN, "Correct for the slope column.")


class Chance(OptionGroup):
    seed = Option(parse.whole(0), "N", Panel.ERRORS, "Seed of the random numbers (1).", default=1)


PLOT_SIZE: OptionList = (Layout.baf, Layout.plot_area, Layout.plot_radius)
