"""Built-in land-cover legends, grouped into the classes of Khaliq (2021), table 5.1."""

Classes = dict[str, tuple[int, ...]]

# CORINE's rasters number the 44 classes from 1 in this order; its polygons carry the three-digit codes.
_CORINE_CODES = (
    *(111, 112, 121, 122, 123, 124, 131, 132, 133, 141, 142),
    *(211, 212, 213, 221, 222, 223, 231, 241, 242, 243, 244),
    *(311, 312, 313, 321, 322, 323, 324, 331, 332, 333, 334, 335),
    *(411, 412, 421, 422, 423),
    *(511, 512, 521, 522, 523),
)


def _corine(*codes: int) -> tuple[int, ...]:
    return (*(_CORINE_CODES.index(code) + 1 for code in codes), *codes)


# Woody savanna (8) has 30 to 60% tree cover and counts as forest; savanna (9) has less and counts as grassland.
_MODIS_LAND: Classes = {
    "forest": (1, 2, 3, 4, 5, 8),
    "shrubland": (6, 7),
    "grassland": (9, 10),
    "wetland": (11,),
    "cropland": (12, 14),
    "developed": (13,),
}

LEGENDS: dict[str, Classes] = {
    # Water is 17 in MCD12Q1 and 0 in MCD12C1.
    "igbp": {**_MODIS_LAND, "barren": (16,), "snow_ice": (15,), "water": (0, 17)},
    # Bare land is 15 from MODIS collection 6 on, and was 16 before.
    "umd": {**_MODIS_LAND, "barren": (15, 16), "water": (0,)},
    "nalcms": {
        "forest": (1, 2, 3, 4, 5, 6),
        "shrubland": (7, 8, 11),
        "grassland": (9, 10, 12),
        "wetland": (14,),
        "cropland": (15,),
        "developed": (17,),
        "barren": (13, 16),
        "snow_ice": (19,),
        "water": (18,),
    },
    "nlcd": {
        "forest": (41, 42, 43),
        "shrubland": (51, 52),
        "grassland": (71, 72, 73, 74, 81),
        "wetland": (90, 95),
        "cropland": (82,),
        "developed": (21, 22, 23, 24),
        "barren": (31,),
        "snow_ice": (12,),
        "water": (11,),
    },
    "worldcover": {
        "forest": (10,),
        "shrubland": (20,),
        "grassland": (30, 100),
        "wetland": (90, 95),
        "cropland": (40,),
        "developed": (50,),
        "barren": (60,),
        "snow_ice": (70,),
        "water": (80,),
    },
    "corine": {
        "forest": _corine(311, 312, 313),
        "shrubland": _corine(322, 323, 324),
        "grassland": _corine(231, 321),
        "wetland": _corine(411, 412, 421, 422, 423),
        "cropland": _corine(211, 212, 213, 221, 222, 223, 241, 242, 243, 244),
        "developed": _corine(*_CORINE_CODES[:11]),
        "barren": _corine(331, 332, 333, 334),
        "snow_ice": _corine(335),
        "water": _corine(511, 512, 521, 522, 523),
    },
}

# The codes that each product uses for "not classified".
UNCLASSIFIED: dict[str, tuple[int, ...]] = {
    "igbp": (254, 255),
    "umd": (254, 255),
    "nalcms": (0, 127),
    "nlcd": (0, 250),
    "worldcover": (0,),
    "corine": (48, 999),
}
