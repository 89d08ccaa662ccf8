import gzip
import json
import socket
import threading
import time
from contextlib import suppress
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from betawatch.monitor.data.sources import downloads, pages, web
from betawatch.monitor.support.errors import SourceError
from tests.monitor.data.files.test_formats import FORMATS
from tests.monitor.data.sources.polling import HEADER, Poller, expected, lines, source

TABLE = (HEADER + lines(0, 5)).encode()


class Handler(BaseHTTPRequestHandler):
    """Gives the server's answers in turn, and the last one for ever. A list of bytes drips."""

    def do_GET(self):
        answers = self.server.answers
        self.server.requests.append(self.headers)
        self.server.paths.append(self.path)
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
    monkeypatch.setattr(downloads, "FIRST_PAUSE_SECONDS", 0.001)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1,::1/128,[::1]")
    servers = []

    def serve(*answers):
        server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        server.answers, server.requests, server.paths = list(answers), [], []
        server.url = f"http://127.0.0.1:{server.server_port}/data"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        servers.append(server)
        return server

    yield serve
    for server in servers:
        server.shutdown()
        server.server_close()


def poller(server, **options):
    return Poller(source(url=server.url, **options))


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


def csv(start, stop):
    return (HEADER + lines(start, stop)).encode()


def records(start, stop):
    return [{"date": row, "y": row + 0.25, "x": 1} for row in range(start, stop)]


def wrapped(start, stop, **beside):
    return json.dumps({"data": records(start, stop), **beside}).encode()


LINKED = {"Link": '</data?page=1>; rel="first", <?page=2;a=b,c>; title="x"; REL="last next"'}
NEXT = "/data?page=2;a=b,c"
LINKS = [{"rel": rel, "href": "/data"} for rel in ("self", "first", "edit")]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ((LINKED, csv(0, 4)), csv(4, 6)),
        ((LINKED, json.dumps(records(0, 4)).encode()), json.dumps(records(4, 6)).encode()),
        (({}, wrapped(0, 4, next=NEXT)), wrapped(4, 6, next=None)),
        (({}, gzip.compress(wrapped(0, 4, next=NEXT))), gzip.compress(wrapped(4, 6))),
        (({}, wrapped(0, 4, **{"@odata.nextLink": NEXT})), wrapped(4, 6)),
        (({}, wrapped(0, 4, _links={"next": {"href": NEXT}})), wrapped(4, 6)),
        (({}, wrapped(0, 4, meta={"pagination": {"next_url": NEXT}})), wrapped(4, 6)),
        (({}, wrapped(0, 4, links=[{"rel": "next", "href": NEXT}])), wrapped(4, 6, links=LINKS)),
        (({}, wrapped(0, 4, next=NEXT)), wrapped(4, 6, has_more=False, next_cursor="c2")),
    ],
    ids=range(9),
)
def test_all_pages_make_one_batch(serve, first, second):
    server = serve((200, *first), (200, {}, second))
    poll = poller(server, headers={"X-Key": "s3cret-key"})
    poll()
    (batch,) = poll.batches
    assert (poll.stored, batch.partial, batch.unusable) == (expected(0, 6), False, ())
    assert (server.paths[1], server.requests[1]["X-Key"]) == (NEXT, "s3cret-key")


@pytest.mark.parametrize(
    ("parts", "asked"),
    [
        ([("bytes 0-19/74", TABLE[:20]), ("bytes 20-73/74", TABLE[20:])], ["bytes=20-"]),
        ([("items 0-2/5", csv(0, 3)), ("items 3-4/5", csv(3, 5))], ["items=3-"]),
        ([("0-2/*", csv(0, 3)), ("3-4/*", csv(3, 5)), ("*/*", b"[]")], ["3-", "5-"]),
    ],
)
def test_ranges_are_followed_to_the_end(serve, parts, asked):
    server = serve(*((206, {"Content-Range": span}, body) for span, body in parts))
    poll = poller(server)
    poll()
    assert poll.stored == expected(0, 5)
    assert [request["Range"] for request in server.requests[1:]] == asked


def test_rows_on_a_later_page_are_seen_though_the_first_is_unchanged(serve):
    first = (200, {"ETag": '"a"', **LINKED}, csv(0, 4))
    alone, grown = (200, {"ETag": '"a"'}, csv(0, 4)), (304, LINKED, b"")
    server = serve(alone, grown, first, (200, {}, csv(4, 6)), *[first, (200, {}, csv(4, 7))] * 2)
    poll = poller(server)
    assert [poll(), poll(), poll(), poll.is_idle()] == [4, 6, 7, True]
    assert not any(request["If-None-Match"] for request in server.requests[2:])


