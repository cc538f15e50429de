"""Rainfall-runoff models and their calibration. Depths are mm a day, and temperatures °C."""
