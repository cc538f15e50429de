"""Nash-Sutcliffe and Kling-Gupta efficiencies on flow and its transforms, and the objective for low flows."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from regional.arrays import Floats

# From simulated flows, members × days, to each member's loss.
Loss = Callable[[Floats], Floats]
# From the observed flows by date, with NaN on the days that do not count.
Objective = Callable[[pd.Series], Loss]

# Of the mean flow: added before a logarithm or an inverse, so that dry days count.
OFFSET_SHARE = 0.01
TRANSFORMS: dict[str, Callable[[Floats, float], Floats]] = {
    "": lambda flow, offset: flow,
    "sqrt_": lambda flow, offset: np.sqrt(flow),
    "log_": lambda flow, offset: np.log(flow + offset),
    "inverse_": lambda flow, offset: 1 / (flow + offset),
}
_LOW_SHARES = np.array([0.02, 0.05, 0.1, 0.2, 0.3, 0.5])
_CURVE_WEIGHT = 0.5
# Low flows change slowly, so every fifth day gives their duration curve.
_CURVE_STEP = 5
_BLOCK_DAYS = 200 * _CURVE_STEP


def nse(observed: Floats, simulated: Floats) -> Floats:
    errors = simulated - observed
    return 1 - np.einsum("...d,...d->...", errors, errors) / (len(observed) * observed.var())


def kge(observed: Floats, simulated: Floats) -> Floats:
    spread = np.maximum(simulated.std(axis=-1), 1e-12)
    correlation = simulated @ (observed - observed.mean()) / (len(observed) * observed.std() * spread)
    parts = np.array([correlation, spread / observed.std(), simulated.mean(axis=-1) / observed.mean()])
    return 1 - np.linalg.norm(parts - 1, axis=0)


def efficiency(
    score: Callable[[Floats, Floats], Floats], transform: str, offset_share: float = OFFSET_SHARE
) -> Objective:
    """One less the score."""

    def objective(observed: pd.Series) -> Loss:
        known, offset = observed.notna().to_numpy(), offset_share * observed.mean()
        target = TRANSFORMS[transform](observed.to_numpy()[known], offset)
        return lambda simulated: 1 - score(target, TRANSFORMS[transform](simulated[:, known], offset))

    return objective


def low_flow(observed: pd.Series) -> Loss:
    """1 − NSE of log flows, plus half the mean square of the log errors in the lower half of the duration curve.

    NSE alone flattens the simulated curve, as any least-squares fit does, and so raises the lowest flows.
    """
    known, offset = np.flatnonzero(observed.notna()), np.float32(OFFSET_SHARE * observed.mean())
    target = np.log(observed.to_numpy(dtype=np.float32)[known] + offset)
    ranks = (_LOW_SHARES * len(target[::_CURVE_STEP])).astype(int)
    curve, total = np.sort(target[::_CURVE_STEP])[ranks], len(target) * target.var()

    def loss(simulated: Floats) -> Floats:
        # Single precision, and blocks that stay in the processor's cache, keep this quicker than the run.
        squares, samples = np.zeros(len(simulated)), []
        for first in range(0, len(known), _BLOCK_DAYS):
            days = slice(first, first + _BLOCK_DAYS)
            logs = np.log(simulated.T[known[days]].astype(np.float32) + offset)
            samples.append(logs[::_CURVE_STEP].T.copy())
            logs -= target[days, None]
            squares += np.einsum("dm,dm->m", logs, logs)
        curves = np.sort(np.hstack(samples))[:, ranks]
        return squares / total + _CURVE_WEIGHT * np.mean((curves - curve) ** 2, axis=1)

    return loss
