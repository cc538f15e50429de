"""From nothing to a catalog that builds: init, fetch, check and the demo."""
