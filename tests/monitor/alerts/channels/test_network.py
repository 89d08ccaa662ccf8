"""Proxies and certificates, as the environment names them."""

import os
import socket
import socketserver
import threading
from contextlib import suppress

import httpx
import pytest

from betawatch.monitor.support.outbound import client_options
from tests import services
from tests.monitor.alerts.channels import rig
from tests.monitor.alerts.channels.rig import deliver, deliveries, fire


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    for name in list(os.environ):
        if name.upper().endswith(("_PROXY", "_CA_BUNDLE")) or name.startswith("SSL_CERT_"):
            monkeypatch.delenv(name)


class Socks(socketserver.StreamRequestHandler):
    """SOCKS 5 without a login, to ports of this machine."""

    def handle(self):
        self.rfile.read(self.rfile.read(2)[1])
        self.wfile.write(b"\5\0")
        port = int.from_bytes(self.rfile.read(10)[-2:])
        self.server.ports.append(port)
        with socket.create_connection(("127.0.0.1", port)) as onward:
            self.wfile.write(b"\5\0\0\1" + bytes(6))
            threading.Thread(target=relay, args=(self.request, onward), daemon=True).start()
            relay(onward, self.request)


def relay(source, target):
    with suppress(OSError):
        while data := source.recv(65_536):
            target.sendall(data)


def both_kinds(bench, url):
    """A channel that httpx serves, and one that Apprise does."""
    channels = {"hook": {"webhook": url}, "chat": {"apprise": url.replace("http", "json")}}
    fire(rig.start(bench, channels))


@pytest.mark.parametrize(
    ("entries", "address", "direct"),
    [
        ("::1/128", "http://[::1]:80", True),
        ("[::1]", "http://[::1]:81", True),
        ("[::1]:81", "http://[::1]:82", False),
        ("::1, fd00::/8", "http://127.0.0.1", False),
        ("a.example 127.0.0.0/8", "http://127.0.0.9", True),
        ("Example.org", "https://hooks.example.org", True),
        ("example.org", "https://myexample.org", False),
        (".example.org", "https://example.org", False),
        ("*.example.org:443", "https://hooks.example.org", True),
        ("http://example.org", "https://example.org", False),
        ("a.example,*", "http://127.0.0.1", True),
    ],
)
def test_what_no_proxy_exempts(monkeypatch, entries, address, direct):
    monkeypatch.setenv("ALL_PROXY", "127.0.0.1:3128")
    monkeypatch.setenv("NO_PROXY", entries)
    assert (client_options(httpx.URL(address))["proxy"] is None) == direct


def test_messages_go_through_a_web_proxy_whatever_no_proxy_holds(bench, receiver, monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", receiver.url)
    monkeypatch.setenv("NO_PROXY", "::1/128,[::1]")
    behind = f"http://127.0.0.1:{services.free_port()}/in"
    both_kinds(bench, behind)
    assert deliver(bench) == 0
    assert [request.path for request in receiver.received] == [behind] * 2


def test_messages_go_through_a_socks_proxy(bench, receiver, monkeypatch):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Socks) as proxy:
        proxy.ports = []
        threading.Thread(target=proxy.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("ALL_PROXY", f"socks5://127.0.0.1:{proxy.server_address[1]}")
        both_kinds(bench, receiver.url)
        failures = deliver(bench)
        proxy.shutdown()
    assert (failures, proxy.ports) == (0, [receiver.server_port] * 2)


@pytest.mark.parametrize(
    ("name", "value"), [("ALL_PROXY", "socks4://127.0.0.1:1"), ("SSL_CERT_FILE", "missing.pem")]
)
def test_an_unusable_variable_is_named_and_the_page_waits(
    bench, receiver, monkeypatch, name, value
):
    monkeypatch.setenv(name, value)
    fire(rig.start(bench, {"hook": {"webhook": receiver.url}}))
    deliver(bench)
    assert rig.states(bench) == ["pending"]
    assert name in deliveries(bench)[0].last_error


def test_ssl_cert_file_covers_every_kind_of_channel(bench, tmp_path, monkeypatch):
    certificate = services.certificate(tmp_path)
    with rig.receiving(certificate) as receiver:
        both_kinds(bench, receiver.url)
        assert deliver(bench) == 2
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate[0]))
        bench.wait(seconds=2)
        assert (deliver(bench), len(receiver.received)) == (0, 2)
