"""The tables that describe one gauge: its record, frequency curve, seasons, duration curves and spells."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from regional.errors import Caution
from regional.frequency.at_site import AUTO, EMPIRICAL, AtSiteFit, fit_minima, nonzero_lmoments
from regional.frequency.lmoments import LEAST_SAMPLE, LMoments
from regional.records.index import MONTHS, LowFlowIndex
from regional.records.regime import mixed_quantile
from regional.records.spells import find_spells, spell_frequency
from regional.records.statistics import FlowStatistics
from regional.records.years import low_flow_year

_SEASON_INDICES = ("MAM7", "7Q2", "7Q10", "7Q20", "Q95")


@dataclass(frozen=True)
class Record:
    """Every observed day from the first to the last, whether or not its year counts."""

    first_date: datetime.date
    last_date: datetime.date
    days: int
    missing_days: int
    zero_days: int
    lowest: float
    mean: float
    highest: float

    @classmethod
    def of(cls, flow: pd.Series) -> Self:
        known = flow.dropna()
        first, last = known.index[0].date(), known.index[-1].date()
        missing = (last - first).days + 1 - len(known)
        flows = (float(known.min()), float(known.mean()), float(known.max()))
        return cls(first, last, len(known), missing, int((known == 0).sum()), *flows)


@dataclass(frozen=True)
class Frequency:
    """The fit of the 7-day minima. The parameters and L-moments are those of the years with flow."""

    season: str | None
    distribution: str
    title: str
    parameters: dict[str, float]
    dry_fraction: float
    lmoments: LMoments

    @classmethod
    def of(cls, gauge: FlowStatistics, season: str | None) -> Self:
        fit = gauge_fit(gauge, 7, season)
        moments, dry = nonzero_lmoments(gauge.annual_minima(7, season).iloc[:, 0])
        curve = next((curve for curve in fit.curves if curve.fitted), None)
        if curve is None:
            return cls(season, EMPIRICAL, EMPIRICAL, {}, float(dry), moments)
        parameters = {name: float(value) for name, value in curve.parameters.items()}
        return cls(season, curve.name, curve.title, parameters, float(dry), moments)


@dataclass(frozen=True)
class Spells:
    """The spells below `threshold` that start in years that count: their frequency, and the ten longest."""

    threshold: float
    count: int
    per_year: float
    frequency: pd.DataFrame
    longest: pd.DataFrame

    @classmethod
    def of(cls, gauge: FlowStatistics, flow: pd.Series, season: str | None, threshold: float, pool_days: int) -> Self:
        counted, start_month = gauge.counted(season).iloc[:, 0], gauge.settings.year_start_month
        years = counted.index[counted].tolist()
        spells = find_spells(flow, threshold, pool_days)
        spells = spells[np.isin(low_flow_year(pd.DatetimeIndex(spells["start"]), start_month), years)]
        frequency = spell_frequency(spells, years, start_month)
        longest = spells.sort_values("duration_days", ascending=False, kind="stable").head(10)
        longest = longest.assign(start=longest["start"].dt.date, end=longest["end"].dt.date)
        enough = len(years) >= gauge.settings.min_years
        per_year = len(spells) / len(years) if years else math.nan
        return cls(threshold, len(spells), per_year, frequency if enough else frequency[:0], longest)


def gauge_fit(gauge: FlowStatistics, days: int, season: str | None) -> AtSiteFit:
    return fit_minima(gauge.annual_minima(days, season).iloc[:, 0], gauge.settings.distribution)


def season_table(gauge: FlowStatistics) -> pd.DataFrame:
    """Summer and winter apart, where they have enough years, and then as one mixed distribution."""
    seasons = [season for season in ("summer", "winter") if not gauge.why_unusable(f"{season}_mean").iloc[0]]
    rows: list[dict[str, object]] = [
        {"season": season, "years": round(gauge.independent_years(season)[0])}
        | {name: gauge.values(f"{season}_{name}")[0] for name in _SEASON_INDICES}
        for season in seasons
    ]
    if len(seasons) == 2:
        mixed = mixed_quantile(gauge_fit(gauge, 7, "summer"), gauge_fit(gauge, 7, "winter"), [1 / 2, 1 / 10, 1 / 20])
        rows.append({"season": "mixed", "7Q2": mixed[0], "7Q10": mixed[1], "7Q20": mixed[2]})
    return pd.DataFrame(rows, columns=["season", "years", *_SEASON_INDICES]).astype({"years": "Int64"})


def duration_curves(gauge: FlowStatistics, exceedances_pct: Sequence[float]) -> pd.DataFrame:
    """A row per exceedance; the column `value` for the whole year, and one for each season and month."""
    curves = {
        season or "value": [
            gauge.values(LowFlowIndex("percentile", exceedance_pct=pct, season=season))[0] for pct in exceedances_pct
        ]
        for season in (None, "summer", "winter", *MONTHS)
    }
    return pd.DataFrame({"exceedance_pct": exceedances_pct, **curves})


def fit_cautions(gauge: FlowStatistics, indices: Sequence[LowFlowIndex]) -> list[Caution]:
    """Why an index is missing, or does not come from the distribution that was asked for."""
    cautions: list[Caution] = []
    missing: dict[str, list[LowFlowIndex]] = {}
    for index in indices:
        if reason := gauge.why_unusable(index).iloc[0]:
            missing.setdefault(reason, []).append(index)
        elif index.days is not None and index.return_period is not None:
            cautions += _curve_cautions(gauge, index.days, index.season)
            if index.return_period > 2 * (years := round(gauge.independent_years(index.season)[0])):
                message = f"{index} has a return period of more than twice the record's {years} years."
                cautions.append(Caution("beyond_record", message))
    absent = [Caution("too_few_years", f"No {_named(lacking)}: {reason}.") for reason, lacking in missing.items()]
    return [*absent, *dict.fromkeys(cautions)]


def _named(indices: Sequence[LowFlowIndex]) -> str:
    return "annual indices" if all(index.season is None for index in indices) else ", ".join(map(str, indices))


def _curve_cautions(gauge: FlowStatistics, days: int, season: str | None) -> list[Caution]:
    minima = gauge.annual_minima(days, season).iloc[:, 0].dropna()
    what, flowing = f"{season or 'annual'} {days}-day minima", int((minima > 0).sum())
    asked, family = gauge.settings.distribution, str(gauge_fit(gauge, days, season).family)
    cautions = []
    if flowing < len(minima):
        message = f"The {what} are zero in {len(minima) - flowing} of {len(minima)} years, which the curve allows for."
        cautions.append(Caution("dry_years", message))
    if family == EMPIRICAL and flowing:
        cause = f"only {flowing} of the {what} are above zero, and a fit needs {LEAST_SAMPLE}"
        if flowing >= LEAST_SAMPLE:
            cause = f"the {what}{' above zero' if flowing < len(minima) else ''} are all the same"
        cautions.append(Caution("not_fitted", f"No distribution was fitted: {cause}. The record is read as it stands."))
    elif flowing and asked == AUTO and family != "lp3":
        message = f"The logarithms of the {what} are too skewed for log-Pearson III, so Weibull was fitted."
        cautions.append(Caution("other_distribution", message))
    elif flowing and asked not in (AUTO, family):
        message = f"No {asked} distribution has the L-moments of the {what}, so Weibull was fitted."
        cautions.append(Caution("other_distribution", message))
    return cautions
