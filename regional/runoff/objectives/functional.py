"""Larabi's functional objectives, which take each calendar year as a smooth curve, and those of single processes."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from regional.arrays import Floats
from regional.errors import InputError
from regional.records.baseflow import eckhardt_baseflow
from regional.runoff.objectives.efficiency import Loss, Objective

DAYS = 365
_LEAST_YEARS, _MOST_MISSING_DAYS = 3, 10
_BASIS_FUNCTIONS, _ROUGHNESS_PENALTY = 255, 0.01
_FREQUENCIES = 2 * np.pi / DAYS * np.arange(DAYS // 2 + 1)
_MELT_DAYS = slice(80, 181)
_MOST_SHIFT_DAYS = 30
_RECESSION_DAYS = -1 / np.log(0.98)


def harmonic_gains(basis_functions: int, roughness_penalty: float) -> Floats:
    """What the penalised Fourier fit keeps of each harmonic; on a daily grid the basis is orthogonal."""
    k = np.arange(DAYS // 2 + 1, dtype=float)
    kept = 1 / (1 + roughness_penalty * (2 * np.pi / DAYS) ** 6 * k**2 * (k**2 - 1) ** 2)
    return np.where(k <= (basis_functions - 1) // 2, kept, 0.0)


class Years:
    """Cuts series into the years that were observed. A day not observed repeats the last that was, in every series."""

    def __init__(self, observed: pd.Series) -> None:
        known, dates = observed.notna().to_numpy(), observed.index
        starts = np.flatnonzero(dates.day_of_year[: max(len(dates) - DAYS + 1, 0)] == 1)
        days = starts[:, None] + np.arange(DAYS)
        self._filled = pd.Series(np.arange(len(known))).where(known).ffill().bfill().to_numpy(dtype=int)
        self._days = days[(~known[days]).sum(axis=1) <= _MOST_MISSING_DAYS]
        if len(self._days) < _LEAST_YEARS:
            raise InputError(
                f"this objective needs {_LEAST_YEARS} whole calendar years to fit, and there are {len(self._days)}; "
                "use low_flow, or an nse or kge"
            )

    def table(self, flow: Floats, through: Callable[[Floats], Floats] | None = None) -> Floats:
        """Years × days, for each member; `through` is first applied to each whole series."""
        flow = flow[..., self._filled]
        return (flow if through is None else np.apply_along_axis(through, -1, flow))[..., self._days]

    def curves(self, flow: Floats, through: Callable[[Floats], Floats] | None = None) -> Floats:
        harmonics = np.fft.rfft(self.table(flow, through))
        return np.fft.irfft(harmonics * harmonic_gains(_BASIS_FUNCTIONS, _ROUGHNESS_PENALTY), DAYS)


def mean_t(observed: Floats, simulated: Floats) -> Floats:
    """S: the t statistic of the two mean curves, averaged over the year. It gives the dry season its weight."""
    variance = (observed.var(axis=-2, ddof=1) + simulated.var(axis=-2, ddof=1)) / len(observed)
    difference = simulated.mean(axis=-2) - observed.mean(axis=-2)
    return np.mean(np.abs(difference) / np.sqrt(np.maximum(variance, 1e-12)), axis=-1)


def _slopes(curves: Floats) -> Floats:
    return np.fft.irfft(1j * _FREQUENCIES * np.fft.rfft(curves), DAYS)


def _squares(curves: Floats) -> Floats:
    return np.sum(curves**2, axis=(-2, -1))


def _mean_curve(observed: Floats, simulated: Floats) -> Floats:
    error = (simulated - observed).mean(axis=-2, keepdims=True)
    return _squares(error) + _squares(_slopes(error))


def _every_year(observed: Floats, simulated: Floats) -> Floats:
    return np.sqrt(_squares(simulated - observed) + _squares(_slopes(simulated - observed)))


def volume_errors(observed: Floats, simulated: Floats) -> Floats:
    """Years without any flow are left out."""
    volumes = observed.sum(axis=-1)
    return np.abs(1 - simulated.sum(axis=-1)[..., volumes > 0] / volumes[volumes > 0]).sum(axis=-1)


def _aligned(curves: Floats) -> Floats:
    """Each year shifted in time, by up to a month, to match the mean of the years."""
    harmonics = np.fft.rfft(curves)
    likeness = np.fft.irfft(harmonics * harmonics.mean(axis=-2, keepdims=True).conj(), DAYS)
    shifts = np.arange(-_MOST_SHIFT_DAYS, _MOST_SHIFT_DAYS + 1)
    best = shifts[likeness[..., shifts].argmax(axis=-1)]
    return np.take_along_axis(curves, (np.arange(DAYS) + best[..., None]) % DAYS, axis=-1)


def _melt(observed: Floats, simulated: Floats) -> Floats:
    error = (_aligned(simulated) - _aligned(observed))[..., _MELT_DAYS]
    return np.sqrt(_squares(error) + _squares(_slopes(simulated - observed)))


def _weighted_by_t(error: Callable[[Floats, Floats], Floats]) -> Objective:
    def objective(observed: pd.Series) -> Loss:
        years = Years(observed)
        target = years.curves(observed.to_numpy())

        def loss(simulated: Floats) -> Floats:
            curves = years.curves(simulated)
            return mean_t(target, curves) * error(target, curves)

        return loss

    return objective


def _of_part(part: Callable[[Floats], Floats]) -> Objective:
    """The error in one part of the flow, plus that of the whole as a share of its volume."""

    def objective(observed: pd.Series) -> Loss:
        years, flow = Years(observed), observed.to_numpy()
        target, whole = years.curves(flow, part), years.table(flow)
        return lambda simulated: (
            np.sqrt(_squares(years.curves(simulated, part) - target))
            + np.abs(years.table(simulated) - whole).sum(axis=(-2, -1)) / whole.sum()
        )

    return objective


functional_mean, functional, functional_volume, snowmelt = map(
    _weighted_by_t, (_mean_curve, _every_year, volume_errors, _melt)
)
baseflow = _of_part(lambda flow: eckhardt_baseflow(flow, _RECESSION_DAYS))
quickflow = _of_part(lambda flow: flow - eckhardt_baseflow(flow, _RECESSION_DAYS))
