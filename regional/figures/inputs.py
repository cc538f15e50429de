"""What figures are given besides their own tables. This module loads no drawing library."""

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
    """

    name: str
    synthetic: bool
    credits: str
    terrain: Terrain | None
    gauges: pd.DataFrame

    @property
    def label(self) -> str:
        return f"{self.name} (synthetic data)" if self.synthetic else self.name


@dataclass(frozen=True, eq=False)
class Basin:
    """A watershed to draw: its outlet, and its outline in WGS 84. `node` is the outlet's cell in `terrain`."""

    lat: float
    lon: float
    area_km2: float
    outline: "Polygon"
    terrain: Terrain
    node: int
