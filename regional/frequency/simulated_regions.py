"""Simulates the L-moment ratios of homogeneous regions, which is nearly all the work of the H and Z tests.

Three things make it quick, with no compiler to wait for. Uniform samples are drawn already sorted. Each value is
kept as a row number in a table of probabilities, so the quantile function runs once per row and not once per value.
And the rows do not depend on the distribution, so the next region uses them again.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import count

import numpy as np
from numpy.typing import NDArray

from regional.arrays import Singles
from regional.frequency.distributions import Distribution
from regional.frequency.lmoments import order_weights

# The table has a row for each 0.8% step in −ln U, which is as fine in both tails as in the middle. The row is the
# leading bits of that number in single precision: its exponent, and seven bits of its fraction.
_DROPPED_BITS = 16
_FIRST_ROW, _LAST_ROW = (np.array([2.0**-32, 2.0**5], dtype=np.float32).view(np.uint32) >> _DROPPED_BITS).tolist()
_MIDPOINTS = (2 * np.arange(_FIRST_ROW, _LAST_ROW, dtype=np.uint32) + 1) << (_DROPPED_BITS - 1)
_PROBABILITIES = np.exp(-_MIDPOINTS.view(np.float32).astype(float))

# Larger samples are drawn afresh each time, which holds the cache under 100 MB.
_LARGEST_KEPT = 75_000


@lru_cache(maxsize=256)
def _weights(n: int) -> tuple[Singles, Singles]:
    """The matrices that turn n logarithms into a sorted sample, and a sorted sample into l1 to l4."""
    return np.triu(np.tile(-1 / np.arange(1, n + 1, dtype=np.float32), (n, 1))), order_weights(n)[:4].astype(np.float32)


def _draw_rows(n: int, repeat: int, simulations: int, seed: int) -> NDArray[np.uint16]:
    """Sorted uniform samples as rank × simulation, by Rényi's ln U(i) = Σ ln V(j) / j over j ≥ i."""
    words = np.random.SFC64([seed, n, repeat]).random_raw(n * simulations // 4 + 1).view(np.uint16)
    uniform = words[: n * simulations].astype(np.float32).reshape(n, simulations)
    uniform += 0.5
    uniform *= 2.0**-16
    bits = (_weights(n)[0] @ np.log(uniform, out=uniform)).view(np.uint32)
    bits >>= _DROPPED_BITS
    bits -= _FIRST_ROW
    return bits.astype(np.uint16)


_kept_rows = lru_cache(maxsize=640)(_draw_rows)


@lru_cache(maxsize=8)
def _uses(seed: int) -> Iterator[int]:
    """Counts the regions simulated with a seed. Keeping rows costs more than drawing them, so the first keeps none."""
    return count()


def simulate_ratios(parent: Distribution, lengths: Sequence[int], simulations: int, seed: int) -> Singles:
    """t, t3 and t4 of independent samples from a distribution with a mean of 1, as ratio × site × simulation."""
    departures = (parent.quantile(_PROBABILITIES) - 1).astype(np.float32)
    moments = np.empty((4, len(lengths), simulations), dtype=np.float32)
    repeats: Counter[int] = Counter()
    used_before = next(_uses(seed)) > 0
    for site, n in enumerate(lengths):
        draw = _kept_rows if used_before and n * simulations <= _LARGEST_KEPT else _draw_rows
        moments[:, site] = _weights(n)[1] @ departures.take(draw(n, repeats[n], simulations, seed), mode="clip")
        repeats[n] += 1
    moments[0] += 1
    # A short sample from a very skewed parent can have one value throughout; its ratios are taken as zero.
    scales = moments[[0, 1, 1]]
    scales[scales == 0] = np.inf
    return moments[1:] / scales
