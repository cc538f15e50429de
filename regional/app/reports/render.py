"""Sets a report as one HTML file that holds its own pictures, or as a PDF. Text is always escaped."""

import base64
from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from regional.app.reports.document import Document
from regional.errors import InputError

_SUFFIXES = {".html": ".html", ".htm": ".html", ".pdf": ".pdf"}


def report_suffix(path: str | Path) -> str:
    """The format that a report's name asks for: ".html" or ".pdf"."""
    if (suffix := Path(path).suffix.lower()) not in _SUFFIXES:
        raise InputError(f"{path}: end the report's name with .html or .pdf")
    return _SUFFIXES[suffix]


def render(document: Document, suffix: str) -> bytes:
    if suffix == ".pdf":
        from regional.app.reports.pdf import render_pdf

        return render_pdf(document)
    environment = Environment(
        loader=PackageLoader("regional.app.reports", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["embedded"] = lambda png: "data:image/png;base64," + base64.b64encode(png).decode("ascii")
    return environment.get_template("report.html").render(document=document, version=version("regional-flows")).encode()
