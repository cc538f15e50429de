import pytest

from gis.grid import Grid, cell_sizes


def test_a_sheared_cell_of_an_equal_area_projection_keeps_its_area():
    # Far from the central meridian, the sides of a sinusoidal cell meet at some 45° on the ground.
    grid = Grid("+proj=sinu +ellps=WGS84", False, -6.3e6, 5e6, 500, -500, 4, 4)
    _, height, area = cell_sizes(grid)[0]
    assert height > 650 and area == pytest.approx(500**2, rel=1e-3)
