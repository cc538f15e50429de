"""Travel time against the prior flow and the size of a release: five models, cross-validated on every event."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from regional.arrays import Floats
from regional.forecast.hindcast import point_scores
from regional.records.extension.anfis import fit_anfis
from regional.records.extension.network import Fitted, fit_network

FEWEST_EVENTS = 10
_FOLDS = 8
_EVENTS_PER_CELL = 5
# Another model replaces the power law only if its error is under this share of the law's.
_CLEAR_GAIN = 0.9

# Takes events × (prior flow, size) and their hours.
Fit = Callable[[Floats, Floats], Fitted]


def linear(flows: Floats, hours: Floats) -> Fitted:
    mean = flows.mean(axis=0)
    # The cut-off leaves out an input that all but never changes, such as the size of a release that is always the same.
    slopes = np.linalg.lstsq(flows - mean, hours - hours.mean(), rcond=0.01)[0]
    return lambda others: hours.mean() + (others - mean) @ slopes


def _on_logs(fit: Fit) -> Fit:
    def fitted(flows: Floats, hours: Floats) -> Fitted:
        offset = np.where(flows.min(axis=0) > 0, 0.0, 0.01 * flows.mean())
        model = fit(np.log(flows + offset), np.log(hours))
        return lambda others: np.exp(model(np.log(np.maximum(others + offset, 1e-3 * flows.mean()))))

    return fitted


def look_up_table(flows: Floats, hours: Floats) -> pd.DataFrame:
    """The median hours in classes of prior flow, each halved by size. A class holds its upper bounds."""
    events, rows = pd.DataFrame({"prior": flows[:, 0], "size": flows[:, 1], "hours": hours}), []

    def classes(part: pd.DataFrame, column: str, count: int) -> list[tuple[float, pd.DataFrame]]:
        tops = np.unique(np.quantile(part[column], np.arange(1, count + 1) / count, method="lower"))
        return [(tops[at], members) for at, members in part.groupby(np.searchsorted(tops, part[column]))]

    for prior, part in classes(events, "prior", int(np.clip(len(events) // (2 * _EVENTS_PER_CELL), 2, 5))):
        for size, cell in classes(part, "size", 2 if len(part) >= 2 * _EVENTS_PER_CELL else 1):
            rows.append((prior, size, len(cell), cell["hours"].median()))
    return pd.DataFrame(rows, columns=["prior_flow_to", "release_to", "events", "hours"])


def look_up(flows: Floats, hours: Floats) -> Fitted:
    priors, sizes, _, medians = look_up_table(flows, hours).to_numpy().T

    def cell(prior: float, size: float) -> float:
        rows = np.flatnonzero(priors == priors[np.searchsorted(priors[:-1], prior)])
        return medians[rows[np.searchsorted(sizes[rows][:-1], size)]]

    return lambda others: np.array([cell(*event) for event in others])


MODELS: dict[str, Fit] = {
    "power_law": _on_logs(linear),
    "look_up": look_up,
    "linear": linear,
    "network": _on_logs(lambda flows, hours: fit_network(flows, hours, units=2, penalty=0.3)),
    "anfis": _on_logs(lambda flows, hours: fit_anfis(flows, hours, (3, 2))),
}


@dataclass(frozen=True, eq=False)
class TravelModel:
    """`left_out` has each model's hours for each event, from a fit without that event's eighth of the record."""

    flows: Floats
    hours: Floats
    step_hours: float
    left_out: pd.DataFrame

    @classmethod
    def fit(cls, flows: Floats, hours: Floats, step_hours: float) -> Self:
        fold = _folds(len(hours))
        left_out = {
            name: np.concatenate(
                [_hours(name, flows[fold != at], hours[fold != at], flows[fold == at]) for at in range(_FOLDS)]
            )
            for name in MODELS
        }
        return cls(flows, hours, step_hours, pd.DataFrame(left_out))

    def scores(self) -> pd.DataFrame:
        """An event's interval comes from the errors of the other folds."""
        fold, rows = _folds(len(self.hours)), []
        for name, column in self.left_out.items():
            found = column.to_numpy()
            lower, upper = np.hstack([self._band(name, found[fold == at], fold != at) for at in range(_FOLDS)])
            scores = point_scores(self.hours, found)
            close, inside = np.abs(found / self.hours - 1) <= 0.1, (lower <= self.hours) & (self.hours <= upper)
            rows.append((name, scores["arep_pct"], scores["rmse"], scores["r"], close.mean(), inside.mean()))
        return pd.DataFrame(rows, columns=["model", "arep_pct", "rmse_hours", "r", "within_tenth", "coverage"])

    def best(self) -> str:
        errors = self.left_out.div(self.hours, axis=0).sub(1).abs().mean()
        return str(errors.idxmin()) if errors.min() < _CLEAR_GAIN * errors["power_law"] else "power_law"

    def predict(self, name: str, prior_flow: float, release: float) -> tuple[float, float, float]:
        """Hours, and their 90% interval."""
        hours = _hours(name, self.flows, self.hours, np.array([[prior_flow, release]]))
        lower, upper = self._band(name, hours, np.ones(len(self.hours), bool))[:, 0]
        return float(hours[0]), float(lower), float(upper)

    def has_seen(self, prior_flow: float, release: float) -> bool:
        """Whether each lies in its range, and some event was within a factor of two of both."""
        asked = np.array([prior_flow, release])
        near = ((self.flows <= 2 * asked) & (asked <= 2 * self.flows)).all(axis=1)
        return bool(near.any() and (self.flows.min(axis=0) <= asked).all() and (asked <= self.flows.max(axis=0)).all())

    def _band(self, name: str, hours: Floats, events: np.ndarray) -> Floats:
        """The conformal bound on these events' log errors, and never less than half a step of the records."""
        errors = np.sort(np.abs(np.log(self.left_out[name].to_numpy() / self.hours))[events])
        factor = np.exp(errors[min(int(np.ceil(0.9 * (len(errors) + 1))), len(errors)) - 1])
        half = self.step_hours / 2
        return np.array([np.minimum(hours / factor, hours - half).clip(0), np.maximum(hours * factor, hours + half)])


def _folds(count: int) -> np.ndarray:
    return np.arange(count) * _FOLDS // count


def _hours(name: str, flows: Floats, hours: Floats, asked: Floats) -> Floats:
    """Far outside the events a line may pass zero, and a learner run wild."""
    return MODELS[name](flows, hours)(asked).clip(hours.min() / 3, hours.max() * 3)
