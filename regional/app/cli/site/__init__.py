"""Commands about a point."""
