"""The one path from sites to numbers, taken by a query, a batch and the service alike."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from regional.model.climate.response import Changed
from regional.model.climate.scenario import Scenario
from regional.model.order import at_most
from regional.model.regional_model import Prediction, RegionalModel
from regional.questions.site.measurements import Measurements
from regional.records.index import IndexNames, LowFlowIndex
from regional.sites import Sites
from regional.store.store import Store


def model_of(
    store: Store,
    method: str | None,
    indices: IndexNames,
    measurements: Measurements | None,
    scenario: Scenario | None = None,
) -> RegionalModel:
    model = store.model(method, indices)
    model = model if measurements is None else measurements.on(model)
    return model if scenario is None else model.with_scenario(Changed(scenario, store.responses))


def predict(
    store: Store,
    sites: Sites,
    method: str,
    indices: Sequence[LowFlowIndex],
    measurements: Measurements | None = None,
    scenario: Scenario | None = None,
) -> Prediction:
    """The study's own indices and any others.

    Asking for another index never moves the study's own; the other is held in order between them.
    """
    model = model_of(store, method, None, measurements, scenario)
    prediction = model.predict(sites)
    known = list(model.indices)
    if all(index in known for index in indices):
        return prediction
    wider = model_of(store, method, indices, measurements, scenario).predict(sites)
    tables = {part: getattr(prediction, part).copy() for part in ("value", "lower", "upper", "zero_chance")}
    for index in (index for index in indices if index not in known):
        below = [other.name for other in known if at_most(other, index)]
        above = [other.name for other in known if at_most(index, other)]
        for part, table in tables.items():
            floor, ceiling = (above, below) if part == "zero_chance" else (below, above)
            table[index.name] = _between(getattr(wider, part)[index.name], table[floor], table[ceiling])
        known.append(index)
    return replace(prediction, **tables)


def _between(values: pd.Series, floors: pd.DataFrame, ceilings: pd.DataFrame) -> np.ndarray:
    floor = np.fmax.reduce(floors.to_numpy(dtype=float), axis=1, initial=0.0)
    ceiling = np.fmin.reduce(ceilings.to_numpy(dtype=float), axis=1, initial=np.inf)
    return np.clip(values.to_numpy(), floor, ceiling)
