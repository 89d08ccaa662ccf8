"""A local web server that records what it is sent, and alerts to send it."""

import json
import ssl
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from betawatch.monitor.alerts import actions, delivery
from betawatch.monitor.alerts.lifecycle import Desk
from betawatch.monitor.registry.settings import register
from betawatch.monitor.watch.events import Content
from betawatch.storage import alerts, outbox
from tests.monitor.bench import PUSHED

HOSTILE = '=1+1 <b>x</b> <!channel> @everyone [a](http://a.example) "&"\r\nBcc: a@a.example/é'


@dataclass
class Received:
    path: str
    headers: dict
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server = self.server
        body = self.rfile.read(int(self.headers["content-length"]))
        headers = {name.lower(): value for name, value in self.headers.items()}
        server.received.append(Received(self.path, headers, body))
        server.meanwhile(self)
        status, headers, text = server.script.pop(0) if server.script else server.usually
        self.send_response(status)
        for name, value in (headers | {"content-length": str(len(text))}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(text)

    def log_message(self, *_):
        pass


class Receiver(ThreadingHTTPServer):
    """Answers from `script`, then as `usually`. It calls `meanwhile` before each answer."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.received, self.script = [], []
        self.usually = answer(200, b"ok")
        self.meanwhile = lambda handler: None

    def handle_error(self, *_):
        """Some tests hang up on it."""

    def types(self):
        return [request.json["type"].removeprefix("alert.") for request in self.received]


def answer(status, text=b"", **headers):
    return status, {name.replace("_", "-"): value for name, value in headers.items()}, text


@contextmanager
def receiving(certificate=None):
    with Receiver() as server:
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*certificate)
            server.socket = context.wrap_socket(server.socket, server_side=True)
            server.url = server.url.replace("http", "https")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def eventually(condition, seconds=15):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


def start(bench, channels, name="m", **settings):
    """One monitor that notifies all of these channels."""
    monitor = PUSHED | {"notify": list(channels), **settings}
    bench.start({"channels": channels, "monitors": {name: monitor}})
    register(bench.service, name, bench.act().at)
    return bench


@contextmanager
def desk(bench):
    with bench.service.database.write() as connection:
        yield Desk(connection, bench.service.config, bench.act())


def fire(bench, name="m", episode=0, severity="warning", text="slope on x moved from 1 to 2"):
    """Raise an alert without the rows that would lead to it, and return its id."""
    monitor = bench.monitor(name)
    with desk(bench) as opened:
        opened.open(monitor, "instability", episode, Content(severity, text, {}))
    return bench.query(alerts.latest, alerts.Filter(name, episode=episode))[0].id


def revise(bench, severity, alert_id=1, text="it grew"):
    with desk(bench) as opened:
        alert = alerts.get(opened.connection, alert_id)
        opened.revise(alert, Content(severity, text, {}), notable=True)


def resolve(bench, alert_id=1, comment=""):
    actions.resolve(bench.service, alert_id, bench.act(comment))


def deliver(bench):
    service, channels = bench.service, bench.service.config.channels
    with ThreadPoolExecutor(len(channels) or 1) as pool:
        failures = pool.map(
            lambda name: delivery.deliver_due(service, name, lambda: bench.now), channels
        )
    return sum(failures) + delivery.fail_orphans(service, lambda: bench.now)


def deliveries(bench, alert_id=1):
    return bench.query(outbox.of_alert, alert_id)


def states(bench, alert_id=1):
    return [each.state for each in deliveries(bench, alert_id)]
