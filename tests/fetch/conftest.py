import re
import threading
from http.server import ThreadingHTTPServer

import pytest

from data_catalog.fetch import ranged, web
from tests.fetch.publishers import BBOX, Publisher, published_files, usgs


@pytest.fixture(scope="session")
def published(tmp_path_factory):
    return published_files(tmp_path_factory.mktemp("published")), usgs()


@pytest.fixture
def server(published, monkeypatch):
    monkeypatch.setattr(web, "FIRST_WAIT_S", 0.001)
    monkeypatch.setattr(ranged, "BLOCK_BYTES", 1 << 16)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.delenv("API_USGS_PAT", raising=False)
    with ThreadingHTTPServer(("127.0.0.1", 0), Publisher) as server:
        server.files, server.collections = dict(published[0]), dict(published[1])
        server.faults, server.requests, server.next_page = {}, [], ""
        server.real_time = []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def start(cli, server, tmp_path):
    """Run `init`, and point every address of its catalog at the loopback server."""

    def start(*sources, where=("--bbox", *BBOX), retries=3):
        assert cli("init", tmp_path / "new", *where).returncode == 0
        path = tmp_path / "new/study.toml"
        text, count = re.subn(
            r"# (\w+)_url = .*", rf'\1_url = "http://127.0.0.1:{server.server_port}/\1/"', path.read_text("utf-8")
        )
        assert count == 10
        text = text.replace("[fetch]\n#", f"[fetch]\ntimeout_s = 2\nretries = {retries}\n#")
        path.write_text(re.sub("sources = .*", f"sources = {list(sources)}", text) if sources else text, "utf-8")
        return path

    return start
