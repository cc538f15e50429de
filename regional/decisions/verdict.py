"""From the chance that a withdrawal is over a limit to one of three verdicts."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from regional.errors import InputError

WITHIN, TOO_CLOSE, OVER = "within_limit", "too_close_to_call", "over_limit"
VERDICTS = (WITHIN, TOO_CLOSE, OVER)
VERDICT_TEXT = {WITHIN: "within the limit", TOO_CLOSE: "too close to call", OVER: "over the limit"}

# So that the largest withdrawal at a confidence is itself within the limit, whatever the rounding.
_ROUNDING = 1e-9


def check_confidence(confidence: float) -> None:
    if not 0.5 < confidence < 1:
        raise InputError(f"confidence {confidence:g} must lie above 0.5 and below 1; write 90% as 0.9")


def least_chance(gauge_count: int) -> float:
    """The smallest chance that so many gauges can vouch for: Laplace's rule of succession after no failure."""
    return 1 / (gauge_count + 2)


def vouched(chance: ArrayLike, gauge_count: int) -> NDArray[np.float64]:
    """Chances held back from a certainty that the gauges cannot show."""
    least = least_chance(gauge_count)
    return np.clip(np.asarray(chance, dtype=float), least, 1 - least)


def verdict_ranks(chance_over: ArrayLike, confidence: float) -> NDArray[np.int64]:
    """Positions in `VERDICTS`, which run from best to worst. A chance that is unknown is too close to call."""
    chance = np.asarray(chance_over, dtype=float)
    return np.select([chance <= 1 - confidence + _ROUNDING, chance >= confidence - _ROUNDING], [0, 2], 1)
