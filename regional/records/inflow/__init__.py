"""Natural daily inflow from the levels and releases of a reservoir (Hosseinpour 2014)."""
