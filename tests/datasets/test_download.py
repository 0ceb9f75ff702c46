import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from skfrechet.datasets import _real, fetch_uci_messages
from skfrechet.datasets._download import RemoteFile

CONTENT = b'"2004-06-17 10:00:00" 1 2 30\n"2004-06-19 10:00:00" 2 10 5\n'


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        self.send_response(self.server.status)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        self.wfile.write(self.server.body)

    def log_message(self, *args):
        pass


@pytest.fixture
def server(monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as httpd:
        httpd.requests, httpd.status, httpd.body = 0, 200, CONTENT
        url = f"http://127.0.0.1:{httpd.server_port}/messages.txt"
        monkeypatch.setattr(
            _real, "_UCI", RemoteFile(url, hashlib.sha256(CONTENT).hexdigest())
        )
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=httpd.serve_forever, args=[0.01]).start()
        yield httpd
        httpd.shutdown()


def test_a_download_is_cached(server, tmp_path, monkeypatch):
    monkeypatch.setenv("SKFRECHET_DATA", str(tmp_path / "new"))
    for _ in range(2):
        data = fetch_uci_messages()
    assert (server.requests, data.nodes.tolist(), data.snapshots[0][0, 1]) == (
        1,
        [1, 2, 10],
        30,
    )
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["messages.txt"]


@pytest.mark.parametrize(
    ("status", "body", "message"),
    [
        (200, CONTENT[:20], "incomplete"),
        (200, CONTENT[::-1], "SHA256"),
        (404, b"", "404"),
    ],
)
def test_a_bad_reply_leaves_nothing_behind(server, tmp_path, status, body, message):
    server.status, server.body = status, body
    with pytest.raises(OSError, match=message):
        fetch_uci_messages(data_home=tmp_path)
    assert not list(tmp_path.iterdir())


def test_missing_and_damaged_files_cause_no_request(server, tmp_path):
    with pytest.raises(FileNotFoundError, match="download_if_missing"):
        fetch_uci_messages(data_home=tmp_path, download_if_missing=False)
    (tmp_path / "messages.txt").write_text("mine")
    with pytest.raises(OSError, match="SHA-256"):
        fetch_uci_messages(data_home=tmp_path)
    assert (server.requests, (tmp_path / "messages.txt").read_text()) == (0, "mine")
