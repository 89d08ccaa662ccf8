"""Decides what a finding means for a watch, whether the detector or an audit made it."""

from dataclasses import replace
from typing import Any

from sqlalchemy import Connection

from betawatch.monitor.alerts.lifecycle import Content
from betawatch.monitor.cycle.context import Context
from betawatch.monitor.cycle.findings import Finding
from betawatch.monitor.cycle.progress import Progress
from betawatch.monitor.rows import rank
from betawatch.storage import journal
from betawatch.storage.journal import Act
from betawatch.storage.monitors import Monitor

_WITHDRAWN = "The revised rows no longer show this break."
_MOVES = ("break-in-history", "rebaselined")


class Verdicts:
    """A watch's next progress, and the alerts and journal entries that must commit with it."""

    def __init__(self, context: Context, progress: Progress) -> None:
        self.context = context
        self.before = self.progress = progress
        self.alerts: list[tuple[int, Content]] = []  # each with its regime
        self.entries: list[tuple[str, dict[str, Any]]] = []
        self._withdrawn: list[int] = []

    def change(self, **values: Any) -> None:
        self.progress = replace(self.progress, **values)

    def in_history(self, finding: Finding) -> None:
        self.entries.append(("break-in-history", finding.note()))
        self.progress = self.progress.moved_to(finding.restart, self._history_unless_fixed())
        self.change(evidence_end=finding.last_place)

    def _history_unless_fixed(self) -> str:
        """Once a person has chosen a baseline, no revision takes it back to before that."""
        return "history" if self.progress.set_by in (None, "history") else "fixed"

    def too_small(self, finding: Finding) -> None:
        self.entries.append(("minor-change", finding.note()))
        self.change(minor=True)

    def page(self, finding: Finding) -> None:
        told = self.progress.evidence_end
        if self.progress.revised and told is not None and rank(finding.earliest) > rank(told):
            self.withdraw()  # what paged is gone, and this is another break
        if not self.progress.broken:
            self.alerts.append((self.progress.regime, finding.content()))
            self.change(broken=True, evidence_end=finding.last_place)
        if self.context.definition.rebaseline == "auto":
            self.change(former_start=self.progress.start)
            self.progress = self.progress.next_regime().moved_to(finding.restart, "alert")
            start = self.context.axis.iso(finding.restart[0])
            self.entries.append(("rebaselined", {"from": start}))

    def withdraw(self) -> None:
        self._withdrawn.append(self.progress.regime)
        self.progress = replace(self.progress.next_regime(), evidence_end=None)

    def reconsider(self) -> None:
        """The rows behind the alert or the baseline's last move were revised: judge them again."""
        progress = self.progress
        if progress.broken:
            self.change(revised=True)
        elif progress.set_by == "alert":
            self.progress = progress.moved_to(progress.former_start, "fixed")
            self.change(regime=progress.regime - 1, broken=True, revised=True)
        elif progress.set_by == "history":
            self.progress = progress.moved_to(None, None)

    def confirm(self) -> None:
        """If judging again came to the same, nothing has happened."""
        before = self.before
        if (self.progress.regime, self.progress.start) == (before.regime, before.start):
            self.entries = [entry for entry in self.entries if entry[0] not in _MOVES]
            self.change(first_rows=before.first_rows, audited_rows=before.audited_rows)

    def commit(self, connection: Connection, monitor: Monitor) -> None:
        for regime in self._withdrawn:
            self.context.desk(connection, _WITHDRAWN).resolve_all(monitor, "instability", regime)
        for regime, content in self.alerts:
            self.context.desk(connection).open(monitor, "instability", regime, content)
        for action, details in self.entries:
            journal.record(connection, monitor.name, action, Act(self.context.now), details)
