"""One gauge: indices, screening, spells, baseflow, extension and reservoir inflow."""
