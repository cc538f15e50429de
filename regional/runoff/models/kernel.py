"""What the compiled loops share.

Each loop steps all members through a day before the next, so that the processor takes several at once. A call to the
C library would prevent that, so the exponential and the logarithm are series here, good to eleven digits.
"""

from collections.abc import Callable
from typing import Any

from numba import njit

from regional.arrays import Floats

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "nnan", "nsz"}}
_inlined = njit(forceinline=True, **_OPTIONS)


def kernel(function: Callable) -> Callable:
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder for the cache can be written
        return njit(**_OPTIONS)(function)


@_inlined
def spread(weather: Floats, day: int, members: Floats) -> None:
    """Give each member the day's weather, shared or its own."""
    if weather.shape[1] == 1:
        members[:] = weather[day, 0]
    else:
        for member in range(len(members)):
            members[member] = weather[day, member]


@_inlined
def decay(x: float) -> float:
    """exp(−x), for x from 0 to 33."""
    y = x * (-1 / 256)
    y = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y * (1 / 720 + y * (1 / 5040)))))))
    for _ in range(8):
        y *= y
    return y


@_inlined
def log1p(x: float) -> float:
    """ln(1 + x), for x from 0 to 1."""
    s = x / (2 + x)
    z = s * s
    tail = 1 / 11 + z * (1 / 13 + z * (1 / 15 + z * (1 / 17 + z * (1 / 19 + z * (1 / 21)))))
    return 2 * s * (1 + z * (1 / 3 + z * (1 / 5 + z * (1 / 7 + z * (1 / 9 + z * tail)))))
