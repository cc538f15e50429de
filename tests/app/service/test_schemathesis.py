import json
import subprocess
import sys

import pytest

# Half of the requests are put on a real stream, or none would get beyond the snapping.
HOOKS = """
import schemathesis

@schemathesis.hook
def map_case(context, case):
    query = case.query
    if isinstance(query, dict) and {{"lat", "lon"}} <= set(query) and len(repr(query)) % 2:
        query.update({site})
    return case
"""


@pytest.mark.parametrize(("paths", "examples"), [("^(?!/v1/report)", 15), ("^/v1/report", 3)])
def test_schemathesis_finds_no_server_error_and_no_undocumented_response(
    service, site, tmp_path, monkeypatch, paths, examples
):
    (tmp_path / "hooks.py").write_text(HOOKS.format(site=json.dumps(site)))
    monkeypatch.setenv("SCHEMATHESIS_HOOKS", "hooks")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("PYTHONUTF8", "1")
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    options = ["--checks", checks, "--phases", "fuzzing", "--seed", "1", "--max-examples", str(examples)]
    options += ["--include-path-regex", paths, "--request-timeout", "300", "--suppress-health-check", "all"]
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{service.address}/openapi.json", *options]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    assert " passed" in result.stdout
