"""The service under a path prefix, behind a real nginx that signs people on."""

import socket
import subprocess
import threading
from contextlib import contextmanager

import httpx
import pytest
import uvicorn

from betawatch.monitor.web.app import create_app
from betawatch.storage import journal
from tests import services
from tests.monitor.alerts.channels import rig
from tests.monitor.pages.reading import Page
from tests.monitor.running.rig import wait_for

PREFIX = "/tools/betawatch"
TOKEN = "a-long-t0ken-for-tests"
NGINX = """
daemon off; master_process off; pid nginx.pid; events {{}}
http {{
  access_log off;
  client_body_temp_path a; proxy_temp_path b; fastcgi_temp_path c;
  uwsgi_temp_path d; scgi_temp_path e;
  server {{
    listen 127.0.0.1:{port};
    location / {{ return 418; }}
    location {prefix}/ {{
      auth_basic {realm};
      auth_basic_user_file users;
      proxy_set_header Host $http_host;
      proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
      proxy_set_header X-Forwarded-User {user};
      proxy_pass {upstream};
    }}
  }}
}}
"""


@contextmanager
def behind_nginx(bench, *, sign_on, strips):
    nginx, port = services.program("nginx", "/usr/sbin/nginx"), services.free_port()
    origin = f"http://127.0.0.1:{port}"
    rig.fire(rig.start(bench, {}))
    proxy = {"addresses": "127.0.0.1", "user_header": "X-Forwarded-User", "operators": "zoe"}
    bench.start({"public_url": origin + PREFIX, "proxy": proxy})
    app = create_app(bench.service, token=TOKEN, scheduler_alive=lambda: True)
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, proxy_headers=False))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        upstream = f"http://127.0.0.1:{listener.getsockname()[1]}{'/' * strips}"
        realm, user = ("staff", "$remote_user") if sign_on else ("off", '""')
        (bench.folder / "users").write_text("zoe:{PLAIN}one\nsam:{PLAIN}two\n")
        settings = bench.folder / "nginx.conf"
        settings.write_text(
            NGINX.format(port=port, prefix=PREFIX, upstream=upstream, realm=realm, user=user)
        )
        thread = threading.Thread(target=server.run, args=([listener],))
        process = subprocess.Popen([nginx, "-e", "stderr", "-p", bench.folder, "-c", settings])
        thread.start()
        try:
            wait_for(lambda: process.poll() or (bench.folder / "nginx.pid").exists())
            options = {"follow_redirects": True, "trust_env": False, "timeout": 30}
            with httpx.Client(base_url=origin, headers={"origin": origin}, **options) as browser:
                yield browser
        finally:
            process.terminate()
            process.wait()
            server.should_exit = True
            thread.join()


@pytest.mark.parametrize("strips", [True, False])
def test_every_address_stays_under_the_prefix(bench, strips):
    with behind_nginx(bench, sign_on=False, strips=strips) as browser:
        form = Page(browser.get(f"{PREFIX}/alerts?state=all").text)
        fields = {"name": "Sam", "token": TOKEN, "next": form.values("value")[0]}
        landed = browser.post(form.target("login"), data=fields)
        assert landed.url.raw_path.decode() == f"{PREFIX}/alerts?state=all"
        assert [cookie.path for cookie in browser.cookies.jar] == [PREFIX]

        found = set()
        for path in ("/", "/alerts", "/monitors/m", "/nowhere"):
            page = Page(browser.get(PREFIX + path).text)
            found |= {*page.values("href"), *page.values("src")}
            assert all(action.startswith(f"{PREFIX}/") for action in page.values("action"))
        found = {link for link in found if not link.startswith(("#", "data:"))}
        assert len(found) > 10
        for link in (*found, bench.alerts()[0]["link"], f"{PREFIX}/alerts/"):
            assert browser.get(link).status_code == 200, link
        events = browser.get(f"{PREFIX}/api/v1/events")
        assert browser.get(events.links["next"]["url"]).json() == []
        assert browser.get(f"{PREFIX}/openapi.json").json()["servers"] == [{"url": PREFIX}]

        done = browser.post(Page(landed.text).target("resolve"), data={"back": "/monitors/m"})
        assert (done.url.path, "The alert is resolved" in done.text) == (
            f"{PREFIX}/monitors/m",
            True,
        )
        assert browser.post(f"{PREFIX}/logout").url.path == f"{PREFIX}/login"
        assert browser.get(f"{PREFIX}/", headers={"x-forwarded-user": "zoe"}).status_code == 401


def test_the_proxy_names_the_user(bench):
    with behind_nginx(bench, sign_on=True, strips=True) as browser:
        ack, forged = f"{PREFIX}/alerts/1/acknowledge", {"x-forwarded-user": "zoe"}
        assert browser.post(ack, headers=forged).status_code == 401
        assert browser.post(ack, headers=forged, auth=("sam", "two")).status_code == 403
        assert "sam · read only" in Page(browser.get(f"{PREFIX}/", auth=("sam", "two")).text).text
        assert "by zoe" in Page(browser.post(ack, auth=("zoe", "one")).text).text
    entry = bench.query(journal.entries)[-1]
    assert (entry.action, entry.actor, entry.details["via"]) == ("acknowledged", "zoe", "proxy")
