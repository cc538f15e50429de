"""Latin-hypercube, one-at-a-time sensitivity (van Griensven et al. 2006)."""

from collections.abc import Callable

import numpy as np

from regional.arrays import Floats

_STEP = 0.05


def lh_oat(output: Callable[[Floats], Floats], size: int, points: int = 40, seed: int = 0) -> Floats:
    """Each parameter's mean effect: the percentage change in a positive output, for a step as wide as its range.

    `output` takes members × positions in the unit cube. The steps are 5% of the range, towards its middle.
    """
    rng = np.random.default_rng(seed)
    strata = rng.permuted(np.tile(np.arange(points), (size, 1)), axis=1).T
    effects = []
    for point in (strata + rng.random(strata.shape)) / points:
        values = output(np.vstack([point, point + np.diag(np.where(point < 0.5, _STEP, -_STEP))]))
        effects.append(np.abs(values[1:] - values[0]) / np.maximum(np.abs(values[1:] + values[0]) / 2, 1e-300))
    return 100 / _STEP * np.mean(effects, axis=0)
