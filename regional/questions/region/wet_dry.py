"""The wet-dry and dry-wet schemes with the weather: runoff models say how the years under test differ."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gis.routing.runner import Runner
from regional.building.runoff import calibrate_donors, calibration_method, donor_shares
from regional.model.climate.response import scaled
from regional.model.climate.wet_dry import Foreseen, foresee, left_out_flows
from regional.model.cross_validation import NUMBERS, CrossValidation, judged, left_out_rows
from regional.progress import Progress
from regional.records.index import LowFlowIndex
from regional.store.store import Store
from regional.validation.differential import ClimateSplit

NOTE = (
    "Each estimate is scaled to the years under test by other gauges' runoff models, run on the gauge's weather. They "
    "were calibrated again, on the years learnt from alone."
)


def foreseen_by_weather(
    store: Store, split: ClimateSplit, indices: Sequence[LowFlowIndex], progress: Progress | None
) -> Foreseen:
    gauges, weather, daily = split.gauges, store.runoff.weather, store.daily
    assert daily is not None
    observed = (
        daily if store.filled is None else daily.mask(store.filled.reindex(columns=daily.columns, fill_value=False))
    )
    method = calibration_method(store.manifest.settings["weather"], store.seed)
    shares, runner = donor_shares(weather, gauges, store.terrain), Runner(None, progress)
    models, _ = calibrate_donors(gauges, observed, weather, shares, method, runner, years=split.years[0])
    return foresee(left_out_flows(models, gauges, shares), gauges, split.years, indices)


def rows_with_weather(
    split: ClimateSplit, foreseen: Foreseen, indices: Sequence[LowFlowIndex], method: str, scheme: str, seed: int
) -> pd.DataFrame:
    found = {name: np.empty(split.observed.shape) for name in NUMBERS}
    for tested, model in CrossValidation(split.gauges, indices, method, seed).folds(scheme):
        flow = model.distribution(split.gauges.sites.take(tested))[0]
        flow = scaled(flow, foreseen.log_ratio[tested], foreseen.error[tested]).in_order(indices)
        for name, numbers in judged(flow, split.observed[tested]).items():
            found[name][tested] = numbers
    return left_out_rows(split.gauges, indices, method, found)
