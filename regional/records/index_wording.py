"""What an index means, in words for a map or a report."""

from calendar import month_name

from regional.records.index import MONTHS, LowFlowIndex


def index_meaning(index: LowFlowIndex | str) -> str:
    """A phrase that starts with a capital and has no full stop."""
    index = LowFlowIndex.parse(index)
    season = month_name[MONTHS.index(index.season) + 1] if index.season in MONTHS else index.season
    within = f" in {season}" if season else ""
    match index.kind:
        case "mam":
            return f"Mean of each year's {index.days}-day low flow{within}"
        case "quantile":
            return f"{index.days}-day low flow{within}, {index.return_period:g}-year return period"
        case "percentile":
            return f"Flow exceeded on {index.exceedance_pct:g}% of days{within}"
    return f"Mean flow{within}"
