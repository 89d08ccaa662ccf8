"""Real betawatch processes on one store, with files to feed and a webhook to deliver to."""

import json
import subprocess
import sys
import threading
import time
from collections import defaultdict
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import get_args

import sqlalchemy as sa

from betawatch.monitor.config.channel import Severity
from betawatch.monitor.config.loading import load_config
from betawatch.monitor.config.writing import config_text
from betawatch.monitor.store.service import Service
from betawatch.storage import monitors, schema
from tests.monitor.bench import Bench, stream, write_csv

COMMAND = [sys.executable, "-m", "betawatch.monitor.cli"]
HISTORY = 150
REGIME_ROWS = 200
# Which monitors' rows each file holds.
FILES = {"solo": ["solo"], "fleet": ["fleet:a", "fleet:b"]}


def wait_for(condition, seconds=90):
    """How long it took. The default leaves room for a first run's compiling on a busy machine."""
    start = time.monotonic()
    while not condition():
        assert time.monotonic() - start < seconds, f"timed out waiting for {condition.__name__}"
        time.sleep(0.03)
    return time.monotonic() - start


class Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        if len(body) == int(self.headers["content-length"]):
            alert = json.loads(body)["data"]
            if self.path == "/grouped":
                self.server.grouped.append(alert)
            else:
                self.server.heard.append(
                    (self.headers["webhook-id"], alert["uid"], alert["severity"])
                )
            time.sleep(0.2)  # so that kills land between a message and its answer
            self.send_response(204)
            self.end_headers()

    def log_message(self, *_):
        pass


class Rig(Bench):
    """Every monitor's level jumps by twenty standard deviations each REGIME_ROWS rows.

    A break that the detector misses waits for an audit, whose moment no two runs share.
    """

    def __init__(self, folder, database=None, rows=2000, top="", **settings):
        super().__init__(folder, database)
        self._cleanup = ExitStack()
        self.hook = ThreadingHTTPServer(("127.0.0.1", 0), Hook)
        self.hook.heard, self.hook.grouped = [], []
        self.hook.handle_error = lambda *_: None  # senders die in mid-request
        threading.Thread(target=self.hook.serve_forever, daemon=True).start()
        self._cleanup.callback(self.hook.server_close)
        self._cleanup.callback(self.hook.shutdown)
        self.config = folder / "betawatch.toml"
        self._top, self._settings, self.edits = top, settings, 0
        self._write_config(top, settings)
        self.service = Service.open(load_config(self.config))
        jumps = {row: 20 * (row // REGIME_ROWS) + 1 for row in range(0, rows, REGIME_ROWS)}
        names = [name for group in FILES.values() for name in group]
        self.rows = {n: stream(rows, i, levels=jumps, area=n[-1]) for i, n in enumerate(names)}
        self.written = 0
        self.append(HISTORY)

    def _write_config(self, top, settings):
        common = {"formula": "y ~ x", "time": "date", "poll": "100ms", "audit": "2s"}
        common |= {"rebaseline": "auto", "notify": ["hook", "people"], **settings}
        definitions = {name: common | {"source": {"file": f"{name}.csv"}} for name in FILES}
        definitions["fleet"]["group_by"] = "area"
        self.config.write_text(
            f"database = '{self.database}'\nport = 0\n{top}\n[defaults]\nalpha = 1e-3\n"
            f"[channels.hook]\nwebhook = 'http://127.0.0.1:{self.hook.server_port}/'\n"
            "[channels.people]\ngroup = true\n"
            f"webhook = 'http://127.0.0.1:{self.hook.server_port}/grouped'\n"
            + config_text(definitions)
        )

    def edit(self):
        """Changes a setting that no finding depends on, and returns its new value."""
        self.edits += 1
        owner = f"team {self.edits}"
        self._write_config(self._top, self._settings | {"owner": owner})
        return owner

    def __exit__(self, *_):
        self._cleanup.close()
        super().__exit__()

    def append(self, count):
        span = range(self.written, self.written + count)
        for file, names in FILES.items():
            rows = [self.rows[name][row] for row in span for name in names]
            write_csv(self.folder / f"{file}.csv", rows, append=self.written > 0)
        self.written += count

    def launch(self, *arguments, **options):
        log = self._cleanup.enter_context((self.folder / "log.txt").open("a"))
        command = [*COMMAND, *arguments, "--config", self.config]
        process = subprocess.Popen(command, stdout=log, stderr=log, **options)
        self._cleanup.callback(process.wait)
        self._cleanup.callback(process.kill)
        return process

    def run_once(self):
        assert self.launch("run", "--once").wait() == 0, self.log()

    def log(self):
        return (self.folder / "log.txt").read_text()

    def select(self, query):
        return self.query(lambda connection: connection.execute(query).all())

    def caught_up(self):
        found = [self.query(monitors.get, name) for name in self.rows]
        return all(
            m and m.observations >= self.written and m.taken_revision == m.revision for m in found
        )

    def delivered(self):
        return not self.select(sa.select(schema.outbox).where(schema.outbox.c.state != "sent"))

    def outcome(self):
        """Every stored version of every row, each alert's break and incident, and the periods."""
        stored = schema.observations.c
        query = sa.select(schema.monitors.c.name, stored.time, stored.cells)
        rows = self.select(query.join_from(schema.observations, schema.monitors))
        found, members = self.alerts(), defaultdict(list)
        for alert in found:
            members[alert["incident"]] += [alert["monitor"]] * bool(alert["incident"])
        alerts = [
            (a["monitor"], a["kind"], a["break_time"], *sorted(members[a["incident"]]))
            for a in found
        ]
        return (
            sorted(map(tuple, rows)),
            sorted(alerts),
            [self.periods(name).round(9).tolist() for name in self.rows],
        )

    def undisturbed_outcome(self):
        """What one process makes of the same rows when nothing goes wrong."""
        with Rig(self.folder / "undisturbed", rows=len(self.rows["solo"])) as calm:
            calm.run_once()
            calm.append(self.written - HISTORY)
            calm.run_once()
            return calm.outcome()

    def check_against_undisturbed(self):
        """Returns how many messages were sent more than once."""
        rows, alerts, detectors = self.outcome()
        assert len(rows) == self.written * len(self.rows)
        assert len(alerts) >= (self.written - 20) // REGIME_ROWS * len(self.rows)
        calm_rows, calm_alerts, calm_detectors = self.undisturbed_outcome()
        assert rows == calm_rows
        assert alerts == calm_alerts, set(alerts) ^ set(calm_alerts)
        assert detectors == calm_detectors
        # An alert has one message, and one more for each rise of its severity.
        messages, ranks = list(dict.fromkeys(self.hook.heard)), defaultdict(list)
        for _, alert, severity in messages:
            ranks[alert].append(get_args(Severity).index(severity))
        assert ranks.keys() == {alert["uid"] for alert in self.alerts()}
        assert all(heard == sorted(set(heard)) for heard in ranks.values()), ranks
        # People hear of each incident, and of each alert that is in none.
        told = {each["incident"] or each["uid"] for each in self.hook.grouped}
        assert told == {alert["incident"] or alert["uid"] for alert in self.alerts()}
        assert all(len(alert) == 5 for alert in alerts if alert[0] != "solo")  # both groups
        return len(self.hook.heard) - len(messages)
