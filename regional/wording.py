"""Phrases that many messages share."""

from collections.abc import Collection, Iterable

_ATTRIBUTES = {
    "area_km2": "Drainage area",
    "perimeter_km": "Perimeter",
    "centroid_lat": "Centroid latitude",
    "centroid_lon": "Centroid longitude",
    "elevation_min_m": "Lowest elevation",
    "elevation_max_m": "Highest elevation",
    "elevation_mean_m": "Mean elevation",
    "elevation_median_m": "Median elevation",
    "elevation_std_m": "Spread of elevation",
    "slope_pct": "Slope",
    "drainage_density_per_km": "Drainage density",
    "lake_fraction": "Lakes",
    "flat_fraction": "Flat ground",
    "height_above_stream_m": "Height above the stream",
}


def attribute_label(name: str) -> str:
    """An attribute's name in words.

    >>> attribute_label("slope_pct"), attribute_label("land_cover_forest")
    ('Slope', 'Land cover forest')
    """
    return _ATTRIBUTES.get(name, name.replace("_", " ").capitalize())


def first_few(items: Iterable[str], most: int) -> str:
    """A list for a message, cut to `most` items.

    >>> first_few("abcde", 2)
    'a, b and 3 more'
    >>> first_few("ab", 2)
    'a, b'
    """
    words = list(items)
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def gauges_named(ids: Collection[str]) -> str:
    """The first few gauges of these.

    >>> gauges_named(["02GA010"])
    'gauge 02GA010'
    """
    return f"gauge{'s' if len(ids) > 1 else ''} {first_few(ids, 4)}"
