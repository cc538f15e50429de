"""Regression equations and their fitting."""
