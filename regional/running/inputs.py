"""Tells `gis.atomic` which files are inputs, so that no output replaces one.

A study does not know where its inputs lie: it has only their digests, and their paths from the catalog. A file is taken
for one if it has the content of one, or if it lies where one would, as the other inputs or the catalog show.
"""

import hashlib
import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from gis.atomic import GUARDS

# No reader takes these, though they may lie in a folder of inputs.
_PICTURES_AND_PAGES = (".png", ".pdf", ".svg", ".html")
_MOST_WITNESSES = 5


def keep_study(folder: Path, parts: Collection[str], digests: Mapping[str, str]) -> None:
    """Keep a study's own parts and its inputs from now on, since a result may outlive the study that gave it."""
    GUARDS["study", folder] = _StudyInputs(folder, parts, digests)


def keep_file(path: object) -> None:
    """Keep a file that a question has read. Anything but a path, such as a table, is passed over."""
    if isinstance(path, str | os.PathLike):
        file = Path(path).resolve()
        GUARDS["file", file] = lambda target: "an input" if _same(target, file) else None


@contextmanager
def keeping_arguments(arguments: Sequence[str]) -> Iterator[None]:
    """For the length of a command. An output is named once, so a file that is named twice is also read."""
    words = [re.sub(r"^(--[\w-]+=|-[A-Za-z])", "", word) for word in arguments[1:]]

    def named_twice(target: Path) -> str | None:
        return "an input of this command" if sum(_same(target, word) for word in words) > 1 else None

    before = dict(GUARDS)
    GUARDS["arguments"] = named_twice
    try:
        yield
    finally:
        GUARDS.clear()
        GUARDS.update(before)


def _same(one: Path, other: str | Path) -> bool:
    try:
        return one.samefile(other)
    except (OSError, ValueError):
        return False


def _digest(path: Path) -> str | None:
    with suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return None


@dataclass(frozen=True)
class _StudyInputs:
    folder: Path
    parts: Collection[str]
    digests: Mapping[str, str]

    def __call__(self, target: Path) -> str | None:
        study = f"the study {self.folder.name}"
        if any(target.is_relative_to(self.folder / part) for part in self.parts):
            return f"an input, as part of {study}"
        if not target.is_file() or target.suffix.lower() in _PICTURES_AND_PAGES:
            return None
        if name := self._by_place(target):
            return f"an input of {study} ({name} in its catalog)"
        if name := self._by_content(target):
            return f"an input of {study}, or a copy of one ({name} in its catalog)"
        if catalog := self._catalog_naming(target):
            return f"an input of {catalog}"
        return None

    def _by_content(self, target: Path) -> str | None:
        # A GeoPackage is only added to, and a user's own may well start as a copy of an input.
        ending = (target.name if target.suffix.lower() == ".gpkg" else target.suffix).lower()
        alike = {digest: name for name, digest in self.digests.items() if name.lower().endswith(ending)}
        return alike.get(_digest(target) or "") if alike else None

    def _by_place(self, target: Path) -> str | None:
        """An input that was edited after the build still lies among the others, and the smallest are witnesses."""
        for name in self.digests:
            steps = PurePosixPath(name).parts
            tail = steps[steps.count("..") :]
            if tuple(map(os.path.normcase, target.parts[-len(tail) :])) != tuple(map(os.path.normcase, tail)):
                continue
            root, climb = target.parents[len(tail) - 1], "../" * steps.count("..")
            others = {root / other.removeprefix(climb): other for other in self.digests if other.startswith(climb)}
            present = sorted(filter(Path.is_file, others), key=lambda file: file.stat().st_size)
            if any(_digest(file) == self.digests[others[file]] for file in present[:_MOST_WITNESSES]):
                return name
        return None

    def _catalog_naming(self, target: Path) -> Path | None:
        """The study's catalog, if it is near and names this file, which may be newer than the build."""
        from data_catalog.catalog import load_catalog  # pydantic is slow to import
        from data_catalog.errors import CatalogError

        for folder in dict.fromkeys([*target.parents, self.folder.parent, Path.cwd()]):
            for path in folder.glob("*.toml"):
                with suppress(CatalogError, OSError, ValueError):
                    named = [file for _, file in load_catalog(path, files_needed=False).named_paths()]
                    names = {Path(os.path.relpath(file, folder)).as_posix() for file in named}
                    if not any(
                        known == name or known.startswith(f"{name}/") for known in self.digests for name in names
                    ):
                        continue
                    # A folder that holds the catalog holds the user's outputs too.
                    folders = [file.resolve() for file in named if not folder.is_relative_to(file.resolve())]
                    if _same(target, path) or any(map(target.is_relative_to, folders)):
                        return path
        return None
