"""Writes tables and geometries as GeoPackage, GeoParquet, CSV and NetCDF."""
