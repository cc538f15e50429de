"""The models, by name. A new one is a file that makes a `Model`, and its place in this list."""

from regional.runoff.models.base import Model
from regional.runoff.models.gr import ADJUSTED_GR4J, ADJUSTED_GR6J, GR4J, GR6J
from regional.runoff.models.stores import STORES

MODELS: dict[str, Model] = {model.name: model for model in (ADJUSTED_GR4J, ADJUSTED_GR6J, GR6J, GR4J, STORES)}
DEFAULT_MODEL = ADJUSTED_GR4J.name
# GR4J follows its own gauge's low flows better, but GR6J's response to a drier climate carries better to other basins.
DONORS_MODEL = ADJUSTED_GR6J.name
