"""Draws maps: projection, relief, colour scales and the furniture around the frame. Knows no flow statistics."""
