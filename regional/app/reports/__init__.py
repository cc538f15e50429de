"""The report on one site, to attach to a permit."""
