"""Lets a build take over, from the study that it replaces, each stage whose inputs are unchanged."""

import json
import shutil
import zlib
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

from gis.atomic import link_or_copy
from gis.routing.runner import Runner
from regional.running.workspace import fingerprint
from regional.store import files
from regional.store.manifest import FORMAT_VERSION, software

_BLOCK_BYTES = 1 << 20


class Stages:
    """`before` is the folder that will be replaced, and `staged` the new study."""

    def __init__(self, before: Path, staged: Path) -> None:
        self._before, self._staged = before, staged
        self._done: dict[str, Any] = {}
        self._summing: dict[str, Future[dict[str, int]]] = {}
        self._earlier: dict[str, Any] = {}
        with suppress(OSError, ValueError):
            self._earlier = json.loads((before / files.STAGES).read_bytes())

    def run(self, parts: Sequence[str], inputs: Any, make: Callable[[], list[str]]) -> list[str]:
        """Put these folders in the new study, and return the notes that came of making them."""
        name, key = parts[0], fingerprint(inputs, software(), FORMAT_VERSION)
        earlier = self._earlier.get(name) or {}
        # Building again is the mend for a damaged study, so nothing is taken on trust.
        if earlier.get("key") == key and _checksums(self._before, parts) == earlier.get("files"):
            for part in parts:
                shutil.rmtree(self._staged / part, ignore_errors=True)
                shutil.copytree(self._before / part, self._staged / part, copy_function=link_or_copy)
            self._done[name] = earlier
        else:
            notes = make()
            self._done[name] = {"key": key, "notes": notes}
            # A province's terrain is gigabytes, which are read while the next stage works.
            behind = ThreadPoolExecutor(1)
            self._summing[name] = behind.submit(_checksums, self._staged, parts)
            behind.shutdown(wait=False)
        return self._done[name]["notes"]

    def write(self) -> None:
        for name, checksums in self._summing.items():
            self._done[name]["files"] = checksums.result()
        (self._staged / files.STAGES).write_text(json.dumps(self._done), encoding="utf-8")


def _checksums(study: Path, parts: Sequence[str]) -> dict[str, int]:
    paths = sorted(path for part in parts for path in (study / part).rglob("*") if path.is_file())
    names = (path.relative_to(study).as_posix() for path in paths)
    return dict(zip(names, Runner().map("", _checksum, paths), strict=True))


def _checksum(path: Path) -> int:
    checksum = 0
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            checksum = zlib.crc32(block, checksum)
    return checksum
