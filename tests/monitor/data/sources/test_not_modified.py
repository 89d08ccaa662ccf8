"""A 304 for the first page says nothing of a second."""

import threading
import time
from wsgiref.simple_server import make_server

from django.conf import settings
from django.core.handlers.wsgi import WSGIRequest
from django.core.paginator import Paginator
from django.http import JsonResponse
from django.middleware.http import ConditionalGetMiddleware

from betawatch.monitor.data.sources import web
from tests.monitor.data.sources.polling import Poller, source
from tests.monitor.data.sources.test_web import LINKED, TABLE, csv, poller, records, serve  # noqa: F401


def test_a_second_page_is_seen_behind_djangos_304():
    rows = records(0, 4)

    def view(request):
        page = Paginator(rows, 4).page(request.GET.get("page", 1))
        link = {"Link": f"<?page={page.number + 1}>; rel=next"} if page.has_next() else {}
        return JsonResponse(list(page), safe=False, headers=link)

    def application(environ, start):
        response = ConditionalGetMiddleware(view)(WSGIRequest(environ))
        statuses.append(response.status_code)
        start(f"{response.status_code} {response.reason_phrase}", list(response.items()))
        return [] if environ["REQUEST_METHOD"] == "HEAD" else response

    if not settings.configured:
        settings.configure()
    statuses = []
    with make_server("127.0.0.1", 0, application) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        poll = Poller(source(url=f"http://127.0.0.1:{server.server_port}/"))
        assert (poll(), poll.is_idle(), statuses[1]) == (4, True, 304)
        rows += records(4, 6)
        assert poll() == 6
        server.shutdown()


def test_without_head_a_304_is_trusted_only_for_a_while(serve, monkeypatch):  # noqa: F811
    tag, same = {"ETag": '"a"'}, (304, {}, b"")
    server = serve((200, tag, TABLE), same, same, (200, tag | LINKED, TABLE), (200, {}, csv(5, 6)))
    poll = poller(server)
    assert [poll(), poll()] == [5, 0]
    later = time.time() + web.REFETCH_SECONDS
    monkeypatch.setattr(time, "time", lambda: later)
    assert poll() == 6
