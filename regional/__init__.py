"""Low flows at ungauged streams."""
