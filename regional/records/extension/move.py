"""Maintenance of variance extension: lines that keep the spread which least squares would shrink."""

import numpy as np

from regional.arrays import Floats


def move1(target: Floats, donor: Floats) -> Floats:
    """ŷ = ȳ + sign(r) · (s_y / s_x) · (x − x̄), from the days that both have (Hirsch 1982)."""
    both = ~np.isnan(target + donor)
    x, y = donor[both], target[both]
    slope = np.copysign(y.std() / x.std(), np.cov(x, y)[0, 1])
    return y.mean() + slope * (donor - x.mean())


def move3(target: Floats, donor: Floats) -> Floats:
    """The line that gives the whole record the Matalas-Jacobs mean and variance (Vogel and Stedinger 1985).

    Where no such line exists, as when there is one day to fill, this is MOVE.1.
    """
    both = ~np.isnan(target + donor)
    x1, y1, x2 = donor[both], target[both], donor[np.isnan(target) & ~np.isnan(donor)]
    n1, n2 = len(x1), len(x2)
    if n1 <= 4 or n2 <= 1 or np.ptp(x2) == 0:
        return move1(target, donor)
    n = n1 + n2
    (var_x1, covariance), (_, var_y1) = np.cov(x1, y1)
    beta, var_x2, shift = covariance / var_x1, x2.var(ddof=1), x2.mean() - x1.mean()
    alpha2 = n2 * (n1 - 4) * (n1 - 1) / ((n2 - 1) * (n1 - 3) * (n1 - 2))
    mean = y1.mean() + n2 / n * beta * shift
    squares = (
        (n1 - 1) * var_y1
        + (n2 - 1) * (beta**2 * var_x2 + alpha2 * (var_y1 - beta * covariance))
        + n1 * n2 / n * (beta * shift) ** 2
    )
    intercept = (n * mean - n1 * y1.mean()) / n2
    left = squares - (n1 - 1) * var_y1 - n1 * (y1.mean() - mean) ** 2 - n2 * (intercept - mean) ** 2
    if left <= 0:
        return move1(target, donor)
    return intercept + np.copysign(np.sqrt(left / ((n2 - 1) * var_x2)), beta) * (donor - x2.mean())
