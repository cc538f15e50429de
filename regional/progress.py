"""How slow work says how far it has got."""

from collections.abc import Callable

# Called with the name of a stage, the steps done, and the steps in all.
Progress = Callable[[str, int, int], None]
