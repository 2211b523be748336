"""What is shown beside the rows of any tally of trees."""

from cruise.tables.results import Results
from cruise.trees.charts import add_diameter_chart, add_height_chart
from cruise.trees.sale import add_sale_summary
from cruise.trees.source import VolumeSource
from cruise.trees.stand import StandEstimate


def describe_stand(results: Results, stand: StandEstimate) -> None:
    """The models that were used, the sale, and the charts."""
    expansion, display = stand.expansion, results.display
    worth = [name for name in ("scale", "value") if any(key.quantity == name for key in stand.goods)]
    display.lead = (*expansion.amounts, *worth)
    name_models(results, expansion.source, stand.biomass_models)
    add_sale_summary(results, stand)
    if not results.options.charts:
        return
    if stand.density is None:
        add_diameter_chart(results, stand.sample, expansion.trees.stems, "stems")
    add_height_chart(results, stand.sample, expansion.height_curve)


def name_models(results: Results, source: VolumeSource | None, biomass_models: str) -> None:
    if source and source.description:
        results.display.remarks.append(f"Volume: {source.description}.")
    if biomass_models:
        results.display.remarks.append(f"Biomass: {biomass_models}.")
