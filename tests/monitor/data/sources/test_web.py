import gzip
import threading
import time
from contextlib import suppress
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from betawatch.monitor.data.sources import web
from betawatch.monitor.support.errors import SourceError
from tests.monitor.data.files.test_formats import FORMATS
from tests.monitor.data.sources.polling import HEADER, Poller, expected, lines, source

TABLE = (HEADER + lines(0, 5)).encode()


class Handler(BaseHTTPRequestHandler):
    """Gives the server's answers in turn, and the last one for ever. A list of bytes drips."""

    def do_GET(self):
        answers = self.server.answers
        self.server.requests.append(self.headers)
        status, headers, body = answers.pop(0) if len(answers) > 1 else answers[0]
        pieces = body if isinstance(body, list) else [body]
        self.send_response(status)
        for name, value in ({"Content-Length": sum(map(len, pieces))} | headers).items():
            if value is not None:
                self.send_header(name, value)
        self.end_headers()
        with suppress(ConnectionError):
            for piece in pieces:
                self.wfile.write(piece)
                time.sleep(0.05 if len(pieces) > 1 else 0)

    def log_message(self, *_):
        pass


@pytest.fixture
def serve(monkeypatch):
    monkeypatch.setattr(web, "FIRST_PAUSE_SECONDS", 0.001)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    servers = []

    def serve(*answers):
        server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        server.answers, server.requests = list(answers), []
        server.url = f"http://127.0.0.1:{server.server_port}/data"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        servers.append(server)
        return server

    yield serve
    for server in servers:
        server.shutdown()
        server.server_close()


def poller(server, **settings):
    return Poller(source(url=server.url, **settings))


def test_an_unchanged_table_is_not_sent_again(serve):
    changed = TABLE + lines(5, 6).encode()
    server = serve((200, {"ETag": '"a"'}, TABLE), (304, {}, b""), (200, {"ETag": '"b"'}, changed))
    poll = poller(server, headers={"X-Key": "s3cret-key"})
    assert poll() == 5
    assert poll.is_idle()
    assert server.requests[1]["If-None-Match"] == '"a"'
    assert server.requests[1]["X-Key"] == "s3cret-key"
    poll()
    assert poll.stored == expected(0, 6)


@pytest.mark.parametrize(("age", "trusted"), [(60, True), (0, False)])
def test_a_date_is_trusted_only_once_its_second_has_passed(serve, age, trusted):
    server = serve((200, {"Last-Modified": formatdate(time.time() - age, usegmt=True)}, TABLE))
    poll = poller(server)
    poll()
    assert poll.is_idle()
    assert ("If-Modified-Since" in server.requests[1]) == trusted


@pytest.mark.parametrize("form", ["gzip", "xlsx", "json answer", "parquet"])
def test_any_format_also_when_compressed_in_transit(serve, form):
    assert poller(serve((200, {"Content-Encoding": "gzip"}, gzip.compress(FORMATS[form]))))() == 20


def test_passing_failures_are_retried(serve):
    cut_short = (200, {"Content-Length": len(TABLE)}, TABLE[:-4])
    server = serve((503, {"Retry-After": "0"}, b""), cut_short, (200, {}, TABLE))
    poll = poller(server)
    assert poll() == 5
    assert poll.ever == set(expected(0, 5).items())


@pytest.mark.parametrize(
    ("answer", "requests", "message"),
    [
        ((500, {}, b""), 3, "500 Internal Server Error"),
        ((429, {"Retry-After": "3600"}, b""), 1, "429"),
        ((401, {}, b""), 1, "credentials in `headers`"),
        ((200, {}, b"<html>Sign in</html>"), 1, "web page"),
        ((200, {"Content-Length": 10**12}, b""), 1, "over the limit"),
        ((302, {"Location": "/data"}, b""), 11, "redirects more than 10 times"),
    ],
)
def test_failures_name_their_cause_and_no_secret(serve, answer, requests, message):
    server = serve(answer)
    with pytest.raises(SourceError, match=message) as failure:
        Poller(source(url=f"{server.url}?token=t0ken-value"))()
    assert "t0ken" not in str(failure.value)
    assert len(server.requests) == requests


def test_the_size_limit_holds_without_a_declared_length_and_after_unpacking(serve, monkeypatch):
    monkeypatch.setattr(web, "MAX_DOWNLOAD_BYTES", 1_000_000)
    large = TABLE * 20_000
    for body in (large, gzip.compress(large)):
        with pytest.raises(SourceError, match="limit of 1 MB"):
            poller(serve((200, {"Content-Length": None}, body)))()


def test_a_dripping_answer_is_cut_off(serve):
    with pytest.raises(SourceError, match=r"within 0\.2 s.*`timeout`"):
        poller(serve((200, {}, [b"x"] * 200)), timeout="200ms", retries=0)()


def test_credentials_stay_with_their_origin(serve):
    other = serve((200, {}, TABLE))
    home = serve((301, {"Location": "/moved"}, b""), (302, {"Location": other.url}, b""))
    url = home.url.replace("://", "://ann:pa55-word@")
    assert Poller(source(url=url, headers={"X-Key": "s3cret-key"}))() == 5
    assert all(request["X-Key"] and request["Authorization"] for request in home.requests)
    assert not (other.requests[0]["X-Key"] or other.requests[0]["Authorization"])
