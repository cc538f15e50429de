"""Calibration to a reservoir's stage (Chlumsky 2017): force the measured release, and fit the simulated storage.

Volumes are in mm over the basin. Storage stands for stage, to which it is proportional between upright banks.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from regional.arrays import Floats
from regional.errors import InputError
from regional.runoff.calibration import WARM_UP_DAYS, Calibration, Method
from regional.runoff.forcing import Forcing
from regional.runoff.models import MODELS
from regional.runoff.models.base import Parameter, values_at

# The days on which spring, summer, autumn and winter start.
_SEASON_STARTS = (91, 152, 244, 335)
_LEAST_RATED_DAYS, _LEAST_DAYS = 30, 730
_ROUNDS, _RESET_DAYS = 2, 7
# Of the mean inflow: under it, the noise of the levels outweighs the flow, and errors count as they are.
_SMALL_INFLOW = 0.2
_AREA = Parameter("area_factor", "multiplies the lake's area", 0.8, 1.25, "reservoir", "log")
_VOLUME = ("evaporation_factor", "x2")


def rated_release(stage: pd.Series, release: pd.Series, breaks: Sequence[float] = ()) -> pd.Series:
    """Each day's release by its season's rating: a line on the stage, bent at the `breaks`, and never under zero."""
    seasons = np.searchsorted(_SEASON_STARTS, stage.index.day_of_year, side="right") % len(_SEASON_STARTS)
    terms = np.column_stack([np.ones(len(stage)), stage - stage.mean(), *((stage - at).clip(lower=0) for at in breaks)])
    rated = pd.Series(np.nan, stage.index)
    for season in range(len(_SEASON_STARTS)):
        days = seasons == season
        if (known := days & stage.notna() & release.notna()).sum() >= _LEAST_RATED_DAYS:
            rated[days] = terms[days] @ np.linalg.lstsq(terms[known], release[known])[0]
    return rated.clip(lower=0)


class _Balance:
    """The errors of simulated storage. It starts from the observed one, and again after each gap in the releases."""

    def __init__(self, storage: pd.Series, release: pd.Series) -> None:
        release = release.fillna(rated_release(storage, release))
        gain = storage.interpolate(limit_area="inside").diff().shift(-1)
        self.days = np.flatnonzero((gain + release).notna() & (np.arange(len(gain)) >= WARM_UP_DAYS))
        self.gain, self.release = gain.to_numpy()[self.days], release.to_numpy()[self.days]
        self.read = (storage + storage.shift(-1)).notna().to_numpy()[self.days]
        if self.read.sum() < _LEAST_DAYS:
            raise InputError(
                f"only {self.read.sum()} days have a level and a release after the weather's first year, which warms "
                f"the model up; a calibration to stage needs {_LEAST_DAYS}"
            )
        dates, rows = storage.index[self.days], np.arange(len(self.days))
        self.restart = np.maximum.accumulate(rows * (np.diff(self.days, prepend=-2) > 1))
        self.weights = (rows - self.restart + 1) * self.read / np.sum((rows - self.restart + 1) * self.read)
        self.water_years = np.flatnonzero(np.diff(dates.year + (dates.month >= 10), prepend=0))
        self.winter = self.read & dates.month.isin((12, 1, 2, 3))

    def volume(self, errors: Floats) -> Floats:
        return np.quantile(np.abs(np.add.reduceat(errors, self.water_years, axis=1)), 0.9, axis=1)

    def stage(self, errors: Floats) -> Floats:
        """Errors in stage last, so the later days weigh more."""
        drift = errors.cumsum(axis=1)
        return np.sqrt((drift - (drift - errors)[:, self.restart]) ** 2 @ self.weights)

    def in_winter(self, errors: Floats) -> Floats:
        return np.quantile(np.abs(errors[:, self.winter if self.winter.any() else self.read]), 0.8, axis=1)

    def timing(self, errors: Floats) -> Floats:
        return (self.stage(errors) + np.sqrt(np.mean(errors[:, self.read] ** 2, axis=1))) / 2

    def weekly(self, errors: Floats) -> Floats:
        """The stage is reset to the observed one each week, and an error counts by its share of the week's inflow."""
        weeks = np.arange(0, len(self.days), _RESET_DAYS)
        inflow = np.add.reduceat(self.gain + self.release, weeks)
        scale, drift = _SMALL_INFLOW * np.abs(inflow).mean(), np.add.reduceat(errors, weeks, axis=1)
        misfit = np.arcsinh((inflow + drift) / scale) - np.arcsinh(inflow / scale)
        return np.mean(misfit[:, np.logical_and.reduceat(self.read, weeks)] ** 2, axis=1)


def calibrate_to_stage(
    forcing: Forcing,
    storage: pd.Series,
    release: pd.Series,
    method: Method,
    fit_area: bool = False,
    resets: bool = True,
) -> Calibration:
    """`storage` is at the start of each day of the weather. `release` is all that leaves; ratings fill its gaps.

    The steps fit the volume, the lake's area if that is in doubt, the snow, and then the timing, twice. They leave
    low flows loose, since a flood's error stays in the lake; with `resets`, half the budget then goes to the stage
    week by week.
    """
    model, balance, rng = MODELS[method.model], _Balance(storage, release), np.random.default_rng(method.seed)
    ranges = (*model.parameters, _AREA)
    processes, volume = np.array([each.process for each in ranges]), np.isin([each.name for each in ranges], _VOLUME)

    def errors(positions: Floats) -> Floats:
        values = values_at(ranges, positions)
        return model.run(values[:, :-1], forcing)[:, balance.days] - balance.release - values[:, -1:] * balance.gain

    steps = [
        (balance.volume, volume, 0.05),
        (balance.stage, (processes == "reservoir") & fit_area, 0.05),
        (balance.in_winter, processes == "snow", 0.1),
        (balance.timing, ~np.isin(processes, ("snow", "reservoir")) & ~volume, 0.3),
        (balance.timing, ~np.isin(processes, ("snow", "reservoir")), 0.5),
    ]
    position = np.full(len(ranges), 0.5)
    steps = steps * _ROUNDS + [(balance.weekly, processes != "reservoir", float(_ROUNDS))] * resets
    for score, free, share in steps:
        runs = int(method.runs * share / sum(step[2] for step in steps)) + 1
        position = method.refine(lambda at, score=score: score(errors(at)), position, free, runs, rng)  # type: ignore[misc]
    values = values_at(ranges, position)[:-1]
    return Calibration(model.name, values, float(score(errors(position[None]))[0]))
