"""Writes an output aside and renames it, so that a reader sees the old file or the whole new one.

Every output passes through here, so this is also where one that would replace an input is refused.
"""

import os
import shutil
import tempfile
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path

from gis.errors import GisError

# Given a resolved path, a guard says what the file is if it must be kept: "an input of the study".
Guard = Callable[[Path], str | None]
GUARDS: dict[Hashable, Guard] = {}


def refuse_input(target: Path) -> None:
    for guard in list(GUARDS.values()):
        if what := guard(target.resolve()):
            raise GisError(f"{target} is {what}, and would be replaced; give the output another name")


@contextmanager
def written_aside(target: str | Path, *, guarded: bool = True) -> Iterator[Path]:
    """Yield a path with the target's file name in a hidden folder beside it; move it into place on success.

    Only a writer whose job is to make inputs turns `guarded` off.
    """
    target = Path(target)
    if target.is_dir():
        raise GisError(f"{target} is a folder; give the name of a file to write")
    if guarded:
        refuse_input(target)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=".writing-", dir=target.parent))
    except (FileExistsError, FileNotFoundError, NotADirectoryError, PermissionError) as error:
        raise GisError(f"{target}: cannot write there ({error.strerror}); choose another folder") from error
    try:
        yield folder / target.name
        (folder / target.name).replace(target)
    except OSError as error:
        if error.errno and (error.filename is None or folder.name in str(error.filename)):
            error.filename = str(target)
        raise
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def link_or_copy(source: str | Path, target: str | Path) -> None:
    """For a file that is never changed in place."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)
