"""Sample L-moments (Hosking 1990), for many samples at once."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from regional.arrays import Floats, Mask

# Five values are the fewest that give all of l1 to t5.
LEAST_SAMPLE = 5


@dataclass(frozen=True)
class LMoments:
    """The size, mean, L-scale and L-moment ratios of each sample; NaN where a sample cannot give one."""

    n: Floats
    l1: Floats
    l2: Floats
    t3: Floats
    t4: Floats
    t5: Floats

    @classmethod
    def of(
        cls,
        l1: ArrayLike,
        l2: ArrayLike,
        t3: ArrayLike = np.nan,
        t4: ArrayLike = np.nan,
        t5: ArrayLike = np.nan,
        *,
        n: ArrayLike = np.nan,
    ) -> Self:
        """From known values, which are broadcast together."""
        return cls(*np.broadcast_arrays(*(np.asarray(part, dtype=float) for part in (n, l1, l2, t3, t4, t5))))

    def __len__(self) -> int:
        return len(self.l1)

    @property
    def t(self) -> Floats:
        """L-CV."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.l2 / self.l1

    @property
    def usable(self) -> Mask:
        """Where a sample is long and varied enough to be fitted or pooled."""
        return (self.n >= LEAST_SAMPLE) & (self.l2 > 0) & (self.l1 != 0)

    def take(self, rows: ArrayLike) -> Self:
        rows = np.asarray(rows)
        return type(self)(*(part[rows] for part in (self.n, self.l1, self.l2, self.t3, self.t4, self.t5)))

    def pooled(self, weights: ArrayLike | None = None) -> Self:
        """The regional average ratios, with a mean of 1. Sites that are not `usable` have no weight.

        The weights are the record lengths unless given; a row of them per group pools many groups at once.
        """
        usable = self.usable
        shares = np.where(usable, self.n if weights is None else weights, 0.0)
        ratios = np.where(usable, [self.t, self.t3, self.t4, self.t5], 0.0)
        with np.errstate(invalid="ignore"):
            t, t3, t4, t5 = ((shares * ratio).sum(axis=-1) / shares.sum(axis=-1) for ratio in ratios)
        return self.of(1.0, t, t3, t4, t5, n=((shares > 0) * self.n).sum(axis=-1))


@lru_cache(maxsize=1024)
def order_weights(n: int) -> Floats:
    """The matrix that turns a sorted sample into l1 to l5; a row is NaN where n is too small for it.

    Its rows are the discrete Legendre polynomials over the ranks.
    """
    ranks = 2.0 * np.arange(n) - (n - 1)
    rows = np.full((5, n), np.nan)
    rows[0] = 1.0
    for r in range(1, min(n, 5)):
        earlier = (r - 1) * (n + r - 1) * rows[r - 2] if r > 1 else 0.0
        rows[r] = ((2 * r - 1) * ranks * rows[r - 1] - earlier) / (r * (n - r))
    rows /= n
    rows.flags.writeable = False
    return rows


def sample_lmoments(values: ArrayLike) -> LMoments:
    """The unbiased L-moments of each column, leaving out NaN.

    >>> float(sample_lmoments([1.0, 2.0, 4.0]).l2)
    1.0
    """
    samples = np.asarray(values, dtype=float)
    shape = samples.shape[1:]
    ordered = np.sort(samples.reshape(len(samples), int(np.prod(shape))), axis=0)
    sizes = np.count_nonzero(~np.isnan(ordered), axis=0)
    moments = np.full((5, len(sizes)), np.nan)
    for n in np.unique(sizes[sizes > 0]):
        columns = sizes == n
        # Measuring from the least value keeps the digits of a large offset, and gives a constant sample l2 = 0.
        least = ordered[0, columns]
        moments[:, columns] = order_weights(int(n)) @ (ordered[:n, columns] - least)
        moments[0, columns] += least
    with np.errstate(divide="ignore", invalid="ignore"):
        moments[2:] /= moments[1]
    return LMoments(*(part.reshape(shape) for part in (sizes.astype(float), *moments)))
