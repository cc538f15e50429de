"""The error for terrain, places and outputs that the user can mend."""


class GisError(ValueError):
    """A grid, a point or an output path cannot be used. The message names the file, the place and the mend."""
