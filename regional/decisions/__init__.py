"""Permits, crash tests, droughts and storage."""
