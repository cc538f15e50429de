"""Outlooks of the weeks ahead, today's flows against their season, and the travel time of releases."""
