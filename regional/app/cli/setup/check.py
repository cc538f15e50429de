"""`regional check`"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from regional.app.cli.terminal import print_json
from regional.errors import InputError


def command(
    catalog: Annotated[Path, typer.Argument(help="The catalog, a TOML file.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the findings as JSON.")] = False,
) -> None:
    """List every problem with a catalog and its files, without building."""
    from regional.setup.check import check_catalog

    findings = check_catalog(catalog)
    errors = sum(finding.level == "error" for finding in findings)
    tally = f"errors: {errors}, warnings: {len(findings) - errors}"
    if as_json:
        print_json([asdict(finding) for finding in findings])
    else:
        for finding in findings:
            print(f"{finding.level}: {finding.message}")
    if errors:
        raise InputError(f"{catalog} is not ready to build ({tally}); mend the errors listed")
    if not as_json:
        print(f"{catalog} is ready to build ({tally}).")
