"""Leaflet-Geoman, with which the page draws and corrects outlines.

No Python package holds that plug-in alone. jupyter-leaflet, which needs nothing else, ships it as one chunk of its
bundle; `page/outline.js` runs that chunk.
"""

from functools import cache
from importlib.metadata import files
from pathlib import Path

from regional.app.service.limits import RefusalError

_MARK = b"L.PM.initialize()"


@cache
def geoman_script() -> bytes:
    for file in files("jupyter-leaflet") or ():
        is_chunk = "labextensions" in file.parts and file.suffix == ".js" and Path(file.locate()).is_file()
        if is_chunk and _MARK in (script := file.read_binary()):
            return script
    raise RefusalError(503, "the drawing tool is missing; install jupyter-leaflet 0.20 again")
