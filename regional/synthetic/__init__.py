"""Synthetic terrain and flows with a known truth."""
