"""What an exported file is told of the study that it comes from."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Origin:
    """`provenance` is written into the file, and `units` are those of the attributes."""

    provenance: Mapping[str, str]
    units: Mapping[str, str]
