"""What a user adds to a report to sign it. All of it is set as plain text."""

from collections.abc import Iterator
from dataclasses import dataclass

from regional.app.reports.document import Block, Table, Text
from regional.decisions.quantities import M3S, Unit
from regional.errors import InputError

LONGEST_LINE, LONGEST_NOTES = 200, 2000


@dataclass(frozen=True)
class Cover:
    title: str = ""
    site: str = ""
    client: str = ""
    author: str = ""
    notes: str = ""
    unit: str = ""

    def __post_init__(self) -> None:
        for name, text in vars(self).items():
            if len(text) > (most := LONGEST_NOTES if name == "notes" else LONGEST_LINE):
                raise InputError(f"the report's {name} has {len(text):,} characters; shorten it to {most:,}")
        self.flow_unit(M3S)

    def flow_unit(self, usual: Unit) -> Unit:
        return Unit.named(self.unit) if self.unit else usual

    def options(self) -> list[tuple[str, str]]:
        return [(name, text) for name, text in vars(self).items() if text]

    def blocks(self) -> Iterator[Block]:
        cells = {"Site": self.site, "Client": self.client, "Prepared by": self.author}
        if given := {label: " ".join(text.split()) for label, text in cells.items() if text.strip()}:
            given |= {"Signature and date": "_" * 28} if self.author.strip() else {}
            yield Table(list(given), "l" * len(given), [list(given.values())])
        yield from (Text(line) for line in self.notes.splitlines() if line.strip())


NO_COVER = Cover()
