"""Reads rasters, grids and vector layers."""
