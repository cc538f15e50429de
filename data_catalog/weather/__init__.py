"""Daily weather: basin means, station records and grids."""
