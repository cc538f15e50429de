"""`regional fetch`"""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from regional.app.cli.terminal import figure, note, print_table, progress_bars
from regional.errors import InputError

if TYPE_CHECKING:
    from regional.setup.fetch import Offer


def _size(size: int, estimated: bool) -> str:
    return f"{'about ' * estimated}{figure(size / 1e6)} MB"


def command(
    catalog: Annotated[Path, typer.Argument(help="A catalog that `regional init` wrote.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the size, and stop.")] = False,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask before downloading.")] = False,
    refresh: Annotated[bool, typer.Option("--refresh", help="Get newer flows than the cache holds.")] = False,
    recent: Annotated[
        bool, typer.Option("--recent", help="Get only the stations' provisional flows, into recent.csv.")
    ] = False,
) -> None:
    """Download a catalog's gauges, terrain, layers and climate. Run it again to resume."""
    from regional.setup.fetch import fetch_catalog, fetch_recent_flows

    if recent and dry_run:
        raise InputError("--dry-run does not go with --recent, whose size is not known beforehand; leave it out")
    with ExitStack() as stack:
        bars = []

        def agree(offers: "list[Offer]") -> bool:
            rows = [(one.title, one.contents, one.licence, _size(one.size, one.estimated)) for one in offers]
            total = _size(sum(one.size for one in offers), any(one.estimated for one in offers))
            print_table(f"To download: {total}", ("Source", "Contents", "Licence", "Not in the cache"), rows)
            agreed = not dry_run and (yes or not sys.stdin.isatty() or typer.confirm("Download?", True, err=True))
            bars.append(stack.enter_context(progress_bars()))  # only now, or it would draw over the question
            return agreed

        if recent:
            fetched = fetch_recent_flows(catalog, refresh, stack.enter_context(progress_bars()))
        else:
            note("Asking the publishers for sizes ...")
            fetched = fetch_catalog(catalog, agree, refresh, lambda *step: bars[0](*step))
    for remark in fetched.notes:
        note(remark)
    if fetched.failures:
        raise InputError("\n".join([*fetched.failures, f"Finished: {', '.join(fetched.done) or 'nothing'}."]))
    if fetched.done and recent:
        print(f'Fetched recent flows. Give a query: --recent "{catalog.with_name("recent.csv")}"')
    elif fetched.done:
        print(f'Fetched {", ".join(fetched.done)}. Next: regional check "{catalog}"')
