"""Releases from a synthetic dam, carried down a wide channel as a kinematic wave whose travel times are known.

The wetted area is A = α Q^0.6, by Manning's law, and ∂A/∂t + ∂Q/∂x = 0. A sharp rise becomes a front that takes
L ΔA / ΔQ to travel a length L (Lighthill and Whitham 1955).
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from regional.arrays import Floats

_POWER = 0.6
_RAMP_MINUTES = 15


@dataclass(frozen=True)
class Channel:
    length_km: float = 25.0
    width_m: float = 30.0
    slope: float = 0.002
    roughness: float = 0.04

    def volume_m3(self, flow: Floats) -> Floats:
        """The water in the channel at a steady flow."""
        return 1000 * self.length_km * self.width_m * (self.roughness * flow / self.width_m / self.slope**0.5) ** _POWER

    def front_hours(self, before: Floats, after: Floats) -> Floats:
        return (self.volume_m3(after) - self.volume_m3(before)) / (after - before) / 3600

    def route(self, inflow: Floats, minutes: np.ndarray) -> Floats:
        """The outflow at these minutes, from the inflow of every minute, which was steady before its first.

        Of all the flows that could arrive at one time, that which has brought the most water does (Lax and Hopf).
        """
        unit = float(self.volume_m3(np.ones(1))[0])
        lags = np.arange(1, int(_POWER * unit * inflow.min() ** (_POWER - 1) / 60) + 2)
        carried = (60 * lags / (_POWER * unit)) ** (1 / (_POWER - 1))
        inflow = np.r_[np.full(len(lags), inflow[0]), inflow]
        left = minutes[:, None] + len(lags) - lags
        passed = 60 * (np.cumsum(inflow) - inflow / 2)[left] + 60 * lags * carried - self.volume_m3(carried)
        lag = passed.argmax(axis=1)
        # A sudden fall fans out through every flow between its two ends.
        ends = inflow[(left[np.arange(len(minutes)), lag] + np.array([[-1], [1]])).clip(0)]
        return carried[lag].clip(ends.min(axis=0), ends.max(axis=0))


def release_records(
    channel: Channel, releases: int = 60, step_minutes: int = 15, noise: float = 0.005, seed: int = 0
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The flows at the `dam` and `below` with relative `noise`, and each release's true `hours`.

    Every second day, the dam adds 5 to 40 m³/s for ten hours to a steady 3 to 40 m³/s, which then drifts to the next.
    """
    random, period = np.random.default_rng(seed), 2 * 24 * 60
    base, size = np.exp(random.uniform(np.log([3, 5]), np.log(40), (releases, 2))).T
    start = period * np.arange(releases) + 24 * 60 + random.integers(0, 120, releases)
    times = start[:, None] + [-22 * 60, 0, _RAMP_MINUTES, 600]
    levels = np.column_stack([base, base, base + size, base + size])
    minutes = np.arange(0, period * releases, step_minutes)
    inflow = np.interp(np.arange(period * releases), times.ravel(), levels.ravel())
    flows = np.column_stack([inflow[minutes], channel.route(inflow, minutes)])
    flows *= random.lognormal(0, noise, flows.shape)
    first = pd.Timestamp("2020-06-01")
    truth = {"prior_flow": base, "release": size, "hours": channel.front_hours(base, base + size)}
    return (
        pd.DataFrame(flows, first + pd.to_timedelta(minutes, "min").rename("time"), ["dam", "below"]),
        pd.DataFrame(truth, first + pd.to_timedelta(start, "min").rename("time")),
    )
