"""Scores outlooks by rolling origin: fitted on the early years, and issued from day after day of the later ones."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from regional.arrays import Floats, Integers
from regional.errors import InputError
from regional.forecast.ensemble import Ensemble, forecast, whole_weeks
from regional.forecast.history import DAY, LEADS_DAYS, WEEK, WEEK_DAYS, History
from regional.forecast.issuing import check_length
from regional.forecast.methods import BASELINES
from regional.validation.series_scores import log_offset, nse

ISSUED_EVERY_DAYS = 3
QUANTITIES = {"day": DAY, "mean7": WEEK}
_FEWEST_ORIGINS = 10
_MOST_ORIGINS = 2500


def later_origins(history: History, months: Sequence[int] = range(1, 13)) -> Integers:
    """Days after the fitted ones, in these months, with a whole week before them and a whole month after."""
    week = history.flow.rolling(WEEK_DAYS).sum().to_numpy()
    whole = ~np.isnan(week + history.outcomes.sum(axis=(1, 2)) + history.rainfall.sum(axis=1))
    days = np.flatnonzero(whole & history.flow.index.month.isin(months))
    days = days[days >= history.fitted_days]
    return days[:: max(ISSUED_EVERY_DAYS, -(-len(days) // _MOST_ORIGINS))]


def observed_after(history: History, origins: Integers) -> Floats:
    return whole_weeks(history, origins, history.scale.back(history.outcomes[origins, None]))[:, 0]


def hindcast(history: History, methods: Iterable[str], months: Sequence[int] = range(1, 13)) -> pd.DataFrame:
    """A row for each method, quantity and lead. The baselines are always among the methods."""
    check_length(history)
    origins = later_origins(history, months)
    if len(origins) < _FEWEST_ORIGINS:
        raise InputError("too few days are left to score after the fitted years; fit to an earlier day")
    observed, offset = observed_after(history, origins), log_offset(history.values)
    tables = {
        method: score_ensemble(observed, forecast(history, method, origins), offset)
        for method in dict.fromkeys([*methods, *BASELINES])
    }
    for table in tables.values():
        for baseline in ("persistence", "climatology"):
            table[f"over_{baseline}"] = table["log_error"] / tables[baseline]["log_error"].replace(0, np.nan)
    return pd.concat(tables, names=["method", None]).reset_index(level=0).reset_index(drop=True)


def score_ensemble(observed: Floats, found: Ensemble, offset: float) -> pd.DataFrame:
    """`offset` is added before taking logarithms, so that dry days are scored."""
    (lower, upper), rows = found.interval(), []
    # The way through the logarithm and back must not put a flow outside an interval that ends on it.
    inside = (lower <= observed * (1 + 1e-9)) & (observed <= upper * (1 + 1e-9))
    for name, quantity in QUANTITIES.items():
        for at, lead in enumerate(LEADS_DAYS):
            truth, value, members = (each[..., quantity, at] for each in (observed, found.value, found.members))
            logs = np.log(truth + offset)
            scores = {
                "outlooks": len(truth),
                "log_error": np.abs(np.log(value + offset) - logs).mean(),
                "crps": crps(truth, members),
                "log_crps": crps(logs, np.log(members + offset)),
                "coverage": inside[:, quantity, at].mean(),
                "log_nse": nse(logs, np.log(value + offset)),
            }
            rows.append({"quantity": name, "lead_days": lead, **scores, **point_scores(truth, value)})
    return pd.DataFrame(rows)


def crps(observed: Floats, members: Floats) -> float:
    """The mean continuous ranked probability score of cases × members: E|X − y| − E|X − X′| / 2."""
    count = members.shape[1]
    spread = np.sort(members, axis=1) @ (2 * np.arange(count) + 1 - count) / count**2
    return float(np.mean(np.abs(members - observed[:, None]).mean(axis=1) - spread))


def point_scores(observed: Floats, value: Floats) -> dict[str, float]:
    """Elabd's scores. The two relative ones leave out the dry days."""
    error, mean, wet = value - observed, observed.mean(), observed > 0
    relative, varies = error[wet] / observed[wet], np.ptp(observed) > 0
    potential = (np.abs(observed - mean) + np.abs(value - mean)) ** 2
    spread = np.mean((observed[wet] / mean - 1) ** 2) if varies else np.nan
    return {
        "r": np.corrcoef(observed, value)[0, 1] if varies and np.ptp(value) > 0 else np.nan,
        "rmse": np.sqrt(np.mean(error**2)),
        "arep_pct": 100 * np.abs(relative).mean() if wet.any() else np.nan,
        "nse": nse(observed, value),
        "relative_nse": 1 - np.mean(relative**2) / spread if varies else np.nan,
        "agreement": 1 - np.sum(error**2) / potential.sum() if varies else np.nan,
    }
