"""Synthetic monthly flows, and the droughts and storage that they imply."""
