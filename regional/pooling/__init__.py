"""Which gauges donate to a site."""
