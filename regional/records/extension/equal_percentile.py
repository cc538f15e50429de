"""Duration-curve transfer between two gauges (Hughes and Smakhtin 1996)."""

import numpy as np

from regional.arrays import Floats


def equal_percentile(target: Floats, donor: Floats) -> Floats:
    """The target's flow that is exceeded as often as the donor's, both curves coming from the days they share.

    Tied donor flows, zeros among them, give the median of the target flows of the same ranks. Beyond either end of
    the donor's curve, the target keeps the ratio to the donor that it has there.
    """
    both = ~np.isnan(target + donor)
    levels, first, ties = np.unique(np.sort(donor[both]), return_index=True, return_counts=True)
    matched = np.sort(target[both])[first + ties // 2]
    estimate = np.interp(donor, levels, matched)
    for beyond, end in ((donor < levels[0], 0), (donor > levels[-1], -1)):
        estimate[beyond] = donor[beyond] / levels[end] * matched[end]
    return estimate
