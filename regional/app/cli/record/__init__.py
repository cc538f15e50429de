"""Commands about one record."""
