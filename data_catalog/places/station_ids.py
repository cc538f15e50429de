"""Matches station ids that differ only as a spreadsheet or an agency's prefix makes them differ."""

import re
from collections.abc import Iterable

from data_catalog.spelling import folded


def _core(station: str) -> str:
    text = re.sub(r"^usgs[-_: ]?", "", folded(station).lstrip("'"))
    return re.sub(r"^(\d+)\.0+$", r"\1", text).lstrip("0")


class StationIds:
    def __init__(self, ids: Iterable[str]) -> None:
        self._ids = set(ids)
        self._by_core: dict[str, str | None] = {}
        for station in self._ids:
            core = _core(station)
            self._by_core[core] = None if core in self._by_core else station

    def match(self, station: str) -> str | None:
        """The one known id that this spelling stands for."""
        return station if station in self._ids else self._by_core.get(_core(station))

    def within(self, label: str) -> str | None:
        """The one known id in a file or column name, such as `02GA010_Daily_Flow`."""
        if found := self.match(label):
            return found
        # Short numbers in a name are copy numbers and years more often than ids.
        words = [word for word in re.split(r"[\W_]+", label) if word in self._ids or len(word) > 4]
        matches = {self.match(word) for word in words} - {None}
        return matches.pop() if len(matches) == 1 else None
