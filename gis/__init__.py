"""Terrain, networks, watersheds, GeoPackages and map drawing. Private to regional-flows."""
