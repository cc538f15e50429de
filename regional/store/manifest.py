"""What a study says of itself: its format, settings, inputs and dates."""

import json
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

from regional.errors import InputError
from regional.plain import plain

FORMAT_VERSION = 3
FILE_NAME = "manifest.json"


@dataclass(frozen=True)
class Manifest:
    """`id` is a digest of the settings, the inputs and the software. `inputs` maps each file to its SHA-256.

    `categories` lists, for each text attribute of a gauge table, the values that became 0/1 attributes.
    """

    format_version: int
    id: str
    name: str
    synthetic: bool
    credits: list[str]
    software: str
    built: str
    seed: int
    method: str
    indices: list[str]
    first_date: str | None
    last_date: str | None
    units: dict[str, str]
    categories: dict[str, list[str]]
    settings: dict[str, Any]
    inputs: dict[str, str]
    notes: list[str]

    def write(self, folder: Path) -> None:
        (folder / FILE_NAME).write_text(json.dumps(plain(self), indent=2, ensure_ascii=False), encoding="utf-8")

    @classmethod
    def read(cls, folder: Path) -> Self:
        path = folder / FILE_NAME
        if not path.is_file():
            what = "is not a study" if folder.exists() else "does not exist"
            raise InputError(f"{folder} {what}; give the folder that `regional build CATALOG -o STUDY` wrote")
        try:
            stored = json.loads(path.read_text(encoding="utf-8"))
            version = int(stored["format_version"])
            if version <= FORMAT_VERSION:
                return cls(**{field.name: stored[field.name] for field in fields(cls)})
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path} is damaged ({error}); copy the study again, or rebuild it") from error
        raise InputError(
            f"{path}: the study has format {version} and this release reads up to {FORMAT_VERSION}; "
            "upgrade regional-flows"
        )


def is_study(folder: Path) -> bool:
    """Whether this folder is a study of any format, and so may be replaced by a new build."""
    try:
        return json.loads((folder / FILE_NAME).read_bytes())["software"].startswith("regional-flows")
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return False


def software() -> str:
    from importlib.metadata import version

    return f"regional-flows {version('regional-flows')}"
