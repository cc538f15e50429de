"""Compiles a function with numba, and keeps the result on disk where that can be done."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from numba import njit
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable)


class _OptionalCache(FunctionCache):
    """A full disk or another user's files cost the time to compile, and no more."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(OSError):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


def kernel(function: Function) -> Function:
    compiled: Any = njit(nogil=True, error_model="numpy")(function)
    # This is what `cache=True` does, but that raises on import where no folder can be written.
    with suppress(RuntimeError, OSError):
        compiled._cache = _OptionalCache(function)
    return compiled
