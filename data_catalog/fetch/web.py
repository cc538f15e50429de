"""HTTP with patience: retries, the waits that a server asks for, and downloads that resume."""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any, TypeVar

import httpx

from data_catalog import limits
from data_catalog.errors import CatalogError

Result = TypeVar("Result")

_PASSING = (408, 425, 429, 500, 502, 503, 504)
FIRST_WAIT_S = 1.0
_LONGEST_WAIT_S = 120
_AGAIN = "run `regional fetch` again later; it goes on from where it stopped"
# Sizes and byte ranges refer to the file as stored, so it must not be compressed on the way.
_AS_STORED = {"Accept-Encoding": "identity"}


class _PassingError(Exception):
    def __init__(self, reason: str, wait_s: float = 0) -> None:
        super().__init__(reason)
        self.wait_s = wait_s


def _asked_wait(response: httpx.Response) -> float:
    text = response.headers.get("Retry-After", "0")
    try:
        return float(text) if text.isdigit() else parsedate_to_datetime(text).timestamp() - time.time()
    except ValueError:
        return 0


def _require_success(response: httpx.Response) -> None:
    answer = f"the server answered {response.status_code} {response.reason_phrase}"
    if response.status_code in _PASSING:
        raise _PassingError(answer, _asked_wait(response))
    if not response.is_success:
        raise CatalogError(f"{response.url}: {answer}; check the address under [fetch]")


def _length(response: httpx.Response) -> int:
    text = response.headers.get("Content-Length", "")
    return int(text) if text.isdigit() else 0


def _version(response: httpx.Response) -> str:
    version = response.headers.get("ETag") or response.headers.get("Last-Modified", "")
    return version if version.isascii() else ""


def joined(base: str, path: str) -> str:
    return f"{base.rstrip('/')}/{path}"


