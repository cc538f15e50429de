"""What an outlook has to beat."""

import numpy as np

from regional.arrays import Floats, Integers
from regional.forecast.history import YEAR_DAYS, History

SEASON_HALF_WIDTH_DAYS = 15


def persistence(history: History, origins: Integers) -> Floats:
    """Today's flow stays."""
    return history.logs[origins, None, None] + np.zeros(history.outcomes.shape[1:])


def recession(history: History, origins: Integers) -> Floats:
    """No rain falls: the flow drops by the median ratio of the falling days under the median flow."""
    today, tomorrow = history.values[history.training], history.values[history.training + 1]
    falling = (tomorrow < today) & (today <= np.median(history.flowing))
    ratio = np.median(tomorrow[falling] / today[falling]) if falling.any() else 1.0
    return history.summarise(history.values[origins, None] * ratio ** np.arange(1, history.horizons[-1] + 1))


def climatology(history: History, origins: Integers) -> Floats:
    """The median of what followed the same time of year."""
    _, first, day = np.unique(_day_of_year(history, origins), return_index=True, return_inverse=True)
    seasons = [in_season(history, origin) for origin in origins[first]]
    return np.array([np.median(history.outcomes[rows if len(rows) else history.training], 0) for rows in seasons])[day]


def in_season(history: History, origin: int) -> Integers:
    """The training days at the same time of year."""
    apart = np.abs(_day_of_year(history, history.training) - _day_of_year(history, origin))
    return history.training[np.minimum(apart, YEAR_DAYS - apart) <= SEASON_HALF_WIDTH_DAYS]


def _day_of_year(history: History, days: Integers | int) -> Floats:
    return np.floor(history.angle[days] / (2 * np.pi) % 1 * YEAR_DAYS + 1e-6)
