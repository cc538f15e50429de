"""Classed colour scales with round edges, which read in grey and with any colour blindness."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

ZERO_COLOUR = "#b2182b"
MISSING_COLOUR = "#a9aeb3"
# The sequential ramps darken steadily. Those for lines start dark enough for a hairline to show on the relief.
DRY_TO_WET = ("#e8bb2a", "#93bf52", "#3aa68b", "#2383a6", "#2b55a0", "#241a63")
LOW_TO_HIGH = ("#eebb45", "#e8864a", "#cc4f6b", "#96308c", "#3d1a78")
DRY_TO_WET_TINTS = ("#fbeea8", "#d9e9a6", "#a5d8b8", "#72c0cc", "#5b9bcd", "#5470b8")
BROWN_TO_BLUE = ("#8c4a08", "#dfa352", "#f6f4ee", "#74add1", "#1f4e9c")
# Okabe and Ito's set, with three of Paul Tol's muted colours after it.
CATEGORIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#332288", "#999933", "#882255")

_MOST_EDGES = 8
_FULLEST_CLASS = 0.28
_LADDERS = ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,))


@dataclass(frozen=True)
class ColourScale:
    """One class below the first edge, one from each edge upward. Zero may be set apart; NaN is always grey."""

    label: str
    edges: tuple[float, ...]
    colours: tuple[str, ...]
    zero_apart: bool = False

    @classmethod
    def sequential(cls, values: ArrayLike, label: str, ramp: Sequence[str] = DRY_TO_WET, top: float = 0.98) -> Self:
        """Classes for values that are never negative, up to their `top` quantile. Any zero is set apart."""
        values = np.asarray(values, dtype=float)
        edges = _round_edges(values[np.isfinite(values) & (values > 0)], top)
        return cls.with_edges(edges, label, ramp, bool((values == 0).any()))

    @classmethod
    def with_edges(
        cls, edges: Sequence[float], label: str, ramp: Sequence[str] = DRY_TO_WET, zero_apart: bool = True
    ) -> Self:
        return cls(label, tuple(edges), _blend(ramp, len(edges) + 1), zero_apart)

    @classmethod
    def diverging(cls, edges: Sequence[float], label: str) -> Self:
        """Classes around a pale middle one; give as many edges below it as above."""
        return cls(label, tuple(edges), _blend(BROWN_TO_BLUE, len(edges) + 1))

    def colour_of(self, values: ArrayLike) -> NDArray[np.str_]:
        values = np.asarray(values, dtype=float)
        colours = np.array(self.colours)[np.searchsorted(self.edges, values, side="right")]
        return np.select([np.isnan(values), (values == 0) & self.zero_apart], [MISSING_COLOUR, ZERO_COLOUR], colours)


def edge_text(edge: float) -> str:
    return f"{edge:,.0f}" if abs(edge) >= 1000 else np.format_float_positional(edge, 6, fractional=False, trim="-")


def rgb(colour: str) -> tuple[int, ...]:
    return tuple(bytes.fromhex(colour[1:]))


def _round_edges(positive: NDArray[np.float64], top: float) -> tuple[float, ...]:
    """Round numbers across the bulk of the values: even steps if they are close, even ratios if not.

    Where that would crowd one class, the values are shared out evenly instead.
    """
    if not len(positive):
        return ()
    low, high = np.quantile(positive, [0.02, top])
    low = max(low, high / 3000)
    if high < low * 1.001:
        return (float(f"{low:.2g}"),)
    if high < 4 * low:
        unit = 10 ** np.floor(np.log10((high - low) / _MOST_EDGES))
        options = [np.arange(np.ceil(low / step), high / step) * step for step in unit * np.array([1, 2, 5, 10, 20])]
    else:
        decades = 10 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
        ladders = [np.outer(decades, ladder).ravel() for ladder in _LADDERS]
        options = [ladder[(ladder > low) & (ladder <= high)] for ladder in ladders]
    edges = next(edges for edges in options if len(edges) <= _MOST_EDGES)
    if _fullest_share(edges, positive) > _FULLEST_CLASS:
        edges = min(
            edges, *_even_shares(positive, top), key=lambda each: max(_fullest_share(each, positive), _FULLEST_CLASS)
        )
    return tuple(float(f"{edge:.6g}") for edge in edges)


def _fullest_share(edges: NDArray[np.float64], values: NDArray[np.float64]) -> float:
    return np.bincount(np.searchsorted(edges, values, side="right")).max() / len(values)


def _even_shares(values: NDArray[np.float64], top: float) -> list[NDArray[np.float64]]:
    """Edges with about as many values in each class, rounded to one figure and to two."""
    quantiles = np.quantile(values, [*np.linspace(0.08, 0.86, _MOST_EDGES - 2), top])
    return [np.unique([float(f"{edge:.{figures}g}") for edge in quantiles]) for figures in (1, 2)]


def _blend(ramp: Sequence[str], count: int) -> tuple[str, ...]:
    stops = np.array([rgb(colour) for colour in ramp])
    places = np.linspace(0, len(ramp) - 1, count)
    channels = np.column_stack([np.interp(places, range(len(ramp)), channel) for channel in stops.T])
    return tuple("#" + bytes(colour.tolist()).hex() for colour in channels.round().astype(int))
