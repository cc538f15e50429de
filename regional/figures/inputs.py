"""What figures are given besides their own tables. This module loads no drawing library."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from gis.terrain import Terrain

if TYPE_CHECKING:
    from shapely import Polygon


@dataclass(frozen=True, eq=False)
class Backdrop:
    """What every figure of a study shows behind and around its subject.

    `credits` is the sentence at the foot of a map. `gauges` has `lat`, `lon`, `donor` and `regulated` by id.
    `towns` gives `name`, `lat` and `lon`, the largest first. `rivers` gives `name`, `start` and `stop`: runs of nodes.
    """

    name: str
    synthetic: bool
    credits: str
    terrain: Terrain | None
    gauges: pd.DataFrame
    towns: Callable[[], pd.DataFrame]
    rivers: Callable[[], pd.DataFrame]

    @property
    def label(self) -> str:
        return f"{self.name} (synthetic data)" if self.synthetic else self.name


@dataclass(frozen=True, eq=False)
class Basin:
    """A watershed to draw: its outlet, and its outline in WGS 84. `node` is the outlet's cell in `terrain`.

    If the outline was `drawn` by the user, `terrain_outline` is the terrain's own at that outlet, if it has one.
    """

    lat: float
    lon: float
    area_km2: float
    outline: "Polygon"
    terrain: Terrain
    node: int
    drawn: bool = False
    terrain_outline: "Polygon | None" = None
