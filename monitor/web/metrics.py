"""Prometheus metrics. They are read from the store, so they count every process's work."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, get_args

import sqlalchemy as sa
from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy import Connection

from betawatch.monitor.config.channel import Severity
from betawatch.monitor.config.root import Config
from betawatch.monitor.store.service import utc_now
from betawatch.monitor.support.timeaxis import SECOND, stored_axis, to_moment, to_stamp
from betawatch.monitor.views.overdue import overdue_polls
from betawatch.monitor.web.context import ServiceDep
from betawatch.monitor.web.health import FindingsDep
from betawatch.monitor.web.schemas import AlertKind
from betawatch.storage import alerts, fleet, outbox
from betawatch.storage.fleet import Member

router = APIRouter(tags=["operations"])

_FORMAT = "text/plain; version=0.0.4; charset=utf-8"
_OF_A_MONITOR = {
    "statistic": "The live statistic.",
    "threshold": "The value of the statistic at which the detector raises an alarm.",
    "p_value": "The latest audit's p-value.",
    "observations": "Rows stored.",
}


@dataclass(frozen=True)
class _Snapshot(Collector):
    metrics: Sequence[Metric]

    def collect(self) -> Iterable[Metric]:
        return self.metrics


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(service: ServiceDep, health: FindingsDep) -> Response:
    """In Prometheus's text format. It still answers when the database does not."""
    found: list[Metric] = []
    components = health.components
    if health.readable:
        try:
            with service.database.read() as connection:
                found = list(_stored(connection, service.config, to_stamp(utc_now())))
        except sa.exc.SQLAlchemyError:
            components = components | {"database": False}
    up = _gauge("up", "Whether this part of the service works.", "component", components)
    return Response(generate_latest(_Snapshot([up, *found])), media_type=_FORMAT)


def _stored(connection: Connection, config: Config, now: int) -> Iterator[Metric]:
    yield from _monitors(fleet.members(connection, config.monitors), now)

    late = overdue_polls(connection, config, to_moment(now)).values()
    latest = max((span.total_seconds() for span in late), default=0)
    yield _gauge("poll_overdue_seconds", "How late the most overdue poll is.", "", {(): latest})

    unresolved = alerts.latest(connection, alerts.Filter(states=alerts.UNRESOLVED))
    sorts = product(get_args(AlertKind), get_args(Severity), alerts.UNRESOLVED)
    counts = dict.fromkeys(sorts, 0) | Counter((a.kind, a.severity, a.state) for a in unresolved)
    yield _gauge("alerts", "Alerts that are not resolved.", "kind severity state", counts)

    idle = dict.fromkeys(product(config.channels, ("pending", "failed")), 0)
    queued = idle | outbox.counts(connection)
    yield _gauge("deliveries", "Messages that have not been sent.", "channel state", queued)

    since = dict.fromkeys(config.channels, now) | outbox.waiting_since(connection, now)
    waits = {channel: (now - start) / SECOND for channel, start in since.items()}
    meaning = "How long the oldest pending message has waited, silences aside."
    yield _gauge("delivery_oldest_pending_seconds", meaning, "channel", waits)


def _monitors(members: Sequence[Member], now: int) -> Iterator[Metric]:
    totals = dict.fromkeys(fleet.STATES, 0) | Counter(member.state for member in members)
    yield _gauge("monitors", "Monitors in each state.", "state", totals)
    states = {(member.monitor.name, member.state): 1 for member in members}
    yield _gauge(
        "monitor_state", "One for the state that a monitor is in.", "monitor state", states
    )

    monitors = [member.monitor for member in members]
    for name, meaning in _OF_A_MONITOR.items():
        yield _gauge(name, meaning, "monitor", {m.name: getattr(m, name) for m in monitors})
    lags = {m.name: max(now - m.fresh_at, 0) / SECOND for m in monitors}
    yield _gauge("lag_seconds", "Time since a usable row last arrived.", "monitor", lags)

    newest = {
        member.monitor.name: member.monitor.last_time / SECOND
        for member in members
        if member.monitor.last_time is not None
        and stored_axis(member.grain, "UTC").grain != "counter"
    }
    yield _gauge("last_row_timestamp_seconds", "The newest row's own time.", "monitor", newest)
    polls = {m.monitor.definition: m.polled_at / SECOND for m in members if m.polled_at}
    meaning = "When the source was last read, or rows were last pushed."
    yield _gauge("last_poll_timestamp_seconds", meaning, "definition", polls)


def _gauge(name: str, meaning: str, labels: str, values: Mapping[Any, float | None]) -> Metric:
    """`values` is keyed by the label's value, or by a tuple if `labels` names several."""
    gauge = GaugeMetricFamily(f"betawatch_{name}", meaning, labels=labels.split())
    for key, value in values.items():
        if value is not None:
            gauge.add_metric(key if isinstance(key, tuple) else [key], value)
    return gauge