def test_a_cursor_that_counts_no_pages_is_not_trusted_to_have_read_them(serve):
    server = serve((200, {"ETag": '"a"'}, TABLE))
    poll = poller(server)
    poll()
    del poll.cursor["position"]["pages"]
    assert (poll(), server.requests[1]["If-None-Match"]) == (0, None)


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ([(200, LINKED, TABLE), (404, {}, b"")], "404"),
        ([(200, LINKED, TABLE)], "in a circle"),
        ([(200, {"Link": f"<?page={n}>; rel=next"}, TABLE) for n in range(9)], "than 3 pages"),
        ([(200, {}, wrapped(0, 5, nextPageToken="abc"))], "'nextPageToken' says that more rows"),
        ([(200, {}, wrapped(0, 5, has_more=True))], "'has_more' says that more rows"),
        ([(200, {}, wrapped(0, 5, offset="itr1/rec5"))], "'offset' says that more rows"),
        ([(200, {}, wrapped(0, 5, cursor="c2"))], "'cursor' says that more rows"),
        ([(200, {}, wrapped(0, 5, page=1, total_pages=4))], "'total_pages' says"),
        ([(200, {}, wrapped(0, 5, page={"number": 0, "totalPages": 2}))], "'totalPages' says"),
        ([(200, {}, wrapped(0, 5, count=20, limit=5))], "'count' counts 20 rows, but 5 came"),
        ([(200, {}, wrapped(0, 5, exceededTransferLimit=True))], "'exceededTransferLimit' says"),
        ([(200, {"X-Next-Page": "2"}, TABLE)], "'X-Next-Page' says"),
        ([(200, {"X-Total-Count": "20"}, TABLE)], "'X-Total-Count' counts 20 rows"),
        ([(206, {}, TABLE)], "only a part"),
        ([(206, {"Content-Range": "items 0-4/9"}, TABLE)], "not the rest"),
        (
            [(206, {"Content-Range": f"bytes {n}-{n}/2", "ETag": f'"{n}"'}, b"a") for n in (0, 1)],
            "changed between",
        ),
    ],
)
def test_an_answer_that_cannot_be_read_whole_gives_no_rows(serve, monkeypatch, answers, message):
    monkeypatch.setattr(pages, "MOST_PAGES", 3)
    poll = poller(serve(*answers))
    with pytest.raises(SourceError, match=message):
        poll()
    assert not poll.batches
    assert poller(serve((*answers[0][:2], TABLE)), paged=False)() == 5


@pytest.mark.parametrize(
    ("headers", "beside"),
    [
        ({"X-Total-Count": "5", "X-Next-Page": ""}, {}),
        ({}, {"count": 5, "limit": 100, "offset": 0, "cursor": "end"}),
        ({}, {"total_count": 25, "offset": 20}),
        ({}, {"page": 1, "total_pages": 1, "cursor": None}),
        ({}, {"total": 9000}),
    ],
)
def test_a_whole_answer_may_speak_of_paging(serve, headers, beside):
    assert poller(serve((200, headers, wrapped(0, 5, **beside))))() == 5


def test_a_next_page_on_another_origin_is_refused(serve):
    other = serve((200, {}, TABLE))
    with pytest.raises(SourceError, match="another origin"):
        poller(serve((200, {}, wrapped(0, 5, next=other.url))))()
    assert not other.requests


def test_the_size_limit_is_for_all_pages_together(serve, monkeypatch):
    monkeypatch.setattr(web, "MAX_DOWNLOAD_BYTES", len(TABLE) + 1)
    with pytest.raises(SourceError, match="over the limit"):
        poller(serve((200, LINKED, TABLE), (200, {}, TABLE)))()


def test_a_long_retry_after_outlasts_the_poll(serve, monkeypatch):
    server = serve((429, {"Retry-After": "3600"}, b""), (200, {}, TABLE))
    poll = poller(server)
    for message in ("429", "asked for no request before"):
        with pytest.raises(SourceError, match=message):
            poll()
    assert len(server.requests) == 1
    later = time.time() + 3600
    monkeypatch.setattr(time, "time", lambda: later)
    assert poll() == 5


def test_an_address_is_stored_as_earlier_releases_stored_it():
    stored = (
        '{"sheet":null,"encoding":null,"decimal":null,"url":"http://127.0.0.1/a",'
        '"headers":{},"timeout":"PT1M","retries":2}'
    )
    assert source(url="http://127.0.0.1/a").model_dump_json() == stored
    assert source(url="http://127.0.0.1/a", paged=False).model_dump_json() != stored


def test_the_service_stores_every_page_and_recovers_after_a_pause(bench, serve, monkeypatch):
    busy = (429, {"Retry-After": "60"}, b"")
    server = serve((200, LINKED, csv(1, 4)), busy, (200, LINKED, csv(1, 4)), (200, {}, csv(4, 7)))
    bench.start(source={"url": server.url})
    for _ in range(2):
        bench.cycle(audits="none")
        assert (list(bench.monitor().problems), bench.monitor().observations) == (["source"], 0)
    later = time.time() + 60
    monkeypatch.setattr(time, "time", lambda: later)
    bench.cycle(audits="none")
    assert (bench.monitor().problems, bench.monitor().observations) == ({}, 6)


def test_a_socks_proxy_that_never_answers_is_cut_off(serve, monkeypatch):
    server = serve((200, {}, TABLE))
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setenv("http_proxy", f"socks5://127.0.0.1:{silent.getsockname()[1]}")
        monkeypatch.setenv("no_proxy", "::1")
        with pytest.raises(SourceError, match=r"within 0\.2 s"):
            poller(server, timeout="200ms", retries=0)()
