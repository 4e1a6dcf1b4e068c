"""`fetch`, against a server on loopback."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from econ_assets_tests.workplace import FILES

TOWNS = FILES["towns.csv"].encode()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        body = {"/whole": TOWNS, "/cut": TOWNS[:9], "/changed": TOWNS.upper()}.get(self.path)
        self.send_response(200 if body else 404)
        self.send_header("Content-Length", str(len(TOWNS) if body else 0))
        self.end_headers()
        self.wfile.write(body or b"")

    def log_message(self, *arguments):
        pass


@pytest.fixture
def serving(place, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (place.data / "towns.csv").unlink()
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests = 0
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()

        def pin(path):
            pinned = f"'http://127.0.0.1:{server.server_port}{path}', '{hashlib.sha256(TOWNS).hexdigest()}'"
            place.edit(
                place.code, "provenance=CLOSED,", f"provenance=CLOSED, download=ea.Download({pinned}),"
            )
            return server

        yield pin
        server.shutdown()


def test_a_file_is_fetched_once_and_the_rest_is_explained(place, cli, serving):
    server = serving("/whole")
    for path in place.data.glob("prices*"):
        path.unlink()
    assert "Ask the price office." in cli("fetch", "toy").out
    assert (place.data / "towns.csv").read_bytes() == TOWNS
    assert "have " in cli("fetch", "toy").out
    assert server.requests == 1


@pytest.mark.parametrize("path", ["/cut", "/changed", "/absent"])
def test_a_bad_download_leaves_no_file(place, cli, serving, path):
    serving(path)
    assert path in cli("fetch", "toy", status=1).err
    assert sorted(file.name for file in place.data.iterdir()) == ["prices_2000.csv", "prices_2010.csv"]


def test_an_edited_file_is_kept(place, cli, serving):
    serving("/whole")
    (place.data / "towns.csv").write_text("mine")
    assert "differs from the pinned file" in cli("fetch", "toy").out
    assert (place.data / "towns.csv").read_text() == "mine"
