"""Droughts and storage for one stream, from a long synthetic run of its monthly flows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from regional.arrays import Floats
from regional.decisions.drought.generators import GENERATORS, generate
from regional.decisions.drought.months import DAYS_IN_MONTH, MonthlyMoments, moments, monthly_flows, ratio
from regional.decisions.drought.storage import design_lives, driest_totals, sequent_peak, volumes_hm3
from regional.decisions.quantities import Range, Rule, flow_text, parse_flow
from regional.errors import Caution, InputError
from regional.records.index import LowFlowIndex

CHANCES = (0.5, 0.1, 0.05, 0.01)
RELIABILITIES = (0.5, 0.9, 0.95, 0.99)
YIELD_SHARES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
# With fewer lives than this, the rarest of the chances above would lie beyond all of them.
_LEAST_LIVES = 100
_MOST_YEARS = 500_000
_SHORT_RECORD_YEARS = 30
# How far a generator may stray before it is said not to fit: mean, standard deviation, lag-1 correlation.
_TOLERANCES = (0.03, 0.08, 0.08)


@dataclass(frozen=True)
class DroughtSettings:
    """`durations` are the droughts' lengths in years; `demand` is a rate with its unit, or a share of the mean."""

    generator: str = "monte_carlo"
    design_life: int = 50
    durations: tuple[int, ...] = (1, 2, 5)
    demand: str | None = None
    years: int = 50_000
    seed: int = 0

    def __post_init__(self) -> None:
        if self.generator not in GENERATORS:
            raise InputError(f"unknown generator {self.generator!r}; choose from {', '.join(GENERATORS)}")
        if not 1 <= self.design_life <= 500:
            raise InputError(f"design life {self.design_life} must be 1 to 500 years")
        if not self.durations or not all(1 <= duration <= self.design_life for duration in self.durations):
            raise InputError(f"each drought's duration must be 1 to {self.design_life} years, the design life")
        least = max(_LEAST_LIVES * self.design_life, 1000)
        if not least <= self.years <= _MOST_YEARS:
            raise InputError(
                f"{self.years} synthetic years: a design life of {self.design_life} needs {least} to {_MOST_YEARS}"
            )
        if self.seed < 0:
            raise InputError(f"seed {self.seed} must be zero or more")
        self.demand_at(1.0)

    def demand_at(self, mean_flow: float) -> float | None:
        demand = None if self.demand is None else parse_flow(self.demand, "demand")
        if not isinstance(demand, Rule):
            return demand
        if demand.index != LowFlowIndex("mean"):
            raise InputError(f'demand {self.demand!r}: give a rate such as "200 L/s", or a share such as "40% of mean"')
        return demand.share * mean_flow


@dataclass(frozen=True)
class Drought:
    """Flows are m³/s. The three tables have these columns.

    `droughts`: duration_years, chance (that a design life holds a drier spell), mean_flow, volume_hm3, and
    driest_on_record (a mean flow). `storage`: yield_flow, share_of_mean, reliability (the chance of no shortfall in a
    design life), storage_hm3, and storage_on_record_hm3. `months`: month, then the record's and the synthetic mean,
    sd, skew and lag1.
    """

    name: str
    settings: DroughtSettings
    record_years: float
    mean_flow: Range
    droughts: pd.DataFrame
    storage: pd.DataFrame
    months: pd.DataFrame
    warnings: tuple[Caution, ...]


def analyse_drought(
    daily: pd.Series, settings: DroughtSettings, name: str = "", mean_flow: Range | None = None
) -> Drought:
    """`mean_flow` is the interval of an estimated series' mean; a record's comes from its own sampling error."""
    record = monthly_flows(daily)
    synthetic = generate(record, settings.years, settings.generator, settings.seed)
    fitted, kept = moments(record), moments(synthetic)
    mean = float(np.average(fitted.mean, weights=DAYS_IN_MONTH))
    years = float(np.isfinite(record).sum() / 12)
    demand = settings.demand_at(mean)
    yields = [share * mean for share in YIELD_SHARES] if demand is None else [demand]
    months = {"month": np.arange(1, 13)} | vars(fitted) | {f"synthetic_{k}": v for k, v in vars(kept).items()}
    storage = _storage(record, synthetic, settings.design_life, yields, mean)
    cautions = (*_fit_cautions(settings.generator, fitted, kept), *_design_cautions(storage, years, demand, mean))
    return Drought(
        name,
        settings,
        years,
        mean_flow or _sampled_mean(record, mean),
        _droughts(record, synthetic, settings),
        storage,
        pd.DataFrame(months),
        cautions,
    )


