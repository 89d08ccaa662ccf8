"""Feeds a history through the real cycle, on a store that is then thrown away."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from betawatch.monitor.alerts.documents import alert_document
from betawatch.monitor.config.loading import build_config
from betawatch.monitor.cycle.ingest import Receipt, store_batch
from betawatch.monitor.cycle.run import run_cycle
from betawatch.monitor.cycle.settings import register
from betawatch.monitor.errors import UserError
from betawatch.monitor.rows import Batch
from betawatch.monitor.service import Service, utc_now
from betawatch.monitor.timeaxis import to_stamp
from betawatch.storage import alerts, monitors

_FEWEST_ROWS = 25
_GROWTH = 0.1  # audits thin out as the history grows, so a long replay stays linear in time
_OF_THE_SCRATCH_STORE = ("uid", "link", "updated_at", "resolved_at")


@dataclass(frozen=True)
class Replayed:
    """Each alert is raised at the time of the row that set it off."""

    alerts: list[dict[str, Any]]
    warmup: int


def replay(
    name: str,
    batch: Batch,
    settings: dict[str, Any],
    audit_every: int | None,
    progress: Callable[[float], None],
) -> Replayed:
    definition = {"time": "time", "source": {"push": True}, "stale_after": "never", **settings}
    with TemporaryDirectory(prefix="betawatch-replay-") as folder:
        try:
            config = build_config({"monitors": {name: definition}}, Path(folder))
        except UserError as error:
            raise UserError(str(error).replace(f"monitors.{name}.", "")) from None
        service = Service.open(config)
        try:
            for part in _parts(batch, audit_every):
                _take_in(service, name, batch, part)
                progress(part.stop / len(batch.rows))
            return _raised(service, name)
        finally:
            service.database.close()


def _parts(batch: Batch, audit_every: int | None) -> Iterator[slice]:
    """The first is the history that a monitor starts with, and is too short to hide a break."""
    groups = 1 if batch.groups is None else len(set(batch.groups))
    start, step = 0, _FEWEST_ROWS * groups
    while start < len(batch.rows):
        stop = min(start + step, len(batch.rows))
        yield slice(start, stop)
        start = stop
        step = groups * (audit_every or max(_FEWEST_ROWS, int(_GROWTH * start / groups)))


def _take_in(service: Service, name: str, batch: Batch, part: slice) -> None:
    now = utc_now()
    groups = None if batch.groups is None else batch.groups[part]
    piece = replace(batch, rows=batch.rows.take(part), groups=groups, unusable=(), notices=())
    register(service, name, to_stamp(now))
    store_batch(service, name, piece, to_stamp(now), Receipt())
    run_cycle(service, name, now, audits="all")


def _raised(service: Service, name: str) -> Replayed:
    with service.database.read() as connection:
        members = monitors.of_definition(connection, name)
        raised = alerts.latest(connection, alerts.Filter(kind="instability"))
    for monitor in members:
        if "model" in monitor.problems:
            raise UserError(f"{monitor.name}: {monitor.problems['model']}")
    documents = [alert_document(alert, service.config) for alert in reversed(raised)]
    paged = [
        {key: value for key, value in document.items() if key not in _OF_THE_SCRATCH_STORE}
        | {"raised_at": document["detected_time"]}
        for document in documents
    ]
    return Replayed(paged, max(monitor.progress.get("warmup", 0) for monitor in members))
