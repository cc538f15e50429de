"""Tells the numbers that stand for a gap from real flows, which may be a little under zero."""

import numpy as np
from numpy.typing import NDArray

_NINES = (999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 9999.999, 99999, 99999.9, 999999, 9999999)
_CODES = (1, 2, 9, 9.9, 9.99, 9.999, 0.999, 1.2345, 88, 99, 99.9, 99.99, 99.999, 100, 777, 888, 901, 902, 9998, *_NINES)


def _negative_codes(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """A river that a tide or a wind turns back gives many different small flows; a code is always alike."""
    negative = values < 0
    if not negative.any() or not (flows := values[values > 0]).size:
        return negative
    sizes, which, counts = np.unique(-values[negative], return_inverse=True, return_counts=True)
    coded = np.isin(sizes.astype(np.float32), np.array(_CODES, np.float32))
    real = ~coded & (sizes <= flows.max())
    if real.sum() >= 3:
        real |= coded & (sizes <= sizes[real].max()) & (counts <= 3 * counts[real].max())
    else:
        real &= (sizes != np.round(sizes)) & (sizes <= np.median(flows) * np.where(counts > 2, 0.05, 0.5))
    negative[negative] = ~real[which]
    return negative


def placeholders(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """A river can flow at 9999 cfs, so such a number counts only far above all the record's other flows."""
    nines = np.isin(values, _NINES)
    if nines.any():
        others = values[~nines & (values >= 0)]
        nines &= values > 3 * others.max() if others.size else False
    return nines | _negative_codes(np.where(nines, np.nan, values))
