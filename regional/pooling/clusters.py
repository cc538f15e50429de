"""Fixed regions found by clustering attributes, with a rule that gives an ungauged site to one of them."""

from abc import abstractmethod
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from regional.arrays import Floats
from regional.pooling.base import SMALLEST_GROUP, Pooling, weighted_mean_error
from regional.pooling.geography import distances
from regional.pooling.similarity import SimilaritySpace
from regional.sites import Sites

_MOST_CLUSTERS = 12
_FUZZINESS = 1.5
_LEAST_MEMBERSHIP = 0.1


def cluster_counts(gauges: int) -> range:
    """The numbers of clusters worth trying: from two, if there are gauges enough for two."""
    most = min(gauges // SMALLEST_GROUP, _MOST_CLUSTERS)
    return range(2, most + 1) if most > 1 else range(1, 2)


def ward_labels(points: Floats) -> list[NDArray[np.int64]]:
    """Ward's tree cut at each of the `cluster_counts`."""
    from scipy.cluster.hierarchy import fcluster, linkage

    tree = linkage(points, "ward")
    return [fcluster(tree, count, "maxclust") for count in cluster_counts(len(points))]


def best_partition(candidates: Iterable[NDArray[np.int64]], points: Floats, response: Floats) -> NDArray[np.int64]:
    """The labels, from 0 up, whose cluster means best estimate each gauge left out; small clusters are merged first."""
    merged = [_merge_small(labels, points) for labels in candidates]
    return min(merged, key=lambda labels: weighted_mean_error((labels[:, None] == labels).astype(float), response))


def _centres(points: Floats, labels: NDArray[np.int64]) -> Floats:
    return np.array([points[labels == label].mean(axis=0) for label in range(labels.max() + 1)])


def _merge_small(labels: NDArray[np.int64], points: Floats) -> NDArray[np.int64]:
    while True:
        _, labels, sizes = np.unique(labels, return_inverse=True, return_counts=True)
        smallest = sizes.argmin()
        if len(sizes) == 1 or sizes[smallest] >= SMALLEST_GROUP * 2 // 3:
            return labels
        distance = distances(points, _centres(points, labels))
        distance[:, smallest] = np.inf
        labels = np.where(labels == smallest, distance.argmin(axis=1), labels)


class Partition(Pooling):
    """Each gauge has one of the `labels`, and a site pools with the gauges of the label that it is assigned.

    Attributes
    ----------
    labels
        The region of each gauge, as a whole number. Weights are 1 within a region and 0 outside.
    """

    labels: NDArray[np.int64]

    @abstractmethod
    def assign(self, sites: Sites) -> NDArray[np.int64]: ...

    def weights(self, sites: Sites) -> Floats:
        return (self.assign(sites)[:, None] == self.labels).astype(float)


class Ward(Partition):
    """Ward's minimum-variance clusters; a site joins the one with the nearest centre.

    Clusters are drawn in a `SimilaritySpace`. Their number, at most one for each 12 gauges, is the one whose means best
    estimate each gauge left out.
    """

    def _fit(self, response: Floats) -> None:
        self._space = SimilaritySpace.fit(self.gauges, response)
        points = self._space(self.gauges)
        self.labels = best_partition(self._candidates(points), points, response)
        self._centres = _centres(points, self.labels)

    def _candidates(self, points: Floats) -> list[NDArray[np.int64]]:
        return ward_labels(points)

    def assign(self, sites: Sites) -> NDArray[np.int64]:
        return distances(self._space(sites), self._centres).argmin(axis=1)


class KMeans(Ward):
    """K-means, started from Ward's clusters as Hosking and Wallis (1997) advise, so that chance plays no part."""

    def _candidates(self, points: Floats) -> list[NDArray[np.int64]]:
        from sklearn.cluster import k_means

        starts = [_centres(points, labels - 1) for labels in ward_labels(points)]
        return [k_means(points, len(start), init=start, n_init=1)[1] for start in starts]


class FuzzyClusters(KMeans):
    """Fuzzy c-means: a gauge weighs as much as its memberships overlap the site's, so borders are soft.

    Membership of a cluster is proportional to d^(−2 / (m − 1)), where d is the distance to its centre and m is 1.5.
    """

    def _fit(self, response: Floats) -> None:
        super()._fit(response)
        points = self._space(self.gauges)
        for _ in range(30):
            pull = self._memberships_at(points) ** _FUZZINESS
            self._centres = pull.T @ points / pull.sum(axis=0)[:, None]
        self._of_gauges = self._memberships_at(points)

    def memberships(self, sites: Sites) -> Floats:
        """Sites × clusters; each row sums to 1."""
        return self._memberships_at(self._space(sites))

    def _memberships_at(self, points: Floats) -> Floats:
        closeness = np.maximum(distances(points, self._centres), 1e-9) ** (-2 / (_FUZZINESS - 1))
        return closeness / closeness.sum(axis=1, keepdims=True)

    def weights(self, sites: Sites) -> Floats:
        overlap = self.memberships(sites) @ self._of_gauges.T
        overlap /= overlap.max(axis=1, keepdims=True)
        least = np.sort(overlap, axis=1)[:, [-min(SMALLEST_GROUP, overlap.shape[1])]]
        return np.where(overlap >= np.minimum(least, _LEAST_MEMBERSHIP), overlap, 0)
