"""A scratch folder beside an output. It outlives a killed run, so that the same command resumes."""

import hashlib
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from data_catalog.errors import CatalogError
from gis.errors import GisError
from regional.errors import InputError
from regional.plain import plain


def fingerprint(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(plain(parts), sort_keys=True).encode()).hexdigest()


@contextmanager
def workspace(output: Path, job: str) -> Iterator[Path]:
    """Yield the folder of the job with this fingerprint, holding the parts that an earlier run of it finished.

    Parts of any other job are dropped. The folder goes when the job ends, or when its input proves to be bad.
    """
    output = output.resolve()
    root = output.with_name(f".{output.name}.parts")
    root.mkdir(parents=True, exist_ok=True)
    lock = FileLock(root / "lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"{output} is being written by another run; wait for it, or choose another name") from None
    folder = root / job[:16]
    resumable = False
    try:
        for other in root.iterdir():
            if other.is_dir() and other != folder:
                shutil.rmtree(other)
        folder.mkdir(exist_ok=True)
        resumed = any(folder.iterdir())
        yield folder
    except (InputError, CatalogError, GisError) as error:
        # A full disk is mended outside the job, and so may be whatever stops a job that had run before.
        resumable = resumed or isinstance(error.__cause__, OSError)
        raise
    except BaseException:
        resumable = True
        raise
    finally:
        lock.release()
        if not resumable:
            shutil.rmtree(root, ignore_errors=True)
