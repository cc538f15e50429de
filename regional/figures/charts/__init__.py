"""Figures of a study and its answers."""
