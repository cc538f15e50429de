"""The publishers of grids and layers."""
