"""What the user has: the catalog, the readers and the downloads. Private to regional-flows."""
