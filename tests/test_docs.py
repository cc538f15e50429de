import re
from pathlib import Path

import pytest

from regional.errors import DO_NOT_RELY, severity_of
from regional.records.checks.screening import FLAGS

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = sorted((ROOT / "docs").glob("*.md"))


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def links(page):
    """The file and the anchor of each link within the project."""
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        path, _, anchor = target.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [README, *PAGES], ids=lambda page: page.name)
def test_links_and_anchors_resolve(page):
    for path, anchor in links(page):
        assert path.exists(), path
        assert not anchor or anchor in anchors(path), f"{path.name}#{anchor}"


def test_the_readme_leads_to_every_page():
    assert {page.resolve() for page in PAGES} <= {path for path, _ in links(README)}


def test_each_warning_named_in_the_source_stands_once_in_the_table():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "regional").rglob("*.py"))
    # A seasonal record is explained by `too_few_years`, so its flag gives no warning.
    raised = {*re.findall(r'Caution\(\s*"(\w+)"', source), *FLAGS} - {"seasonal"}
    first_cells = re.findall(r"^\| (`.*?) \|", prose(ROOT / "docs" / "warnings.md"), re.MULTILINE)
    listed = re.findall(r"`(\w+)`", " ".join(first_cells))
    assert len(raised) > len(FLAGS) and raised <= set(listed)
    assert len(listed) == len(set(listed))


def test_the_table_ranks_each_warning_as_the_code_does():
    rows = re.findall(r"^\| `(\w+)`( \*\*!\*\*)? \|", prose(ROOT / "docs" / "warnings.md"), re.MULTILINE)
    assert {code for code, mark in rows if mark} == {code for code, _ in rows if severity_of(code) == DO_NOT_RELY}
