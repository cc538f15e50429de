"""Reads parts of a file that is too large to download. The parts are cached, so that a second run goes on."""

import hashlib
import io
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from itertools import groupby
from pathlib import Path
from typing import Any

from rasterio import open as open_dataset
from rasterio.errors import RasterioError
from rasterio.io import DatasetReader

from data_catalog.errors import CatalogError
from data_catalog.fetch.own_files import appearing_whole
from data_catalog.fetch.source import Job

BLOCK_BYTES = 1 << 18
_BLOCKS_A_REQUEST = 64


class RemoteFile:
    def __init__(self, job: Job, url: str) -> None:
        self._web, self.url = job.web, url
        self.size, self._version = job.web.size_and_version(url)
        version = hashlib.sha256(f"{self.size} {self._version} {BLOCK_BYTES}".encode()).hexdigest()[:12]
        self.folder = job.cached(f"{url}/", version)

    def _block(self, number: int) -> Path:
        return self.folder / str(number)

    def _is_held(self, number: int) -> bool:
        block = self._block(number)
        return block.exists() and block.stat().st_size == min(BLOCK_BYTES, self.size - number * BLOCK_BYTES)

    def missing_bytes(self, start: int, stop: int) -> int:
        return (stop - start) * (not all(map(self._is_held, range(start // BLOCK_BYTES, -(-stop // BLOCK_BYTES)))))

    def read(self, start: int, stop: int) -> bytes:
        numbers = range(start // BLOCK_BYTES, -(-min(stop, self.size) // BLOCK_BYTES))
        for (held, _), group in groupby(numbers, lambda number: (self._is_held(number), number // _BLOCKS_A_REQUEST)):
            if not held:
                run = list(group)
                first, last = run[0] * BLOCK_BYTES, min((run[-1] + 1) * BLOCK_BYTES, self.size)
                content = self._web.part(self.url, first, last, self._version)
                for at, number in enumerate(run):
                    with appearing_whole(self._block(number)) as hidden:
                        hidden.write_bytes(content[at * BLOCK_BYTES : (at + 1) * BLOCK_BYTES])
        content = b"".join(self._block(number).read_bytes() for number in numbers)
        return content[start % BLOCK_BYTES :][: stop - start]

    @contextmanager
    def opened(self) -> Iterator[io.RawIOBase]:
        """As a file for a library in C, which would lose our errors: they are raised afterwards."""
        faults: list[BaseException] = []
        try:
            yield _Reader(self, faults)
        finally:
            if faults:
                raise faults[0]


class _Reader(io.RawIOBase):
    def __init__(self, file: RemoteFile, faults: list[BaseException]) -> None:
        self._file, self._faults, self._at = file, faults, 0

    def __copy__(self) -> "_Reader":
        return _Reader(self._file, self._faults)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at = offset + (0, self._at, self._file.size)[whence]
        return self._at

    def readinto(self, buffer: Any) -> int:
        try:
            content = b"" if self._faults else self._file.read(self._at, self._at + len(buffer))
        except (CatalogError, OSError, KeyboardInterrupt) as error:
            self._faults.append(error)
            return 0
        buffer[: len(content)] = content
        self._at += len(content)
        return len(content)


@contextmanager
def remote_raster(file: RemoteFile) -> Iterator[DatasetReader]:
    name = file.url.rpartition("/")[2]
    with file.opened() as reader:

        def opener(path: str, mode: str = "rb") -> io.RawIOBase:
            if path != name:
                raise FileNotFoundError(path)
            return copy(reader)

        try:
            with open_dataset(name, driver="GTiff", opener=opener) as raster:
                yield raster
        except RasterioError as error:
            raise CatalogError(
                f"{file.url}: cannot read it as a GeoTIFF ({error.__cause__ or error}); check the address under "
                f"[fetch], or delete {file.folder}"
            ) from error