class Web:
    def __init__(self, timeout_s: float, retries: int) -> None:
        self._client = httpx.Client(timeout=timeout_s, follow_redirects=True, headers={"User-Agent": "regional-flows"})
        self._retries = retries

    def close(self) -> None:
        self._client.close()

    def _patiently(self, url: str, attempt: Callable[[], Result], gained: Callable[[], int] = lambda: 0) -> Result:
        """Try with growing waits. An attempt that gained bytes before it failed does not count."""
        failures, most = 0, gained()
        while True:
            try:
                return attempt()
            except (httpx.InvalidURL, httpx.UnsupportedProtocol) as error:
                raise CatalogError(f"{url}: not a web address ({error}); correct it under [fetch]") from error
            except (httpx.HTTPError, _PassingError) as error:
                failures, most = (0, gained()) if gained() > most else (failures + 1, most)
                wait_s = getattr(error, "wait_s", 0)
                reason = "the server stopped answering" if isinstance(error, httpx.TimeoutException) else error
                if wait_s > _LONGEST_WAIT_S:
                    raise CatalogError(
                        f"{url}: {reason}, and asks for {wait_s / 60:.0f} minutes' rest; {_AGAIN}"
                    ) from error
                if failures > self._retries:
                    raise CatalogError(f"{url}: {reason}, in {failures} tries; {_AGAIN}") from error
                time.sleep(max(wait_s, min(FIRST_WAIT_S * 2 ** (failures - 1), _LONGEST_WAIT_S)))

    def _body(self, url: str, headers: dict[str, str] | None = None) -> bytes:
        # A redirect could carry a key in the headers to another host.
        with self._client.stream("GET", url, headers=headers, follow_redirects=not headers) as response:
            _require_success(response)
            body = bytearray()
            for block in response.iter_bytes():
                body += block
                limits.refuse_above(limits.JSON_BYTES, len(body), "bytes", url, "check the address under [fetch]")
        return bytes(body)

    def text(self, url: str) -> str:
        return self._patiently(url, lambda: self._body(url)).decode(errors="replace")

    def json(self, url: str, headers: dict[str, str]) -> Any:
        def attempt() -> Any:
            body = self._body(url, headers)
            try:
                return json.loads(body)
            except ValueError as error:
                raise _PassingError("the answer was not whole JSON") from error

        return self._patiently(url, attempt)

    def size(self, url: str, *, may_be_absent: bool = False) -> int | None:
        """The file's size in bytes, 0 if the server does not say, or None if it may be absent and is."""

        def attempt() -> int | None:
            response = self._client.head(url, headers=_AS_STORED)
            if response.status_code == 404 and may_be_absent:
                return None
            # figshare sends on to an address that is signed for GET alone.
            if response.status_code in (403, 405, 501):
                with self._client.stream("GET", url, headers=_AS_STORED) as response:
                    pass
            _require_success(response)
            return _length(response)

        return self._patiently(url, attempt)

    def size_and_version(self, url: str) -> tuple[int, str]:
        """Of a file that will be read in parts."""

        def attempt() -> tuple[int, str]:
            with self._ranged(url, 0, 1) as response:
                size = response.headers.get("Content-Range", "").rpartition("/")[2]
            if not size.isdigit():
                raise CatalogError(f"{url}: the server does not give the file's size; check the address under [fetch]")
            return int(size), _version(response)

        return self._patiently(url, attempt)

    def part(self, url: str, start: int, stop: int, version: str) -> bytes:
        def attempt() -> bytes:
            with self._ranged(url, start, stop) as response:
                if _version(response) != version:
                    raise CatalogError(f"{url}: the file was replaced while it was being read; {_AGAIN}")
                placed = response.headers.get("Content-Range", "").startswith(f"bytes {start}-{stop - 1}/")
                if not placed or len(content := response.read()) != stop - start:
                    raise _PassingError("the server sent another part of the file than was asked for")
            return content

        return self._patiently(url, attempt)

    @contextmanager
    def _ranged(self, url: str, start: int, stop: int) -> Iterator[httpx.Response]:
        with self._client.stream("GET", url, headers=_AS_STORED | {"Range": f"bytes={start}-{stop - 1}"}) as response:
            _require_success(response)
            if response.status_code != 206:
                raise CatalogError(f"{url}: the server will not send part of a file; check the address, and any proxy")
            yield response

    def download(self, url: str, target: Path, report: Callable[[int], None]) -> None:
        """The target appears only when it is whole. `report` is told the bytes so far."""
        target.parent.mkdir(parents=True, exist_ok=True)
        part, tag = (target.with_name(f"{target.name}.{suffix}") for suffix in ("part", "tag"))

        def held() -> int:
            return part.stat().st_size if part.exists() else 0

        def attempt() -> None:
            # The tag names the version that the part came from; the server sends all again if it has changed.
            version = tag.read_text(encoding="utf-8") if tag.exists() and held() else ""
            headers = _AS_STORED | ({"Range": f"bytes={held()}-", "If-Range": version} if version else {})
            with self._client.stream("GET", url, headers=headers) as response:
                resumed = response.status_code == 206
                misplaced = resumed and not response.headers.get("Content-Range", "").startswith(f"bytes {held()}-")
                if response.status_code == 416 and response.headers.get("Content-Range") == f"bytes */{held()}":
                    return  # it was whole, and only not yet renamed
                if response.status_code == 416 or misplaced:
                    part.unlink(missing_ok=True)
                    raise _PassingError("the server could not resume the download")
                _require_success(response)
                with part.open("ab" if resumed else "wb") as file:
                    if not resumed:
                        tag.write_text(_version(response), encoding="utf-8")
                    for block in response.iter_bytes():
                        file.write(block)
                        limits.refuse_above(limits.DOWNLOAD_BYTES, file.tell(), "bytes", url, "check the address")
                        report(file.tell())

        self._patiently(url, attempt, held)
        part.replace(target)
        tag.unlink(missing_ok=True)
