"""From a reservoir's record to its natural inflow: balance, seasons, two tuned smoothers, their blend and its band."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from regional.arrays import Floats
from regional.errors import Caution, InputError
from regional.records.inflow.advice import Advice, advise
from regional.records.inflow.band import noise_left, random_error
from regional.records.inflow.quality import quality
from regional.records.inflow.reservoir import FLOW_PER_HM3, storage_noise, water_balance
from regional.records.inflow.screening import BRIDGED_DAYS, bad_readings, bridged
from regional.records.inflow.seasons import SEASONS, flow_seasons, years_of
from regional.records.inflow.smoother import Smoothing, smooth
from regional.records.inflow.tuning import evolutionary_search, season_fitness, stochastic_search, tunable

SEARCHES = ("evolutionary", "stochastic")
_LEAST_TUNING_DAYS = 24
_LEAST_REFERENCE_COVER = 0.8
_GOOD_CORRELATION = 0.8


@dataclass(frozen=True)
class Inflow:
    """Flows are m³/s.

    `daily`, by date: flow (the blend), lower, upper, balance (the plain one), evolutionary, stochastic, season.
    `methods`, a row for each of those four series: mean, negative_days, volume_error (against the balance, as a
    fraction), mam7, and the quality indices. `tuning`, a row for each season and search: the smoothing it chose and
    its weight in the blend. `storage_noise_hm3` is the standard deviation of one reading, as the record shows it.
    """

    name: str
    daily: pd.DataFrame
    methods: pd.DataFrame
    tuning: pd.DataFrame
    storage_noise_hm3: float
    reference: str | None
    advice: tuple[Advice, ...]
    warnings: tuple[Caution, ...]

    def to_dict(self) -> dict[str, object]:
        return vars(self) | {"daily": self.daily.set_axis(self.daily.index.date).reset_index(names="date")}


def reconstruct(
    record: pd.DataFrame,
    reference: pd.Series | None = None,
    *,
    name: str = "",
    timing: str = "start",
    release_error: float = 0.05,
    gauged: bool = False,
    seed: int = 0,
) -> Inflow:
    """`record` is as `water_balance` takes it, and `reference` a named series of flows that rise and fall with the
    inflow. `release_error` is the fraction by which the releases' rating may be out; it widens only the band.
    """
    if not 0 <= release_error < 1:
        raise InputError(f"the release error {release_error:g} must be a fraction from 0 to 1; write 5% as 0.05")
    if seed < 0:
        raise InputError(f"seed {seed} must be zero or more")
    record = record.asfreq("D")
    noise = _noise(record, timing)
    bad = bad_readings(record, timing, noise)
    record = record.assign(storage_hm3=record["storage_hm3"].mask(bad))
    whole = bridged(record)
    balance = water_balance(whole, timing)
    _check(balance)
    guide, cautions = _aligned(reference, balance)
    if bad.any():
        message = f"Levels that leap away and back were left out: {bad.sum()}, the first on {bad.idxmax().date()}."
        cautions.append(Caution("bad_levels", message))
    daily, tuning, spread, left = _blend(balance, guide, noise, np.random.default_rng(seed))
    rated = release_error * (whole["release"] + whole.get("upstream_release", 0.0))
    daily.insert(1, "lower", (daily["flow"] - spread - rated).clip(lower=0))
    daily.insert(2, "upper", daily["flow"] + spread + rated)
    follows = guide is not None and _weekly(balance).corr(_weekly(pd.Series(guide, balance.index))) >= _GOOD_CORRELATION
    return Inflow(
        name,
        daily.rename_axis("date"),
        _compared(daily, guide),
        tuning,
        noise / FLOW_PER_HM3,
        None if reference is None or guide is None else str(reference.name),
        advise(reservoir=True, gauged=gauged, long_record=balance.count() >= 730, good_inputs=bool(follows)),
        (*cautions, *_cautions(daily, record, water_balance(record, timing), left)),
    )


def annual_minima(flow: pd.Series) -> pd.Series:
    """The least 7-day mean of each block of about a year that lacks at most ten days."""
    weekly = _weekly(flow)
    years = [year for year in years_of(len(flow)) if len(year) > 300 and flow.iloc[year].isna().sum() <= 10]
    return pd.Series([weekly.iloc[year].min() for year in years], flow.index[[year[0] for year in years]], dtype=float)


def _weekly(flow: pd.Series) -> pd.Series:
    return flow.rolling(7, center=True).mean()


def _noise(record: pd.DataFrame, timing: str) -> float:
    """Interpolated levels would hide the noise, so they serve only where too few days in a row were read."""
    measured = water_balance(record, timing)
    enough = tunable(measured.to_numpy()).sum() >= _LEAST_TUNING_DAYS
    return storage_noise(measured if enough else water_balance(bridged(record), timing))


def _check(balance: pd.Series) -> None:
    if tunable(balance.to_numpy()).sum() < _LEAST_TUNING_DAYS:
        raise InputError(
            f"the record needs 60 days in a row with a level and a release, and no gap over {BRIDGED_DAYS} days"
        )
    if balance.sum() <= 0:
        raise InputError(
            f"the balance gives a mean inflow of {balance.mean():.3g} m³/s; check the units of the storage and the "
            "releases, and that the releases include the spill and anything drawn from the lake"
        )


def _aligned(reference: pd.Series | None, balance: pd.Series) -> tuple[Floats | None, list[Caution]]:
    """The reference on the balance's days, with the balance's monthly mean standing in where it has none."""
    if reference is None:
        return None, []
    flows = reference.reindex(balance.index)
    cover = flows[balance.notna()].notna().mean()
    if cover < _LEAST_REFERENCE_COVER or not flows[balance.notna()].sum() > 0:
        message = f"The reference series has flow on too few of the days ({cover:.0%}), so it was not used."
        return None, [Caution("reference_not_used", message)]
    flows = flows * balance[flows.notna()].sum() / flows[balance.notna()].sum()
    monthly = balance.rolling(31, center=True, min_periods=1).mean().clip(lower=0)
    return flows.fillna(monthly).fillna(0).to_numpy(), []


def _blend(
    series: pd.Series, reference: Floats | None, noise: float, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame, Floats, float]:
    """The daily table, the tuning table, the band's random part, and the noise left in the driest season's flows."""
    balance = series.to_numpy()
    known, usable = np.isfinite(balance), tunable(balance)
    guide = np.zeros(len(balance)) if reference is None else reference
    seasons = np.full(len(balance), -1)
    seasons[known] = flow_seasons(smooth(balance, guide, np.flatnonzero(known), Smoothing(15, 3, 3)))
    flows = {name: np.full(len(balance), np.nan) for name in ("flow", *SEARCHES)}
    rows, kernels = [], {}
    for season in np.unique(seasons[known]):
        days = np.flatnonzero(seasons == season)
        sample = days[usable[days]] if usable[days].sum() >= _LEAST_TUNING_DAYS else np.flatnonzero(usable)
        if reference is not None:
            guide = reference * max(balance[days].sum(), 0) / max(reference[days].sum(), 1e-12)
        shown = None if reference is None else guide
        fitness = season_fitness(balance, shown, sample, noise)
        chosen = evolutionary_search(fitness, rng, reference is not None), stochastic_search(fitness, rng)
        smoothed = [smooth(balance, guide, days, smoothing) for smoothing in chosen]
        weights = np.array(
            [quality(flow, balance[days], None if shown is None else shown[days]).mean for flow in smoothed]
        )
        weights /= weights.sum()
        flows["flow"][days] = weights @ smoothed
        kernels[season] = weights @ [smoothing.kernel() for smoothing in chosen]
        for search, smoothing, flow, weight in zip(SEARCHES, chosen, smoothed, weights, strict=True):
            flows[search][days] = flow
            rows.append(
                {"season": SEASONS[season], "days": len(days), "search": search, **vars(smoothing), "weight": weight}
            )
    flows["flow"] = _budget_closed(flows["flow"], balance)
    spread = np.full(len(balance), np.nan)
    for season, kernel in kernels.items():
        days = np.flatnonzero(seasons == season)
        spread[days] = random_error(flows["flow"], balance, days, kernel, noise)
    names = pd.Series(seasons, series.index).map(dict(enumerate(SEASONS)))
    daily = pd.DataFrame({"flow": flows.pop("flow"), "balance": balance, **flows, "season": names}, series.index)
    return daily, pd.DataFrame(rows), spread, noise_left(kernels[min(kernels)], noise)


def _budget_closed(flow: Floats, balance: Floats) -> Floats:
    """Holding flows at zero adds water, and so may a change of season; each year is scaled back to its balance."""
    closed, known = flow.copy(), np.flatnonzero(np.isfinite(flow))
    for year in years_of(len(known)):
        days = known[year]
        closed[days] *= max(balance[days].sum(), 0) / max(flow[days].sum(), 1e-12)
    return closed


def _compared(daily: pd.DataFrame, reference: Floats | None) -> pd.DataFrame:
    known = daily["balance"].notna().to_numpy()
    balance = daily["balance"].to_numpy()[known]
    rows = []
    for method, column in {"balance": "balance", **{search: search for search in SEARCHES}, "blend": "flow"}.items():
        flow = daily[column].to_numpy()[known]
        rows.append(
            {
                "method": method,
                "mean": flow.mean(),
                "negative_days": int((flow < 0).sum()),
                "volume_error": flow.sum() / balance.sum() - 1,
                "mam7": annual_minima(daily[column]).mean(),
                **vars(quality(flow, balance, None if reference is None else reference[known])),
            }
        )
    return pd.DataFrame(rows)


def _cautions(daily: pd.DataFrame, record: pd.DataFrame, measured: pd.Series, noise: float) -> list[Caution]:
    cautions = []
    low = _weekly(daily["flow"]).quantile(0.05)
    if noise > 0.2 * low:
        message = (
            f"Noise in the levels leaves about {noise:.2g} m³/s of error in the smoothed flow, against low flows of "
            f"about {low:.2g} m³/s. Do not rest a low-flow statistic on this record alone."
        )
        cautions.append(Caution("noisy_low_flows", message))
    if (losing := daily["balance"].rolling(30).mean() < -3 * noise - 1e-9).any():
        message = (
            f"The balance is negative over the month to {losing.idxmax().date()}, by more than noise explains. Look "
            "for evaporation, seepage or a withdrawal that the record leaves out."
        )
        cautions.append(Caution("unexplained_losses", message))
    if "loss" not in record:
        message = "No evaporation is given, so the inflow is net of it and of rain on the lake: too low in dry summers."
        cautions.append(Caution("net_of_evaporation", message))
    # One day at an end always lacks its second level.
    filled, missing = int(daily["flow"].count() - measured.count()), int(daily["flow"].isna().sum()) - 1
    if filled or missing:
        message = f"Days interpolated across gaps of up to {BRIDGED_DAYS} days: {filled}. Days missing: {missing}."
        cautions.append(Caution("gaps", message))
    return cautions
