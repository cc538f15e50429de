"""Places on streams, gauged or not, as the statistics see them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from regional.arrays import Floats, Integers, Mask

POSITION = ("lat", "lon", "centroid_lat", "centroid_lon")
# An area was published or given; or is the grid's; or is the grid's for a stream that may not be the one meant; or is
# that of the user's own outline, as the other attributes then are too.
KNOWN_AREA, GRID_AREA, DOUBTFUL_AREA, OUTLINE_AREA = range(4)


@dataclass(frozen=True)
class Sites:
    """A row of numeric attributes per site, indexed by id.

    `area_km2` and the `POSITION` columns are always there; any other may hold NaN. `span` is the half-open range
    of depth-first numbers that each watershed covers, and is None where there is no terrain; a site that is off
    the terrain has the empty span (0, 0). `region` is the label of the user's polygon that holds the site.
    `area_source` says for each site where its area came from; with None, all were published or given.
    """

    attributes: pd.DataFrame
    span: NDArray[np.int64] | None = None
    region: NDArray[np.str_] | None = None
    area_source: Integers | None = None

    def __len__(self) -> int:
        return len(self.attributes)

    @property
    def ids(self) -> pd.Index:
        return self.attributes.index

    @cached_property
    def area_km2(self) -> Floats:
        return self.attributes["area_km2"].to_numpy(dtype=float)

    @cached_property
    def matrix(self) -> tuple[dict[str, int], Floats]:
        """The column of each attribute, and all their values."""
        return {name: at for at, name in enumerate(self.attributes.columns.tolist())}, self.attributes.to_numpy(
            dtype=float
        )

    def take(self, rows: ArrayLike) -> Self:
        """The sites at these positions, or where this mask is true."""
        rows = np.asarray(rows)
        return type(self)(
            self.attributes.iloc[rows],
            None if self.span is None else self.span[rows],
            None if self.region is None else self.region[rows],
            None if self.area_source is None else self.area_source[rows],
        )

    def joined(self, other: Self) -> Self:
        """These sites and then the others, numbered from 0. Both are of one study."""

        def both(first: Any, second: Any) -> Any:
            return None if first is None or second is None else np.concatenate([first, second])

        attributes = pd.concat([self.attributes, other.attributes], ignore_index=True)
        return type(self)(
            attributes,
            both(self.span, other.span),
            both(self.region, other.region),
            both(self.area_source, other.area_source),
        )

    def with_areas(self, area_km2: ArrayLike) -> Self:
        """These sites with the areas that are known to be theirs; NaN keeps a site's own."""
        areas = np.asarray(area_km2, dtype=float)
        if not (known := np.isfinite(areas)).any():
            return self
        attributes = self.attributes.assign(area_km2=np.where(known, areas, self.area_km2))
        return type(self)(
            attributes,
            self.span,
            self.region,
            None if self.area_source is None else np.where(known, KNOWN_AREA, self.area_source),
        )

    def with_doubts(self, doubtful: Mask) -> Self:
        """These sites on the grid, some of which were snapped to a stream that may not be the one meant."""
        return replace(self, area_source=np.where(doubtful, DOUBTFUL_AREA, GRID_AREA))

    @property
    def on_network(self) -> Mask:
        return np.zeros(len(self), dtype=bool) if self.span is None else self.span[:, 0] < self.span[:, 1]

    def contains(self, other: "Sites") -> Mask:
        """[i, j] is true where other site j lies in the watershed of site i, or at its outlet."""
        if self.span is None or other.span is None:
            return np.zeros((len(self), len(other)), dtype=bool)
        start, stop = other.span.T
        return (self.span[:, :1] <= start) & (stop <= self.span[:, 1:]) & (start < stop)


class Network(Protocol):
    """The streams that sites lie on. A node is a stream cell's depth-first number, and the start of its `span`."""

    @property
    def reach_outlets(self) -> Integers:
        """The lowest node of each reach, in rising order. A reach runs up to the next one's."""

    def span(self, nodes: ArrayLike) -> Integers: ...

    def next_downstream(self, nodes: ArrayLike) -> Integers:
        """−1 at an outlet."""

    def area_km2(self, nodes: ArrayLike) -> Floats: ...

    def sites(self, nodes: ArrayLike) -> Sites: ...
