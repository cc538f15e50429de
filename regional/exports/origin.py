"""What an exported file is told of the study that it comes from."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Origin:
    """`provenance` is written into the file, `units` are those of the attributes, and `inputs` are never replaced."""

    provenance: Mapping[str, str]
    units: Mapping[str, str]
    inputs: tuple[Path, ...]
