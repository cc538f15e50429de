"""Web-map tiles, drawn on request from a built terrain."""
