"""Audit records as people check them: shown whole, and recomputed from the rows of the time."""

import math
from dataclasses import dataclass
from typing import Any

import orjson
from sqlalchemy import Connection

from betawatch.monitor.alerts.documents import iso
from betawatch.monitor.audits.full_sample import AuditSettings, package_version, run_audit
from betawatch.monitor.data.event_files import Event
from betawatch.monitor.data.formula import Formula, Given, KnownEvents
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.data.ripeness import Ripeness
from betawatch.monitor.store import codec
from betawatch.monitor.store.service import Service
from betawatch.monitor.support import wording
from betawatch.monitor.support.documents import Document
from betawatch.monitor.support.errors import NotFoundError
from betawatch.monitor.support.timeaxis import TimeAxis
from betawatch.storage import audits, journal, monitors
from betawatch.storage.audits import AuditRecord
from betawatch.storage.journal import Entry

# All that another version must reproduce: it may word and measure a change differently.
_FINDINGS = (
    *("formula", "method", "alpha", "n", "first_time", "last_time", "data_hash"),
    *("statistic", "critical_value", "p_value", "rejected", "breaks", "regimes", "paper"),
)
_OF_A_BREAK = (
    *("index", "time", "interval", "interval_times"),
    *("p_value", "kind", "changed", "ambiguous"),
)
_TOLERANCE = 1e-6  # processors differ in the last digits


@dataclass(frozen=True)
class Verification:
    record: AuditRecord
    differences: list[str]
    pruned: bool = False

    def document(self) -> Document:
        return {
            "matches": not self.differences,
            "pruned": self.pruned,
            "differences": self.differences,
            "verified_with": package_version(),
            "audit": record_document(self.record),
        }


def record_document(record: AuditRecord) -> Document:
    return {
        "id": record.id,
        "monitor": record.monitor,
        "created_at": iso(record.created_at),
        "package_version": record.package_version,
        "revision": record.revision,
        **record.result,
    }


def verify(service: Service, audit_id: int) -> Verification:
    with service.database.read() as connection:
        record = audits.get(connection, audit_id)
        if record is None:
            raise NotFoundError(f"There is no audit {audit_id}. `betawatch audits` lists them.")
        recipe = record.settings
        events = KnownEvents(recorded=tuple(Event(*each) for each in recipe.get("events", ())))
        formula = Formula(recipe["formula"], given=Given(tuple(recipe.get("missing", ())), events))
        settings = AuditSettings.recorded(recipe["audit"])
        columns = list(dict.fromkeys([*formula.columns, *settings.columns]))
        stored = codec.read(connection, record.monitor_id, columns, record.revision)
        if pruning := _pruning_of(connection, record):
            when, before = wording.clock_time(pruning.at), pruning.details["before"]
            gone = f"its rows before {before} were pruned at {when}, so it cannot be recomputed"
            return Verification(record, [gone], pruned=True)
    if "ripeness" in recipe:
        stored = Ripeness(**recipe["ripeness"]).judged(stored, formula)
    rows = Regression.of(formula, stored, TimeAxis(**recipe["axis"]), recipe["levels"])
    if rows.data_hash(settings.columns) != record.data_hash:
        return Verification(record, ["the stored rows no longer have the recorded hash"])
    document = run_audit(rows, settings).document
    again = orjson.loads(orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY))
    same = record.package_version == package_version() and not settings.by_row
    recorded = record.result if same else _findings(record.result)
    differences = [d for key in recorded for d in _compare(key, recorded[key], again.get(key))]
    return Verification(record, differences)


def _findings(result: Document) -> Document:
    breaks = [{key: each[key] for key in _OF_A_BREAK if key in each} for each in result["breaks"]]
    return {key: result[key] for key in _FINDINGS} | {"breaks": breaks}


def _pruning_of(connection: Connection, record: AuditRecord) -> Entry | None:
    """The first that took rows from it. An audit may have been under way at the time."""
    monitor = monitors.get(connection, record.monitor)
    if monitor is None or monitor.pruned_before is None:
        return None
    entries = journal.entries(connection, monitor=record.monitor, action="pruned")
    later = [entry for entry in entries if record.id <= (entry.details["last_audit"] or 0)]
    if later:
        return later[0]
    return entries[-1] if record.first_time < monitor.pruned_before else None


def _compare(where: str, then: Any, now: Any) -> list[str]:
    if isinstance(then, dict) and isinstance(now, dict):
        return [d for key in then for d in _compare(f"{where}.{key}", then[key], now.get(key))]
    if isinstance(then, list) and isinstance(now, list):
        if len(then) != len(now):
            return [f"{where}: {len(then)} recorded, {len(now)} now"]
        pairs = enumerate(zip(then, now, strict=True))
        return [d for i, pair in pairs for d in _compare(f"{where}[{i}]", *pair)]
    floats = isinstance(then, float) and isinstance(now, float)
    same = math.isclose(then, now, rel_tol=_TOLERANCE) if floats else then == now
    return [] if same else [f"{where}: {then} recorded, {now} now"]
