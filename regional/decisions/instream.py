"""What stays in the stream: the dilution of an effluent, and the days below an environmental flow."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from regional.decisions.permit import DaysBelow
from regional.decisions.quantities import Range
from regional.estimators.curves.interpolation import SCORES, flow_at_score

_DAYS_A_YEAR = 365.25
_GRID = np.linspace(SCORES[-1], SCORES[0], 1500)


def dilution(stream: Range, net_taking: float, effluent: float) -> Range:
    """Parts of fully mixed flow for each part of effluent; 1 where the stream is dry.

    >>> dilution(Range(1.0, 0.25, 2.0), net_taking=0.5, effluent=0.125)
    Range(value=5.0, lower=1.0, upper=13.0)
    """
    return Range(*(1 + max(flow - net_taking, 0) / effluent for flow in (stream.value, stream.lower, stream.upper)))


def days_below(fdc: pd.DataFrame, threshold: Range, net_upstream: float, withdrawal: float) -> DaysBelow:
    """Days a year on which the natural flow, less the takings, is under the threshold.

    The bounds are read off the duration curve's own. A threshold that is itself an index of the stream errs with the
    curve, so the low curve meets the low threshold.
    """

    def days(taken: float) -> Range:
        counts = [_days_under(fdc[bound], getattr(threshold, bound), taken) for bound in ("value", "lower", "upper")]
        return Range(counts[0], min(counts), max(counts))

    return DaysBelow(threshold.value, days(net_upstream), days(net_upstream + withdrawal))


def _days_under(curve: pd.Series, threshold: float, taken: float) -> float:
    """Where the threshold is zero, the days on which the takings want more than there is."""
    under = np.count_nonzero(flow_at_score(curve, _GRID) < threshold + taken)
    if under in (0, len(_GRID)):
        return _DAYS_A_YEAR if under else 0.0
    return float(_DAYS_A_YEAR * ndtr(_GRID[under - 1 : under + 1].mean()))
