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
    further = [index for index in dict.fromkeys(indices) if index not in known]
    names = pd.Index([index.name for index in (*known, *further)])
    tables = {
        part: np.hstack([getattr(prediction, part), getattr(wider, part)[names[len(known) :]]])
        for part in ("value", "lower", "upper", "zero_chance")
    }
    for column, index in enumerate(further, len(known)):
        below = [at for at, other in enumerate(known) if at_most(other, index)]
        above = [at for at, other in enumerate(known) if at_most(index, other)]
        for part, table in tables.items():
            floors, ceilings = (above, below) if part == "zero_chance" else (below, above)
            floor = np.fmax.reduce(table[:, floors], axis=1, initial=0.0)
            table[:, column] = np.clip(
                table[:, column], floor, np.fmin.reduce(table[:, ceilings], axis=1, initial=np.inf)
            )
        known.append(index)
    return replace(prediction, **{part: pd.DataFrame(table, sites.ids, names) for part, table in tables.items()})
