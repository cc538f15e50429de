"""Methods that learn each lead directly, as a change from today's log flow."""

from collections.abc import Callable
from functools import partial

import numpy as np

from regional.arrays import Floats, Integers
from regional.forecast.history import History
from regional.records.extension.anfis import fit_anfis
from regional.records.extension.network import Fitted, fit_network

# Neighbouring days say nearly the same, so a long record is thinned to this many.
_MOST_ROWS = 4000
_LAG_SETS = ((), (1,), (1, 2), (1, 2, 4, 7))
_RIDGE = 30.0
_REWEIGHTINGS = 8


def regression(history: History, origins: Integers) -> Floats:
    """A median regression on today's flow, its last changes, the flows of the past weeks and months, and the season."""
    today = history.logs
    above_base = today - history.recent(7, "min")
    storm = np.column_stack([_changes(history, (1, 2)), above_base, np.sqrt(above_base)])
    slow = np.column_stack([history.recent(30, "min"), *(history.recent(days) for days in (7, 30, 90, 365))])
    level = history.standardised(today[:, None])
    seasonal = np.column_stack([level, above_base, today - history.recent(30)])
    by_season = (seasonal[:, :, None] * history.harmonics(1)[:, None]).reshape(len(today), -1)
    rise = storm[:, :1].clip(0)
    columns = [level, level**2, storm, rise, level * storm[:, -1:], today[:, None] - slow, by_season]
    return _learn(_fit_medians, history, origins, np.column_stack([*columns, history.harmonics(3), history.rainfall]))


def network(history: History, origins: Integers) -> Floats:
    """Its lags are the set that does best on the last quarter of the training days."""
    fit = partial(fit_network, units=6, penalty=30.0, steps=60)
    rows = _thinned(history.training, _MOST_ROWS // 3)
    early, late = np.split(rows, [3 * len(rows) // 4])

    def error(inputs: Floats) -> float:
        return float(
            np.abs(fit(inputs[early], _targets(history, early))(inputs[late]) - _targets(history, late)).mean()
        )

    inputs = min((np.column_stack([_state(history), _changes(history, lags)]) for lags in _LAG_SETS), key=error)
    return _learn(fit, history, origins, inputs)


def anfis(history: History, origins: Integers) -> Floats:
    """Three memberships on today's flow, and two on how far it stands above the week's lowest."""
    inputs = np.column_stack([_state(history), _changes(history, (1,))])
    return _learn(partial(fit_anfis, memberships=(3, 2)), history, origins, inputs)


def _state(history: History) -> Floats:
    past = np.column_stack([history.recent(7, "min"), history.recent(30), history.recent(90)])
    return np.column_stack([history.logs, history.logs[:, None] - past, history.harmonics(2), history.rainfall])


def _changes(history: History, lags: tuple[int, ...]) -> Floats:
    changes = [history.logs - history.lagged(min(lag, history.memory_days - 1)) for lag in lags]
    return np.reshape(changes, (len(lags), len(history.logs))).T


def _thinned(rows: Integers, most: int) -> Integers:
    return rows[:: -(-len(rows) // most)]


def _targets(history: History, rows: Integers) -> Floats:
    return history.outcomes[rows].reshape(len(rows), -1) - history.logs[rows, None]


def _learn(fit: Callable[[Floats, Floats], Fitted], history: History, origins: Integers, inputs: Floats) -> Floats:
    inputs, rows = history.standardised(inputs), _thinned(history.training, _MOST_ROWS)
    # On a day unlike any before, the flow changes as it did on the most extreme ones.
    held = inputs[origins].clip(inputs[rows].min(axis=0), inputs[rows].max(axis=0))
    change = fit(inputs[rows], _targets(history, rows))(held)
    return (history.logs[origins, None] + change).reshape(len(origins), *history.outcomes.shape[1:])


def _fit_medians(inputs: Floats, targets: Floats) -> Fitted:
    """Least absolute deviations with a ridge, by reweighted least squares: an exact solver takes seconds."""
    design = np.column_stack([np.ones(len(inputs)), inputs])
    ridge = np.diag(np.r_[0, np.full(inputs.shape[1], _RIDGE)])
    slopes = np.linalg.solve(design.T @ design + ridge, design.T @ targets)
    for column, target in enumerate(targets.T):
        for _ in range(_REWEIGHTINGS):
            weighted = design.T / np.maximum(np.abs(target - design @ slopes[:, column]), 0.02)
            slopes[:, column] = np.linalg.solve(weighted @ design + ridge, weighted @ target)
    return lambda others: slopes[0] + others @ slopes[1:]
