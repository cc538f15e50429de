"""The rainfall-runoff model, corrected to today's flow and run on past years' weather."""

from dataclasses import replace

import numpy as np

from regional.arrays import Floats, Integers
from regional.errors import InputError
from regional.forecast.history import YEAR_DAYS, History
from regional.runoff.forcing import Forcing

_LEAD_IN_DAYS = 730
_MOST_YEARS = 16
_MM_KM2_PER_M3S = 86.4


def runoff(history: History, origins: Integers) -> Floats:
    """The median over the years. Today's error fades as the model's errors did on the fitted days."""
    from regional.runoff.calibration import WARM_UP_DAYS, calibrate  # numba is slow to import

    if history.weather is None or history.area_km2 is None or history.lat is None:
        raise InputError("the runoff method needs a flow file with --weather, --area-km2 and --lat")
    known = np.flatnonzero(history.weather["precipitation_mm"].notna())
    first, fitted = known[0], slice(known[0], min(history.fitted_days, known[-1] + 1))
    weather, per_mm = history.weather.iloc[first : known[-1] + 1], history.area_km2 / _MM_KM2_PER_M3S
    past = Forcing.from_table(history.weather.iloc[fitted], history.lat)
    if len(past) < 3 * YEAR_DAYS:
        raise InputError(f"the runoff method needs three years of weather to fit on, and has {len(past)} days")
    forcing = replace(Forcing.from_table(weather, history.lat), annual_snow_mm=past.annual_snow_mm)
    fit, scale = calibrate(past, history.flow.iloc[fitted] / per_mm), history.scale
    error = (scale.forward(history.values[fitted]) - scale.forward(per_mm * fit.run(past)))[WARM_UP_DAYS:]
    ahead = np.arange(1, history.horizons[-1] + 1)
    variance = np.nanmean(error**2) + 1e-12
    kept = np.clip([np.nanmean(error[days:] * error[:-days]) / variance for days in ahead], 0, 1)

    def median(origin: int) -> Floats:
        today = origin - first
        starts = today + np.round(YEAR_DAYS * np.arange(-(today // 365) - 1, len(past) // 365 + 1)).astype(int)
        starts = starts[(starts >= 0) & (starts + len(ahead) < len(past)) & (starts != today)][-_MOST_YEARS:]
        lead_in = np.tile(np.arange(max(today - _LEAD_IN_DAYS, 0), today + 1), (len(starts), 1))
        runs = fit.run(forcing.take(np.hstack([lead_in, starts[:, None] + ahead])))
        logs = scale.forward(per_mm * runs[:, -len(ahead) - 1 :])
        return np.median(history.summarise(scale.back(logs[:, 1:] + kept * (history.logs[origin] - logs[0, 0]))), 0)

    return np.array([median(origin) for origin in origins])
