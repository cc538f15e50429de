"""Turns a file into text: the one place that knows about encodings, line ends and gzip."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from data_catalog import limits
from data_catalog.errors import CatalogError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SMALLER = "split it, or save it as Parquet"


def require_file(path: Path) -> None:
    if not path.is_file():
        raise CatalogError(f"{path}: {'this is not a file' if path.exists() else 'no such file'}; check the path")


def first_bytes(path: Path, count: int = 16) -> bytes:
    require_file(path)
    with path.open("rb") as file:
        return file.read(count)


def _unzipped(path: Path, limit: int) -> bytes:
    try:
        # The size is counted first, so that a file that swells past the limit is never held in memory.
        with gzip.open(path) as file:
            size = 0
            while block := file.read(1 << 22):
                size += len(block)
                limits.refuse_above(limit, size, "bytes unpacked", path, _SMALLER)
            file.seek(0)
            return file.read()
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise CatalogError(f"{path}: the gzip file is damaged ({error}); get it again") from error


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("windows_1252", _as_windows_1252)


def _decoded(data: bytes, path: Path, notes: list[str]) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    head = data[:400]
    for half, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if half.count(0) > 0.8 * len(half) > 0:
            return data.decode(encoding, errors="replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        notes.append(f"{path}: not UTF-8, so read as Windows-1252; if names look wrong, save it as UTF-8")
        # Byte by byte, so that a UTF-8 file with one name pasted in from Windows keeps both.
        return data.decode("utf-8", errors="windows_1252")


def read_text(path: Path, notes: list[str], limit: int | None = None) -> str:
    """The file's text, with plain line ends and no byte-order marks."""
    limit = limit or limits.TEXT_BYTES
    zipped = first_bytes(path, 2) == b"\x1f\x8b"
    limits.refuse_above(limit, path.stat().st_size, "bytes", path, _SMALLER)
    text = _decoded(_unzipped(path, limit) if zipped else path.read_bytes(), path, notes)
    if "\x00" in text:
        raise CatalogError(f"{path}: this is not a text file, or it is damaged; save it as CSV")
    text = text.replace("\ufeff", "")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "```" in text[:10]:
        text = re.sub(r"(?m)^```\w*$", "", text)
    if not text or text.isspace():
        raise CatalogError(f"{path}: the file is empty; export or download it again")
    return text
