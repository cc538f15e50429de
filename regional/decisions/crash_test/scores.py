"""Scores of decisions that compare a quantity with a threshold (Chlumsky 2017).

Arrays are sites × cases. One site's cases share its estimate, so only sites count as independent.
"""

import numpy as np

from regional.arrays import Floats, Mask
from regional.decisions.quantities import Range
from regional.normal import Z90_EXACT


def agree(true: Floats, estimated: Floats, threshold: float = 1.0) -> Mask:
    """Whether both lie on one side; a tie is wrong. The mean of this is the similarity score."""
    return (true - threshold) * (estimated - threshold) > 0


def difficulty(true: Floats, threshold: float = 1.0) -> float:
    """0 when all truths lie on one side, 1 when they split evenly."""
    lead = abs(np.mean(true < threshold) - np.mean(true > threshold))
    return float((1 - lead) / (1 + lead))


def baseline(true: Floats, threshold: float = 1.0) -> float:
    """The similarity score of always giving the commoner answer."""
    return float(max(np.mean(true < threshold), np.mean(true > threshold)))


def allowable_error(true: Floats, threshold: float = 1.0) -> float:
    """The mean error that would just leave a decision unchanged: the thesis's AMAMS."""
    return float(np.abs(true - threshold).mean())


def fuzzy_similarity(true: Floats, estimated: Floats, tolerance: float, threshold: float = 1.0) -> float:
    """A wrong decision earns part credit when the error is under the tolerance."""
    near_miss = np.maximum(1 - np.abs(estimated - true) / tolerance, 0)
    return float(np.where(agree(true, estimated, threshold), 1, near_miss).mean())


def fuzzy_boundary_similarity(true: Floats, estimated: Floats, tolerance: float, threshold: float = 1.0) -> float:
    """The band about the threshold is a third answer; missing only the band earns part credit."""
    true_in, estimated_in = (np.abs(values - threshold) <= tolerance for values in (true, estimated))
    part = np.maximum(1 - np.abs(estimated - true) / max(allowable_error(true, threshold), 1e-12), 0)
    same_side = np.where(true_in == estimated_in, 1, part) * agree(true, estimated, threshold)
    return float(np.where(true_in & estimated_in, 1, same_side).mean())


def even_weights(true: Floats, edges: Floats) -> Floats:
    """Weights under which the truths spread evenly over the bins between these edges; those outside get none.

    A score under them is what resampling by the inverse of the truths' density gives, without the noise of drawing.
    """
    bins = np.searchsorted(edges, true)
    weights = ((bins > 0) & (bins < len(edges))) / np.bincount(bins.ravel())[bins]
    return weights / weights.sum() if weights.any() else np.full(true.shape, np.nan)


def share(happened: Mask, among: Mask | None = None) -> Range:
    """A share of cases, with a 90% Wilson interval on as many cases as the spread between sites is worth."""
    among = np.ones_like(happened) if among is None else among
    hits, cases = (happened & among).sum(axis=1), among.sum(axis=1)
    if not cases.any():
        return Range(np.nan, np.nan, np.nan)
    value, sites = hits.sum() / cases.sum(), np.count_nonzero(cases)
    variance = ((hits - value * cases) ** 2).sum() / cases.sum() ** 2
    count = np.clip(value * (1 - value) / variance, 1, cases.sum()) if variance > 1e-15 else sites
    centre = value + Z90_EXACT**2 / (2 * count)
    margin = Z90_EXACT * np.sqrt(value * (1 - value) / count + Z90_EXACT**2 / (4 * count**2))
    lower, upper = np.array([centre - margin, centre + margin]) / (1 + Z90_EXACT**2 / count)
    return Range(float(value), float(np.clip(lower, 0, value)), float(np.clip(upper, value, 1)))


def paired_p_value(first_right: Mask, second_right: Mask) -> float:
    """The exact two-sided chance of so large a lead, were each site's lead as likely to have gone the other way.

    With one case a site this is McNemar's exact test. The thesis's t-test on bootstrap replicates is not used: its
    p-value shrinks with the number of replicates.
    """
    leads = first_right.sum(axis=1) - second_right.sum(axis=1)
    chances = np.ones(1)
    for lead in np.abs(leads[leads != 0]):
        chances = (np.pad(chances, (2 * lead, 0)) + np.pad(chances, (0, 2 * lead))) / 2
    totals = np.arange(len(chances)) - len(chances) // 2
    return float(min(chances[np.abs(totals) >= abs(leads.sum())].sum(), 1))
