"""Questions about a study as a whole."""
