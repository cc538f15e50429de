"""Simulates the L-moment ratios of homogeneous regions, which is nearly all the work of the H and Z tests.

Three things make it quick. Samples are drawn already sorted. The sorted uniform samples do not depend on the
distribution, so they are kept for the next region. And one site at a time is transformed in single precision,
which stays in the processor's cache; its rounding is a thousandth of the Monte Carlo error.
"""

import math
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from regional.frequency.distributions.kappa import Kappa
from regional.frequency.lmoments import order_weights

Singles = NDArray[np.float32]

# Larger samples are drawn afresh each time, which holds the cache under 100 MB.
_LARGEST_KEPT = 64_000
_LEAST_SHAPE = 1e-6


def _draw_log_uniforms(n: int, repeat: int, simulations: int, seed: int) -> Singles:
    """ln U of sorted uniform samples, rank × simulation: ln U(i) = Σ ln V(j) / j over j ≥ i (Rényi 1953)."""
    words = np.random.SFC64([seed, n, repeat]).random_raw((n * simulations + 1) // 2).view(np.uint32)
    # 23 random bits and a half, so that no V is 0 or 1.
    logs = ((words[: n * simulations] >> 8) | 1).view(np.int32).astype(np.float32).reshape(n, simulations)
    logs *= np.float32(2.0**-24)
    return _sums_from_top(n) @ np.log(logs, out=logs)


@lru_cache(maxsize=256)
def _sums_from_top(n: int) -> Singles:
    return np.triu(np.tile(1 / np.arange(1, n + 1, dtype=np.float32), (n, 1)))


_kept_log_uniforms = lru_cache(maxsize=384)(_draw_log_uniforms)


def simulate_ratios(parent: Kappa, lengths: Sequence[int], simulations: int, seed: int) -> Singles:
    """t, t3 and t4 of independent samples from one kappa distribution, as ratio × site × simulation."""
    k, h = (math.copysign(max(abs(shape), _LEAST_SHAPE), shape) for shape in (float(parent.k), float(parent.h)))
    # x = ξ + α (1 − ((1 − U^h)/h)^k)/k is linear in w = ((1 − U^h)/c)^k − 1. With c = min(h, 1), w stays near 1 in size.
    divisor = min(h, 1.0)
    factor = (divisor / h) ** k
    offset, scale = float(parent.xi + parent.alpha * (1 - factor) / k), float(-parent.alpha * factor / k)

    moments = np.empty((4, len(lengths), simulations), dtype=np.float32)
    repeats: Counter[int] = Counter()
    for site, n in enumerate(lengths):
        draw = _kept_log_uniforms if n * simulations <= _LARGEST_KEPT else _draw_log_uniforms
        w = draw(n, repeats[n], simulations, seed) * np.float32(h)
        repeats[n] += 1
        np.expm1(w, out=w)
        w *= np.float32(-1 / divisor)
        np.log(w, out=w)
        w *= np.float32(k)
        np.expm1(w, out=w)
        moments[:, site] = order_weights(n)[:4].astype(np.float32) @ w
    moments[0] += np.float32(offset / scale)
    return moments[1:] / moments[[0, 1, 1]]
