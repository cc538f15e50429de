"""Scores the update by measurements at gauges left out, each measured from its own record."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd

from regional.arrays import Floats
from regional.estimators.donors import MeasuredSites
from regional.model.cross_validation import CrossValidation
from regional.model.intervals import FlowDistribution
from regional.model.measured.visits import choose_visits, gauged, visiting_days
from regional.sites import Sites

# From the days fit for a visit, and all the days on record, to those that are measured.
Campaign = Callable[[pd.DatetimeIndex, pd.DatetimeIndex, np.random.Generator], pd.DatetimeIndex]


def visits(count: int) -> Campaign:
    return partial(_visits, count)


def _visits(count: int, fit: pd.DatetimeIndex, _: pd.DatetimeIndex, random: np.random.Generator) -> pd.DatetimeIndex:
    return choose_visits(fit, count, random)


def measured_left_out(
    validation: CrossValidation, scheme: str, campaigns: Mapping[str, Campaign], sites: Sites, seed: int
) -> Iterator[tuple[int, str, FlowDistribution, int]]:
    """For each gauge and campaign: the gauge's row, the campaign, the distribution after it, and the days measured."""
    for tested, model in validation.folds(scheme):
        for row in np.flatnonzero(tested).tolist():
            site, daily = sites.take([row]), validation.gauges.statistics.take([row]).daily
            assert daily is not None
            record, prior = daily.iloc[:, 0].dropna(), model.distribution(site)[0]
            recorded = pd.DatetimeIndex(record.index)
            fit = visiting_days(site, model.days, recorded)
            for number, (name, campaign) in enumerate(campaigns.items()):
                random = np.random.default_rng([seed, row, number])
                dates = campaign(fit, recorded, random)
                measured = MeasuredSites(site, gauged(record, dates, random))
                yield row, name, model.informed(measured).applied(prior, site) if len(dates) else prior, len(dates)


def visited_left_out(
    validation: CrossValidation, scheme: str, count: int, sites: Sites, seed: int
) -> tuple[FlowDistribution, Floats]:
    """The distribution at each gauge after so many simulated visits, and how many it could be given."""
    found = sorted(measured_left_out(validation, scheme, {"": visits(count)}, sites, seed), key=lambda each: each[0])
    return FlowDistribution.stacked([each[2] for each in found]), np.array([each[3] for each in found])