def straying(record: MonthlyMoments, synthetic: MonthlyMoments) -> tuple[float, float, float]:
    """The worst month's relative errors in mean and standard deviation, and its error in lag-1 correlation."""
    return (
        float(ratio(np.abs(synthetic.mean - record.mean), record.mean).max()),
        float(ratio(np.abs(synthetic.sd - record.sd), record.sd).max()),
        float(np.abs(synthetic.lag1 - record.lag1).max()),
    )


def _sampled_mean(record: Floats, mean: float) -> Range:
    """The 90% interval of the long-term mean, were the years independent."""
    annual = np.where(np.isfinite(record), record, np.nanmean(record, axis=0)) @ DAYS_IN_MONTH / DAYS_IN_MONTH.sum()
    years = np.isfinite(record).sum() / 12
    margin = stdtrit(years - 1, 0.95) * np.sqrt(((annual - mean) ** 2).sum() / (years - 1) / years)
    return Range(mean, max(mean - float(margin), 0.0), mean + float(margin))


def _unbroken(record: Floats) -> list[tuple[Floats, Floats]]:
    """Each run of the record with no missing month: its volumes as one row, and those of a flow of 1 m³/s."""
    volumes, unit = volumes_hm3(record).ravel(), volumes_hm3(np.ones_like(record)).ravel()
    return [(volumes[None, run], unit[run]) for run in np.ma.clump_unmasked(np.ma.masked_invalid(volumes))]


def _droughts(record: Floats, synthetic: Floats, settings: DroughtSettings) -> pd.DataFrame:
    lives = design_lives(volumes_hm3(synthetic), settings.design_life)
    rows = []
    for duration in sorted(set(settings.durations)):
        months, per_flow = 12 * duration, volumes_hm3(np.ones((duration, 12))).sum()
        seen = [driest_totals(run, months)[0] for run, _ in _unbroken(record) if run.size >= months]
        totals = np.quantile(driest_totals(lives, months), CHANCES)
        rows += [
            (duration, chance, total / per_flow, total, min(seen, default=np.nan) / per_flow)
            for chance, total in zip(CHANCES, totals, strict=True)
        ]
    return pd.DataFrame(rows, columns=["duration_years", "chance", "mean_flow", "volume_hm3", "driest_on_record"])


def _storage(record: Floats, synthetic: Floats, life: int, yields: list[float], mean: float) -> pd.DataFrame:
    lives = design_lives(volumes_hm3(synthetic), life)
    per_flow = volumes_hm3(np.ones((life, 12))).ravel()
    rows = []
    for flow in yields:
        seen = max(sequent_peak(run, flow * unit)[0] for run, unit in _unbroken(record))
        needed = np.quantile(sequent_peak(lives, flow * per_flow), RELIABILITIES)
        rows += [(flow, flow / mean, *pair, seen) for pair in zip(RELIABILITIES, needed, strict=True)]
    columns = ["yield_flow", "share_of_mean", "reliability", "storage_hm3", "storage_on_record_hm3"]
    return pd.DataFrame(rows, columns=columns)


def _fit_cautions(generator: str, record: MonthlyMoments, synthetic: MonthlyMoments) -> list[Caution]:
    mean, sd, lag1 = errors = straying(record, synthetic)
    if np.all(np.less_equal(errors, _TOLERANCES)):
        return []
    message = (
        f"In its worst month {generator} misses the record's mean by {mean:.0%}, its standard deviation by {sd:.0%} "
        f"and its lag-1 correlation by {lag1:.2f}, so its droughts may mislead."
    )
    return [Caution("poor_generator_fit", message)]


def _design_cautions(storage: pd.DataFrame, years: float, demand: float | None, mean: float) -> list[Caution]:
    cautions = []
    short = storage[
        (storage["reliability"] == 0.9) & (storage["storage_on_record_hm3"] > 1.001 * storage["storage_hm3"])
    ]
    if len(short):
        shares = ", ".join(f"{share:.0%}" for share in short["share_of_mean"])
        message = f"At yields of {shares} of the mean, the record itself needed more than the 90% reliable storage."
        cautions.append(Caution("record_is_drier", message))
    if years < _SHORT_RECORD_YEARS:
        message = f"The synthetic flows repeat the statistics of only {years:.0f} years, which may have been wet ones."
        cautions.append(Caution("short_record", message))
    if demand is not None and demand >= mean:
        message = (
            f"The demand is no less than the mean flow of {flow_text(mean)}. No storage can sustain it: "
            "these volumes start full and are drained over the design life."
        )
        cautions.append(Caution("demand_above_mean", message))
    return cautions
