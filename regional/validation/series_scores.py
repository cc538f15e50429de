"""How closely an estimated daily series follows the observed one, on the same days."""

import numpy as np

from regional.arrays import Floats

# Exceedance ranges of Larabi's evaluation set, with the lowest tenth added since low flows are the purpose here.
SEGMENTS_PCT = {"high": (0, 2), "middle": (20, 70), "low": (70, 100), "lowest": (90, 100)}
OFFSET_SHARE = 0.01


def log_offset(observed: Floats) -> float:
    """What is added before taking logarithms, so that dry days are scored: 1% of the observed mean."""
    return OFFSET_SHARE * float(np.nanmean(observed))


def nse(observed: Floats, estimate: Floats) -> float:
    """Nash-Sutcliffe efficiency; NaN for a record that never changes."""
    if np.ptp(observed) == 0:
        return np.nan
    return float(1 - np.mean((estimate - observed) ** 2) / observed.var())


def log_nse(observed: Floats, estimate: Floats) -> float:
    offset = log_offset(observed)
    return nse(np.log(observed + offset), np.log(estimate + offset)) if offset > 0 else np.nan


def kge(observed: Floats, estimate: Floats) -> float:
    """Kling-Gupta efficiency: one less the distance from 1 of the correlation and the ratios of spread and mean."""
    if np.ptp(observed) == 0 or np.ptp(estimate) == 0:
        return np.nan
    parts = np.corrcoef(observed, estimate)[0, 1], estimate.std() / observed.std(), estimate.mean() / observed.mean()
    return float(1 - np.linalg.norm(np.subtract(parts, 1)))


def segment_volumes(flow: Floats) -> dict[str, float]:
    """The sum of the flows in each segment of the series' own duration curve."""
    ranked, days = np.sort(flow)[::-1], len(flow)
    return {
        name: float(ranked[days * first // 100 : -(-days * last // 100)].sum())
        for name, (first, last) in SEGMENTS_PCT.items()
    }


def segment_bias(observed: Floats, estimate: Floats) -> dict[str, float]:
    """Estimated over observed volume, less one, by segment; NaN where the observed segment is dry."""
    estimated = segment_volumes(estimate)
    return {
        name: estimated[name] / volume - 1 if volume > 0 else np.nan
        for name, volume in segment_volumes(observed).items()
    }


def skill(observed: Floats, estimate: Floats) -> dict[str, float]:
    """All of the scores above, by the names that they have in a table."""
    scores = {score.__name__: score(observed, estimate) for score in (nse, log_nse, kge)}
    return scores | {f"bias_{name}": bias for name, bias in segment_bias(observed, estimate).items()}
