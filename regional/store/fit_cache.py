"""Keeps the calibrations made on request outside the study, which may be read-only. It is safe to delete."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from regional.store.state_files import read_state, write_state

VARIABLE = "REGIONAL_CACHE"
_MOST_BYTES = 1_000_000_000
_PREFIX = "fit-"


def place(names: Iterable[str]) -> Path:
    """The folder of the fit that these names tell from any other. No fit outlives the code that made it."""
    from platformdirs import user_cache_path

    root = Path(os.environ.get(VARIABLE) or user_cache_path("regional-flows", appauthor=False))
    return root / "fits" / (_PREFIX + hashlib.sha256("\n".join([_code(), *names]).encode()).hexdigest()[:32])


def recall(folder: Path) -> dict[str, Any] | None:
    """None if it is not there, or not whole."""
    try:
        state = read_state(folder)
    except (OSError, EOFError, ValueError):
        shutil.rmtree(folder, ignore_errors=True)
        return None
    with suppress(OSError):
        folder.touch()
    return state


def keep(state: dict[str, Any], folder: Path) -> None:
    """Where nothing can be written, the model is simply fitted again next time."""
    with suppress(OSError):
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=_PREFIX, dir=folder.parent) as aside:
            write_state(state, Path(aside) / "state")
            (Path(aside) / "state").rename(folder)
        _drop_the_least_used(folder.parent)


def _drop_the_least_used(root: Path) -> None:
    total = 0
    for folder in sorted(root.glob(f"{_PREFIX}*"), key=lambda each: each.stat().st_mtime_ns, reverse=True):
        total += sum(file.stat().st_size for file in folder.rglob("*"))
        if total > _MOST_BYTES:
            shutil.rmtree(folder, ignore_errors=True)


@cache
def _code() -> str:
    """Changes with any module, even where the version does not."""
    files = (f"{folder}/{name}" for folder, _, names in os.walk(Path(__file__).parents[1]) for name in names)
    return repr(sorted((stat.st_size, stat.st_mtime_ns) for stat in map(os.stat, filter(_is_module, files))))


def _is_module(name: str) -> bool:
    return name.endswith(".py")
