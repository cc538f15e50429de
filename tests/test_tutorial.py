import re
import shlex
import shutil
from pathlib import Path

import pyogrio
import pytest

from regional import Study

TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.md"
NUMBER = re.compile(r"\b\d+(?:\.\d+)?\b")


def steps():
    """Each command of the tutorial's console blocks, with the lines shown below it."""
    blocks = re.findall(r"```console\n(.*?)```", TUTORIAL.read_text(encoding="utf-8"), re.DOTALL)
    for step in re.split(r"^\$ ", "".join(blocks), flags=re.MULTILINE)[1:]:
        command, *shown = step.splitlines()
        yield shlex.split(command), shown


def prints(line, output):
    """The same words, and numbers near enough that a small change of method needs no new tutorial."""
    words, numbers = NUMBER.split(line), [float(number) for number in NUMBER.findall(line)]
    pattern = f"({NUMBER.pattern})".join(r"\s+".join(map(re.escape, re.split(r"\s+", part))) for part in words)
    found = ([float(number) for number in match.groups()] for match in re.finditer(pattern, output))
    return any(each == pytest.approx(numbers, rel=0.15) for each in found)


def test_the_tutorial_prints_what_it_shows_and_ends_in_a_permit_report(cli, demo_study, tmp_path, monkeypatch):
    def built_already(catalog, folder, progress):
        return Study.open(shutil.copytree(demo_study.folder, folder))

    # The fixture is the build of this same province, which is too slow to do twice.
    monkeypatch.setattr(Study, "build", built_already)
    monkeypatch.chdir(tmp_path)
    for (program, *arguments), shown in steps():
        assert program == "regional" and shown
        result = cli(*arguments)
        assert result.returncode == 0, result.stderr
        for line in shown:
            assert prints(line.strip(), result.stdout), f"{line}\nis not in\n{result.stdout}"

    assert Path("demo/map.png").read_bytes().startswith(b"\x89PNG")
    assert pyogrio.read_dataframe("site.gpkg", layer="sites")["warnings"].fillna("").tolist() == [""]
    report = Path("permit.html").read_text(encoding="utf-8")
    assert all(words in report for words in ("Within the limit", "--measurements", "Synthetic data", "regional permit"))
