"""Plausible synthetic basins with no terrain under them, for tests of the statistics."""

import numpy as np
import pandas as pd

from regional.synthetic.regimes import position_km, random_field


def scatter_basins(count: int, seed: int = 0) -> pd.DataFrame:
    """Basins of 20 to 3,000 km² over a region some 400 km across, with the columns that `regimes_for` reads."""
    rng = np.random.default_rng([seed, 4])
    lat, lon = rng.uniform(43.0, 46.6, count), rng.uniform(-41.5, -36.5, count)
    wet, warm, sandy, wooded = (random_field(position_km(lat, lon), km, rng) for km in (150.0, 200.0, 25.0, 40.0))
    return pd.DataFrame(
        {
            "lat": lat,
            "lon": lon,
            "centroid_lat": lat,
            "centroid_lon": lon,
            "area_km2": np.exp(rng.uniform(np.log(20), np.log(3000), count)),
            "precipitation": 950 * np.exp(0.15 * wet),
            "temperature": 7 + 1.5 * warm,
            "sand": 45 + 30 * np.tanh(0.6 * sandy),
            "forest": 0.5 + 0.45 * np.tanh(0.7 * wooded),
        },
        index=pd.Index([f"S{number:03d}" for number in range(1, count + 1)], name="id"),
    )
