"""L-moments, distributions, the Hosking-Wallis tests and growth curves."""
