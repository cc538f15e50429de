"""Carries daily flows from donors to a site."""
