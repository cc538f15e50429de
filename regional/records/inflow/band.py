"""An uncertainty band for a reconstructed inflow (after Hosseinpour 2014, equations 6.23 to 6.25)."""

import numpy as np
import pandas as pd

from regional.arrays import Floats, Integers
from regional.normal import Z90
from regional.records.inflow.smoother import windows

_NEARBY_DAYS = 7


def noise_left(kernel: Floats, noise: float) -> float:
    """The standard deviation that errors in storage keep after this filter; each enters two days, oppositely."""
    return noise * float(np.linalg.norm(np.diff(kernel, prepend=0, append=0)))


def random_error(flow: Floats, balance: Floats, days: Integers, kernel: Floats, noise: float) -> Floats:
    """The 90% half-width on these days, from the noise that is left and from the detail that was smoothed away.

    The thesis perturbs the inputs and solves again; for a linear filter the spread is known exactly. It leaves out
    the second part, which is the larger in a storm. That is taken as whatever the reconstruction misses of the
    balance on nearby days beyond what noise explains.
    """
    one_day = np.eye(len(kernel))[len(kernel) // 2]
    missed = pd.Series((flow - balance) ** 2).rolling(_NEARBY_DAYS, center=True, min_periods=1).mean().to_numpy()
    detail = np.maximum(missed[days] - noise_left(kernel - one_day, noise) ** 2, 0)
    # Beside a gap the window is cut short, and the reading at its end is not cancelled by the next.
    cut = np.isnan(windows(balance)[days]) @ kernel
    left = noise_left(kernel, noise) ** 2 + (cut * noise_left(one_day, noise)) ** 2
    return Z90 * np.sqrt(left + detail)
