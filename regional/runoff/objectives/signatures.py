"""Larabi's objective on twelve signatures: how many lie within 10%, plus the nearness of the next."""

import numpy as np
import pandas as pd

from regional.arrays import Floats
from regional.runoff.objectives.efficiency import OFFSET_SHARE, Loss
from regional.runoff.objectives.functional import Years

_TOLERANCE = 0.1


def _signatures(years: Floats, offset: float) -> Floats:
    """Signatures × members, from members × years × days."""
    flow = years.reshape(len(years), -1)
    ranked, days = np.sort(flow), flow.shape[1]
    mean, sd, peak = flow.mean(axis=1), flow.std(axis=1), years.max(axis=2).mean(axis=1)
    q70, median, q20 = ranked[:, [days * 3 // 10, days // 2, days * 8 // 10]].T
    anomaly = flow - mean[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        shape = [np.mean(anomaly[:, 1:] * anomaly[:, :-1], axis=1) / sd**2, sd / mean, peak / median]
    curve = [
        np.log((q20 + offset) / (q70 + offset)),
        ranked[:, -days // 50 :].sum(1),
        ranked[:, : days * 3 // 10].sum(1),
    ]
    # Over whole years, the annual mean and the annual volume deviate just as the mean does.
    return np.array([mean, mean, mean, median, sd, peak, *shape, *curve])


def signatures(observed: pd.Series) -> Loss:
    years, offset = Years(observed), OFFSET_SHARE * observed.mean()
    target = _signatures(years.table(observed.to_numpy())[None], offset)

    def loss(simulated: Floats) -> Floats:
        found = _signatures(years.table(simulated), offset)
        with np.errstate(divide="ignore", invalid="ignore"):
            deviations = np.where(found == target, 0, np.fmin(np.abs(found / target - 1), 1))
        missed = deviations > _TOLERANCE
        return missed.sum(axis=0) - np.max(missed * (1 - deviations) / (1 - _TOLERANCE), axis=0)

    return loss
