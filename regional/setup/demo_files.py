"""Remembers what the demo wrote in a folder, so that a second run replaces that and nothing of the user's."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from gis.atomic import written_aside
from regional.errors import InputError

_CHECKSUMS = ".regional-demo.json"


def refuse_to_overwrite(folder: Path, names: Iterable[str]) -> None:
    """Raise unless each of these files and folders is absent, or is just as the demo left it."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; give the demo a new or empty folder")
    ours = _read(folder)
    for name in names:
        path = folder / name
        if path.is_symlink() or (path.exists() and ours.get(name) != _checksum(path)):
            cause = "has changed since the demo wrote it" if name in ours else "is there already"
            raise InputError(f"{path} {cause}, and the demo would overwrite it; give a new or empty folder")


@contextmanager
def demo_output(folder: Path, name: str) -> Iterator[Path]:
    """Yield the path of a file or folder for the demo to write, and note its checksum afterwards."""
    refuse_to_overwrite(folder, [name])
    yield folder / name
    ours = {**_read(folder), name: _checksum(folder / name)}
    with written_aside(folder / _CHECKSUMS) as aside:
        aside.write_text(json.dumps(ours, indent=1), encoding="utf-8")


def _read(folder: Path) -> dict[str, str]:
    path = folder / _CHECKSUMS
    if not path.exists():
        return {}
    try:
        ours = json.loads(path.read_text(encoding="utf-8"))
    except ValueError:
        ours = None
    if not isinstance(ours, dict):
        raise InputError(f"{path} is not the demo's list of its files; give a new or empty folder")
    return ours


def _checksum(path: Path) -> str:
    digest = hashlib.sha256()
    for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
        if file.is_file():
            digest.update(file.relative_to(path).as_posix().encode(errors="replace"))
            with file.open("rb") as stream:
                digest.update(hashlib.file_digest(stream, "sha256").digest())
    return digest.hexdigest()
