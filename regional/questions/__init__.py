"""One module for each thing that a user asks, with its result class."""
