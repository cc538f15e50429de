"""The report on one site, or on several."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from regional.app.reports.comparison import comparison_document
from regional.app.reports.content import site_document
from regional.app.reports.cover import NO_COVER, Cover
from regional.app.reports.render import render, report_suffix
from regional.exports.report_file import save_report
from regional.faults import input_errors
from regional.questions.site.answer import Answer
from regional.questions.site.comparison import Comparison, Site
from regional.questions.site.permit import PermitAnswer

Subject = Site | Comparison | Sequence[Site] | Mapping[str, Site]


def render_report(subject: Subject, suffix: str = ".html", cover: Cover = NO_COVER) -> bytes:
    if isinstance(subject, Answer):
        return render(site_document(subject.store, subject, None, suffix, cover), suffix)
    if isinstance(subject, PermitAnswer):
        return render(site_document(subject.answer.store, subject.answer, subject, suffix, cover), suffix)
    compared = subject if isinstance(subject, Comparison) else Comparison.of(subject)
    return render(comparison_document(compared, suffix, cover), suffix)


@input_errors()
def write_report(
    result: Subject,
    path: str | Path,
    *,
    title: str = "",
    site: str = "",
    client: str = "",
    author: str = "",
    notes: str = "",
    unit: str = "",
) -> None:
    """Write a report to sign.

    Parameters
    ----------
    result
        What `Study.query` or `Study.permit` gave. Several, as a list or a dict by name, stand side by side.
    path
        Ends with .html or .pdf.
    title, site, client, author, notes
        For its first page. They are set as plain text.
    unit
        m3/s or L/s; by default that of the withdrawal, or else m³/s.
    """
    save_report(render_report(result, report_suffix(path), Cover(title, site, client, author, notes, unit)), path)
