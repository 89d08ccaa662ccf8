"""A real service for tests: real store and cycle, made-up rows, and a clock that stands still."""

import csv
import json
from datetime import UTC, date, datetime, timedelta

import numpy as np

from betawatch.core.sequential.sums import Periods
from betawatch.monitor.alerts.actions import act_by
from betawatch.monitor.alerts.documents import alert_document
from betawatch.monitor.config.loading import build_config
from betawatch.monitor.ingest.intake import push
from betawatch.monitor.pipeline.run import run_cycle
from betawatch.monitor.store.service import Service
from betawatch.monitor.support.timeaxis import to_stamp
from betawatch.monitor.views.status import status_documents
from betawatch.monitor.watch.state import Watch
from betawatch.storage import alerts, journal, monitors, periods

FIRST_DAY = date(2020, 1, 1)
PUSHED = {"formula": "y ~ x", "time": "date", "source": {"push": True}}


def day(row):
    return (FIRST_DAY + timedelta(days=row)).isoformat()


def stream(n, seed=0, *, slopes=None, levels=None, noise=None, **constant):
    """Daily rows of y = 1 + x + noise. Each dict maps a row to the value from that row on."""
    rng = np.random.default_rng(seed)
    x, errors = rng.normal(size=(2, n))
    y = _steps(n, levels) + _steps(n, slopes) * x + _steps(n, noise) * errors
    return [{"date": day(i), "y": y[i].item(), "x": x[i].item(), **constant} for i in range(n)]


def _steps(n, changes):
    values = np.ones(n)
    for row, value in sorted((changes or {}).items()):
        values[row:] = value
    return values


def write_csv(path, rows, append=False):
    with path.open("a" if append else "w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        if not append:
            writer.writeheader()
        writer.writerows(rows)


class Bench:
    def __init__(self, folder, database=None):
        folder.mkdir(exist_ok=True)
        self.folder = folder
        self.database = database or "sqlite:///store.db"
        self.now = datetime(2030, 1, 1, tzinfo=UTC)
        self.service = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.service:
            self.service.database.close()

    def start(self, tables=None, **settings):
        """Start or restart, with one pushed monitor "m" unless `tables` has its own monitors."""
        self.__exit__()
        tables = {"database": self.database, "monitors": {"m": PUSHED | settings}, **(tables or {})}
        self.service = Service.open(build_config(tables, self.folder))
        return self

    def wait(self, **span):
        self.now += timedelta(**span)

    def act(self, comment=""):
        return act_by("tester", comment, self.now)

    def cycle(self, name="m", audits="due"):
        return run_cycle(self.service, name, self.now, audits=audits)

    def push(self, rows, name="m", audits="due"):
        receipt = push(self.service, name, json.dumps(rows).encode(), "application/json", self.now)
        self.cycle(name, audits)
        return receipt

    def feed(self, rows, size, name="m", audits="due"):
        for start in range(0, len(rows), size):
            self.push(rows[start : start + size], name, audits)

    def query(self, function, *arguments, **options):
        with self.service.database.read() as connection:
            return function(connection, *arguments, **options)

    def monitor(self, name="m"):
        return self.query(monitors.get, name)

    def watch(self, name="m"):
        return Watch.load(self.monitor(name).progress)

    def periods(self, name="m", resolution=0):
        """As one table: each period's time, count, means and products."""
        pieces = self.query(periods.around, self.monitor(name).id, resolution, 0, 10**9, None)
        found = Periods.from_bytes([sums for _, sums in pieces], self.watch(name).position.p)
        products = found.all_products().reshape(len(found), -1)
        return np.column_stack([found.times, found.counts, found.means, products])

    def status(self, name="m"):
        member = self.query(self.service.member, name)
        return self.query(status_documents, self.service.config, [member], to_stamp(self.now))[0]

    def alerts(self, kind=None):
        """Oldest first."""
        found = self.query(alerts.latest, alerts.Filter(kind=kind))
        return [alert_document(alert, self.service.config) for alert in reversed(found)]

    def actions(self):
        return [entry.action for entry in self.query(journal.entries)]
