"""The error for input that the user can mend."""


class CatalogError(ValueError):
    """A catalog, or a file that it names, cannot be used. The message names the file, the place and the mend."""
