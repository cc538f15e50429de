import re
import shlex
import shutil
from pathlib import Path

import pyogrio

from regional import Study

TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.md"


def steps():
    """Each command of the tutorial's console blocks, with the lines shown below it."""
    blocks = re.findall(r"```console\n(.*?)```", TUTORIAL.read_text(encoding="utf-8"), re.DOTALL)
    for step in re.split(r"^\$ ", "".join(blocks), flags=re.MULTILINE)[1:]:
        command, *shown = step.splitlines()
        yield shlex.split(command), shown


def squeezed(text):
    return " ".join(text.split())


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
            assert squeezed(line) in squeezed(result.stdout), result.stdout

    assert Path("demo/map.png").read_bytes().startswith(b"\x89PNG")
    assert pyogrio.read_dataframe("site.gpkg", layer="sites")["warnings"].fillna("").tolist() == [""]
    report = Path("permit.html").read_text(encoding="utf-8")
    assert all(words in report for words in ("Within the limit", "28.4 L/s", "Synthetic data", "regional permit"))
