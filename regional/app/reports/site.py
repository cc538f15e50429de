"""The report on one site."""

from pathlib import Path

from regional.app.reports.content import site_document
from regional.app.reports.cover import NO_COVER, Cover
from regional.app.reports.render import render, report_suffix
from regional.decisions.permit import Permit
from regional.exports.report_file import save_report
from regional.questions.site.answer import Answer
from regional.store.store import Store


def render_report(
    study: Store, answer: Answer, permit: Permit | None = None, suffix: str = ".html", cover: Cover = NO_COVER
) -> bytes:
    return render(site_document(study, answer, permit, suffix, cover), suffix)


def write_report(
    study: Store, answer: Answer, path: str | Path, permit: Permit | None = None, cover: Cover = NO_COVER
) -> None:
    """Write HTML or a PDF, as the name says."""
    save_report(render_report(study, answer, permit, report_suffix(path), cover), path)
