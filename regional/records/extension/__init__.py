"""Filling the gaps of a record, and extending a short one, from gauges that rise and fall with it."""
