"""The maps of a study."""
