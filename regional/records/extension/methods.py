"""The ways to estimate a record from its donors, by name.

Each takes the record and its donors (days × donors, best first) in m³/s, NaN where missing, and gives an estimate
for every day on which some donor has a flow.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from regional.arrays import Floats
from regional.errors import InputError
from regional.records.extension.equal_percentile import equal_percentile
from regional.records.extension.fusion import fuse, persistence, smoothed_error
from regional.records.extension.logs import LogScale, log_flows
from regional.records.extension.move import move1, move3
from regional.records.extension.regression import gamma_glm, log_anfis, log_network, log_regression

Method = Callable[[Floats, Floats], Floats]

MIN_OVERLAP_DAYS = 365


def _on_logs(line: Method, target: Floats, donor: Floats) -> Floats:
    scale = LogScale.of(target)
    return scale.back(line(scale.forward(target), log_flows(donor)))


def _from_best_donor(method: Method, target: Floats, donors: Floats) -> Floats:
    """Each day comes from the best donor that has it."""
    estimate = np.full(len(target), np.nan)
    for donor in donors.T:
        estimate = np.where(np.isnan(estimate), method(target, donor), estimate)
    return estimate


def _from_all_donors(method: Method, target: Floats, donors: Floats) -> Floats:
    """Fit once for each set of donors that report together, less the worst while they share too few days."""
    estimate = np.full(len(target), np.nan)
    present = ~np.isnan(donors)
    pattern = present @ 2 ** np.arange(donors.shape[1])
    for code in np.unique(pattern[pattern > 0]):
        days = pattern == code
        columns = np.flatnonzero(present[days.argmax()])
        while len(columns) > 1 and (present[:, columns].all(axis=1) & ~np.isnan(target)).sum() < MIN_OVERLAP_DAYS:
            columns = columns[:-1]
        estimate[days] = method(target, donors[:, columns])[days]
    return estimate


def _kalman(target: Floats, donors: Floats) -> Floats:
    scale = LogScale.of(target)
    logs = scale.forward(target)
    transferred = np.column_stack([equal_percentile(target, donor) for donor in donors.T])
    # A donor may run dry where the record never has; its logarithm still has to be finite.
    sources = scale.forward(np.maximum(transferred, np.nanmin(target) / 10))

    def fused(logs: Floats, sources: Floats) -> Floats:
        # An average varies less than its terms, and would lift the low flows; the record's curve restores the spread.
        return scale.forward(equal_percentile(target, np.exp(fuse(logs, sources))))

    estimate = _from_all_donors(fused, logs, sources)
    error = logs - estimate
    return scale.back(estimate + smoothed_error(error, persistence(error)))


_METHODS: dict[str, Method] = {
    "move1": partial(_from_best_donor, partial(_on_logs, move1)),
    "move3": partial(_from_best_donor, partial(_on_logs, move3)),
    "regression": partial(_from_all_donors, log_regression),
    "glm": partial(_from_all_donors, gamma_glm),
    "network": partial(_from_all_donors, log_network),
    "anfis": partial(_from_all_donors, log_anfis),
    "duration_curve": partial(_from_best_donor, equal_percentile),
    "kalman": _kalman,
}
METHOD_NAMES = tuple(_METHODS)
SHRINKING_METHODS = ("regression", "glm", "network", "anfis")


def method_named(name: str) -> Method:
    if name not in _METHODS:
        raise InputError(f"{name!r} is not a way to fill a record; choose one of {', '.join(METHOD_NAMES)}")
    return _METHODS[name]
