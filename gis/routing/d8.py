"""The eight flow directions, clockwise from east, and the codes that other programs give them."""

import numpy as np

ROW_STEP = np.array([0, 1, 1, 1, 0, -1, -1, -1])
COLUMN_STEP = np.array([1, 1, 0, -1, -1, -1, 0, 1])

OUTLET = 8
FLAT = 9
OUTSIDE = 10

CODES = {
    "esri": (1, 2, 4, 8, 16, 32, 64, 128),
    "taudem": (1, 8, 7, 6, 5, 4, 3, 2),
    "whitebox": (2, 4, 8, 16, 32, 64, 128, 1),
    "grass": (8, 7, 6, 5, 4, 3, 2, 1),
    "pcraster": (6, 3, 2, 1, 4, 7, 8, 9),
    "merit": (1, 2, 4, 8, 16, 32, 64, 128),
}
