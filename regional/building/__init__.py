"""Turns a catalog into a study folder."""
