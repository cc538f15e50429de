"""Finds the releases in a dam's record, and their arrival at a station below. Both are on the same even steps."""

import numpy as np
import pandas as pd

from regional.arrays import Floats

# A rise has begun when this share of it is done. Its very first step is lost in the noise.
_ONSET_SHARE = 0.1
# An arrival is sought from the usual lag divided by this, to the usual lag times this.
_LAG_RANGE = 2.5
_SIZE_RANGE = 4.0
_CLEAR_CORRELATION = 0.3


def find_rises(flow: Floats, span: int = 1) -> pd.DataFrame:
    """`onset` in steps, the flow `before` and the `size` of each unbroken rise. One that touches a gap is left out.

    The flow is rising while it gains more in `span` steps than its noise, and than 1% of itself.
    """
    bends = np.abs(np.diff(flow, 2))
    noise = np.median(bends[~np.isnan(bends)]) if np.isfinite(bends).any() else 0.0
    rising = flow[span:] - flow[:-span] > np.maximum(3 * noise, 0.01 * flow[:-span])
    edges = np.diff(np.r_[0, rising, 0])
    rows = []
    for start, stop in zip(np.flatnonzero(edges > 0), np.flatnonzero(edges < 0) + span, strict=True):
        part = np.maximum.accumulate(flow[start:stop])
        if start > 0 and stop < len(flow) and not np.isnan(flow[start - 1 : stop + 1]).any():
            size = part[-1] - part[0]
            after = int(np.searchsorted(part, level := part[0] + _ONSET_SHARE * size))
            onset = start + after - (part[after] - level) / (part[after] - part[after - 1])
            rows.append((onset, part[0], size))
    return pd.DataFrame(rows, columns=["onset", "before", "size"], dtype=float)


def find_releases(dam: Floats, least_rise: float | None = None) -> pd.DataFrame:
    """Unless told, a release is a rise of a tenth of the flow before it, and of the ten largest rises' median."""
    rises = find_rises(dam)
    least = 0.1 * np.maximum(rises["size"].nlargest(10).median(), rises["before"]) if least_rise is None else least_rise
    return rises[rises["size"] >= least].reset_index(drop=True)


def usual_lag(first: Floats, second: Floats, most_steps: int) -> tuple[int, float]:
    """The steps by which the second record's rises follow the first's, which may be negative, and their correlation.

    Where the lags vary or the records are noisy, the rises are taken over more steps at a time.
    """
    from scipy.signal import correlate

    for span in (span for span in (1, 4, 16) if span == 1 or 4 * span < min(most_steps, len(first))):
        gains = [np.nan_to_num(flow[span:] - flow[:-span]).clip(0) for flow in (first, second)]
        early, late = ((gain - gain.mean()) / (gain.std() + 1e-300) for gain in gains)
        most = min(most_steps, len(early) - 1)
        correlations = correlate(late, early)[len(early) - 1 - most : len(early) + most] / len(early)
        if correlations.max() >= _CLEAR_CORRELATION:
            break
    return int(correlations.argmax()) - most, float(correlations.max())


def match_arrivals(releases: pd.DataFrame, below: Floats, lag: int) -> pd.DataFrame:
    """The releases with `prior_flow` below as each began, and its `steps` and `rise` there; NaN if it was not seen.

    Each release takes one rise of its own, so that the sizes and the lags are as usual as can be over them all.
    """
    from scipy.optimize import linear_sum_assignment

    rises = find_rises(below, span=max(lag // 12, 1))
    # The share of a release that is left on arrival, going by the largest of each.
    left = min(rises["size"].nlargest(len(releases)).median() / releases["size"].median(), 1.0)
    rises = rises[rises["size"] >= left * releases["size"].min() / _SIZE_RANGE]
    steps = rises["onset"].to_numpy() - releases[["onset"]].to_numpy()
    by_lag = np.log(steps.clip(1e-9) / lag) / np.log(_LAG_RANGE)
    by_size = np.log(rises["size"].to_numpy() / (left * releases[["size"]].to_numpy())) / np.log(_SIZE_RANGE)
    possible = np.maximum(np.abs(by_lag), np.abs(by_size)) <= 1
    rows, columns = linear_sum_assignment(np.where(possible, by_lag**2 + by_size**2 - 2, 0))
    rows, columns = rows[possible[rows, columns]], columns[possible[rows, columns]]
    found = pd.DataFrame({"steps": steps[rows, columns], "rise": rises["size"].to_numpy()[columns]}, index=rows)
    return releases.assign(prior_flow=below[releases["onset"].astype(int)]).join(found)
