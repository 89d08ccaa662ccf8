"""Decides what a finding means for a watch, whether the detector or an audit made it."""

from dataclasses import dataclass, field, replace
from typing import Any

from sqlalchemy import Connection

from betawatch.monitor.alerts.lifecycle import Content
from betawatch.monitor.cycle.context import Context
from betawatch.monitor.cycle.findings import Finding
from betawatch.monitor.cycle.progress import Progress
from betawatch.storage import journal
from betawatch.storage.journal import Act
from betawatch.storage.monitors import Monitor


@dataclass
class Verdicts:
    """A watch's next progress, and the alerts and journal entries that must commit with it."""

    context: Context
    progress: Progress
    alerts: list[tuple[int, Content]] = field(default_factory=list)  # each with its regime
    entries: list[tuple[str, dict[str, Any]]] = field(default_factory=list)

    def change(self, **values: Any) -> None:
        self.progress = replace(self.progress, **values)

    def in_history(self, finding: Finding) -> None:
        self.entries.append(("break-in-history", finding.note()))
        self.progress = self.progress.moved_to(finding.restart)

    def too_small(self, finding: Finding) -> None:
        self.entries.append(("minor-change", finding.note()))
        self.change(minor=True)

    def page(self, finding: Finding) -> None:
        if not self.progress.broken:
            self.alerts.append((self.progress.regime, finding.content()))
            self.change(broken=True)
        if self.context.definition.rebaseline == "auto":
            self.progress = self.progress.rebaselined(finding.restart)
            self.entries.append(
                ("rebaselined", {"from": self.context.axis.iso(finding.restart[0])})
            )

    def commit(self, connection: Connection, monitor: Monitor) -> None:
        for regime, content in self.alerts:
            self.context.desk(connection).open(monitor, "instability", regime, content)
        for action, details in self.entries:
            journal.record(connection, monitor.name, action, Act(self.context.now), details)
