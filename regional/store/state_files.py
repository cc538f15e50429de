"""Stores a fitted state, a nest of JSON values and arrays, as `state.json` and `.npy` files."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

# Smaller arrays stay in the JSON: opening a file for each would slow a query's start.
_LARGEST_INLINE = 256
# Larger files are mapped: a query needs a few rows of a province's table.
_LARGEST_READ_BYTES = 4_000_000


def write_state(state: Any, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    files: list[str] = []

    def encode_array(array: np.ndarray) -> dict[str, Any]:
        if array.dtype == object:
            array = array.astype(str)
        if array.size <= _LARGEST_INLINE and array.dtype.kind in "biufU":
            return {"$array": encode(array.ravel().tolist()), "dtype": array.dtype.str, "shape": array.shape}
        files.append(f"{len(files)}.npy")
        np.save(folder / files[-1], array, allow_pickle=False)
        return {"$file": files[-1]}

    def encode(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return encode_array(value)
        if isinstance(value, np.generic):
            return encode(value.item())
        if isinstance(value, dict):
            return {key: encode(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [encode(item) for item in value]
        if isinstance(value, float) and not math.isfinite(value):
            return {"$float": repr(value)}
        return value

    (folder / "state.json").write_text(json.dumps(encode(state), allow_nan=False), encoding="utf-8")


def read_state(folder: Path) -> Any:
    def decode(value: dict[str, Any]) -> Any:
        if "$file" in value:
            path = folder / Path(value["$file"]).name
            mapped = path.stat().st_size > _LARGEST_READ_BYTES
            return np.asarray(np.load(path, mmap_mode="r" if mapped else None, allow_pickle=False))
        if "$array" in value:
            return np.array(value["$array"], dtype=value["dtype"]).reshape(value["shape"])
        return float(value["$float"]) if "$float" in value else value

    return json.loads((folder / "state.json").read_text(encoding="utf-8"), object_hook=decode)
