"""Charts, maps and tiles, drawn from tables and geometries."""
