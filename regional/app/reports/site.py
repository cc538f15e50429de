"""The report on one site, as one HTML file that holds its own pictures, or as a PDF."""

from pathlib import Path

from regional.app.pages.render import render_page
from regional.app.reports.content import site_document
from regional.decisions.permit import Permit
from regional.errors import InputError
from regional.exports.report_file import save_report
from regional.questions.site.answer import Answer
from regional.store.store import Store


def render_report(study: Store, answer: Answer, permit: Permit | None = None) -> str:
    return render_page("regional.app.reports", "site.html", document=site_document(study, answer, permit, ".html"))


def render_report_pdf(study: Store, answer: Answer, permit: Permit | None = None) -> bytes:
    from regional.app.reports.pdf import render_pdf

    return render_pdf(site_document(study, answer, permit, ".pdf"))


def write_report(study: Store, answer: Answer, path: str | Path, permit: Permit | None = None) -> None:
    """Write HTML or a PDF, as the name says."""
    match Path(path).suffix.lower():
        case ".html" | ".htm":
            save_report(render_report(study, answer, permit).encode(), path)
        case ".pdf":
            save_report(render_report_pdf(study, answer, permit), path)
        case _:
            raise InputError(f"{path}: end the report's name with .html or .pdf")
