"""Schemes for setting gauges aside, scores and diagnostics."""
