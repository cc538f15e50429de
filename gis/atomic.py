"""Writes an output aside and renames it, so that a reader sees the old file or the whole new one."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gis.errors import GisError


@contextmanager
def written_aside(target: str | Path) -> Iterator[Path]:
    """Yield a path with the target's file name in a hidden folder beside it; move it into place on success."""
    target = Path(target)
    if target.is_dir():
        raise GisError(f"{target} is a folder; give the name of a file to write")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=".writing-", dir=target.parent))
    except (FileExistsError, FileNotFoundError, NotADirectoryError, PermissionError) as error:
        raise GisError(f"{target}: cannot write there ({error.strerror}); choose another folder") from error
    try:
        yield folder / target.name
        (folder / target.name).replace(target)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
