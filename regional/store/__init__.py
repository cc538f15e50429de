"""A study folder, opened."""
