"""Rough outlines of Canada and the United States, only to tell which agency may have a gauge at a place."""

import shapely

# The outlines are good to about this along the land border, and are generous at sea.
_SLACK_DEGREES = 0.1


def _points(text: str) -> list[tuple[float, float]]:
    return [(-float(west), float(north)) for west, north in (pair.split(",") for pair in text.split())]


# Each pair is degrees west, and north.
_BORDER = _points(
    "125,48.5 123.5,48.23 123.15,48.4 123.25,48.7 123,48.8 123.3,49 95.15,49 95.15,49.38 94.8,49.3 94.65,48.73 "
    "93.8,48.52 93.2,48.63 92.6,48.5 92,48.3 91.5,48.05 90.85,48.22 90,48.05 89.5,48 88.4,48.3 84.85,46.9 84.55,46.47 "
    "84.12,46.52 84,46.1 83.45,46 83.6,45.82 82.5,45.35 82.13,43.6 82.42,43 82.52,42.6 82.83,42.37 83.08,42.31 "
    "83.15,42.04 82.68,41.68 82.4,41.68 81.25,42.2 80.08,42.39 78.92,42.85 79.05,43.1 79.2,43.45 78.7,43.63 76.8,43.63 "
    "76.44,44.1 75.8,44.45 75.3,44.85 74.8,45 71.5,45.01 71.3,45.3 70.85,45.25 70.3,45.9 70,46.7 69.22,47.46 "
    "68.9,47.19 68.25,47.35 67.79,47.07 67.8,45.7 67.43,45.58 67.4,45.15 67.05,45.1 66.9,44.8 67.3,44.2"
)
_ALASKAN_BORDER = _points(
    "141,70 141,60.3 139.05,60.35 139.1,60 137.5,58.92 136.4,59.55 135.47,59.8 133.4,58.4 131.8,56.6 130.05,56.1 "
    "130,55.3 130.6,54.7 133.6,54.6"
)
_MEXICAN_BORDER = _points(
    "97,25.95 97.5,25.85 99.1,26.4 99.5,27.5 100.3,28.3 100.7,29.1 101.4,29.77 102.4,29.8 103.15,28.97 104.4,29.55 "
    "104.9,30.6 106.5,31.78 108.2,31.78 108.2,31.33 111.07,31.33 114.8,32.5 114.72,32.72 117.2,32.53"
)
_ATLANTIC = _points("69.5,41 73.5,39.8 75,35 80.5,31.3 79.7,26 80.3,24.3 82.2,24.3 83.8,29 89,28.7 95,28.6")
_PACIFIC = _points("120.8,33.5 124.8,40")
_CANADIAN_SEAS = _points("65.6,43.1 59,43.7 52,46.3 55,54 63.5,61 60.5,66.6 73.5,75 73.5,78.4 60,82.3 70,84 125,78")

CANADA = shapely.Polygon([*_BORDER, *_CANADIAN_SEAS, *_ALASKAN_BORDER, (-132, 52)]).buffer(_SLACK_DEGREES)
UNITED_STATES = shapely.union_all(
    [
        shapely.Polygon([*_BORDER, *_ATLANTIC, *_MEXICAN_BORDER, *_PACIFIC]),
        shapely.Polygon([*_ALASKAN_BORDER, *_points("140,58.5 160,54 180,50.5 180,53 169,62 169,69 157,72")]),
        shapely.box(-161, 18.8, -154, 22.5),  # Hawaii
        shapely.box(-68, 17.5, -64.5, 18.7),  # Puerto Rico and the Virgin Islands
        shapely.box(144.5, 13.1, 146, 15.4),  # Guam and the Marianas
        shapely.box(-171, -14.5, -169.3, -14.1),  # American Samoa
    ]
).buffer(_SLACK_DEGREES)
