"""How well other gauges' models foresee a gauge's dry years from its wet ones, or the reverse."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from regional.arrays import Floats
from regional.estimators.daily.transfer import ranked_scores
from regional.estimators.donors import Donors
from regional.model.climate.donor_models import TESTED, DonorModels, log_ratio, tested_like
from regional.model.climate.weather import Shares
from regional.normal import Z90
from regional.records.index import LowFlowIndex
from regional.records.statistics import FlowStatistics
from regional.validation.differential import wet_and_dry_years

_FEWEST_YEARS, _FEWEST_GAUGES = 3, 5
# Where the records cannot test it, a simulated change is taken to be uncertain by as much as its own size.
_UNTESTED_SHARE = 1.0
# Wet and dry years that the models foresee almost exactly still do not vouch for another climate.
_LEAST_SHARE = 0.2


def left_out_flows(models: DonorModels, gauges: Donors, shares: Sequence[Shares]) -> pd.DataFrame:
    """Days × gauges, in mm: each on its own weather, with the parameters of the others."""
    flows = {}
    for row, gauge in enumerate(gauges.ids):
        tested = gauges.ids.difference(gauges.without([row]).ids)
        flows[gauge] = models.at_site(shares[row], models.weights(gauges.sites.take([row]), tested)[0])
    return pd.DataFrame(flows)


def log_ratios(statistics: FlowStatistics, years: tuple[pd.Index, pd.Index], indices: Sequence[LowFlowIndex]) -> Floats:
    """Gauges × indices: the second years over the first; NaN where either has too few."""
    before, after = (statistics.between(each, _FEWEST_YEARS) for each in years)
    return log_ratio(after.table(indices).to_numpy(), before.table(indices).to_numpy(), before.values("mean"))


def _errors_and_sizes(simulated: pd.DataFrame, gauges: Donors) -> tuple[Floats, Floats]:
    """Gauges × `TESTED`: the error of the log ratio of dry years to wet ones, and the simulated log ratio."""
    daily, settings = gauges.statistics.daily, gauges.statistics.settings
    assert daily is not None
    observed = daily.reindex(simulated.index)
    recorded, modelled = (
        FlowStatistics.from_daily(each, replace(settings, min_years=1))
        for each in (observed, simulated.where(observed.notna()))
    )
    years = wet_and_dry_years(recorded.between(gauges.statistics.annual_means().dropna(how="all").index))
    found = log_ratios(modelled, years, TESTED)
    # A stream that was dry in its wet years has no ratio.
    flowing = recorded.between(years[0]).table(TESTED).to_numpy() > 0
    return np.where(flowing, log_ratios(recorded, years, TESTED) - found, np.nan), found


def _error_share(errors: Floats, sizes: Floats) -> tuple[float, ...]:
    """That with which a normal 90% interval holds nine errors in ten."""
    shares = []
    for error, size in zip(errors.T, sizes.T, strict=True):
        known = np.isfinite(error + size)
        if known.sum() < _FEWEST_GAUGES or not size[known].any():
            shares.append(_UNTESTED_SHARE)
        else:
            share = np.quantile(np.abs(error[known]), 0.9) / Z90 / np.sqrt(np.mean(size[known] ** 2))
            shares.append(max(float(share), _LEAST_SHARE))
    return tuple(shares)


def with_errors(models: DonorModels, gauges: Donors) -> DonorModels:
    """The models, with the errors that they make at their own gauges, each left out."""
    gauges = gauges.take(gauges.ids.get_indexer(models.sites.ids))
    simulated, daily = left_out_flows(models, gauges, models.shares), gauges.statistics.daily
    assert daily is not None
    errors = []
    for gauge, observed in daily.reindex(simulated.index).items():
        known = observed.notna().to_numpy()
        pair = (ranked_scores(each.to_numpy()[known], known[known]) for each in (observed, simulated[gauge]))
        errors.append(np.std(np.subtract(*pair)))
    shares = _error_share(*_errors_and_sizes(simulated, gauges))
    return replace(models, error_share=shares, rank_error=float(np.median(errors)))


@dataclass(frozen=True)
class Foreseen:
    """Gauges × indices: the simulated log ratio of the years under test to those learnt from, and its error."""

    log_ratio: Floats
    error: Floats


def foresee(
    simulated: pd.DataFrame, gauges: Donors, years: tuple[pd.Index, pd.Index], indices: Sequence[LowFlowIndex]
) -> Foreseen:
    """`gauges` know only the first `years`, so the error is learnt from the wetter and the drier half of those."""
    ratios = log_ratios(FlowStatistics.from_daily(simulated, gauges.statistics.settings), years, indices)
    errors, sizes = _errors_and_sizes(simulated, gauges)
    shares = np.array([_error_share(np.delete(errors, row, 0), np.delete(sizes, row, 0)) for row in range(len(gauges))])
    ratios = np.nan_to_num(ratios)
    return Foreseen(ratios, np.abs(ratios) * shares[:, tested_like(indices)])
