"""Remembers what `fetch` wrote, so that it replaces only that, and nothing that a user made or changed."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def _hidden_beside(target: Path) -> Iterator[Path]:
    """Readers of a folder pass over a hidden name."""
    target.parent.mkdir(parents=True, exist_ok=True)
    hidden = target.with_name(f".{target.name}")
    hidden.unlink(missing_ok=True)
    try:
        yield hidden
    finally:
        hidden.unlink(missing_ok=True)


@contextmanager
def appearing_whole(target: Path) -> Iterator[Path]:
    with _hidden_beside(target) as hidden:
        yield hidden
        hidden.replace(target)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class OwnFiles:
    """The files in a folder and below it. `spared` lists those that were due to be replaced, and were not ours."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._list = folder, folder / ".fetched"
        self.spared: list[Path] = []
        self._written: dict[str, set[str]] = {}
        for line in self._list.read_text("utf-8", "replace").splitlines() if self._list.exists() else ():
            digest, _, name = line.partition(" ")
            self._written.setdefault(name, set()).add(digest)
        # Earlier releases kept no digests. They wrote sources.json after the files that it lists.
        self._listed: dict[str, float] = {}
        if not self._list.exists():
            with suppress(OSError, ValueError, TypeError, KeyError, AttributeError):
                sources = folder / "sources.json"
                names = [name for source in json.loads(sources.read_bytes()).values() for name in source["files"]]
                self._listed = dict.fromkeys(names, sources.stat().st_mtime)

    def _note(self, name: str, file: Path) -> None:
        self._written.setdefault(name, set()).add(digest := _digest(file))
        with self._list.open("a", encoding="utf-8") as lines:
            lines.write(f"{digest} {name}\n")

    def may_replace(self, path: Path) -> bool:
        while self._listed:
            name, listed = self._listed.popitem()
            if (file := self._folder / name).is_file() and file.stat().st_mtime <= listed:
                self._note(name, file)
        return not path.exists() or _digest(path) in self._written.get(path.relative_to(self._folder).as_posix(), ())

    @contextmanager
    def writing(self, target: Path) -> Iterator[Path]:
        with _hidden_beside(target) as hidden:
            yield hidden
            if self.may_replace(target) or _digest(target) == _digest(hidden):
                self._note(target.relative_to(self._folder).as_posix(), hidden)
                hidden.replace(target)
            else:
                self.spared.append(target)
