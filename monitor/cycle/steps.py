"""One advance of a watch: all that it commits, worked out while holding no lock."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from betawatch import core
from betawatch.monitor.cycle.records import Record
from betawatch.monitor.cycle.trace import Trace
from betawatch.monitor.cycle.verdicts import Verdicts
from betawatch.monitor.model_rows import ModelRows
from betawatch.storage.monitors import Monitor
from betawatch.storage.set_aside import SetAside

_GAP_MEMORY = 200  # distinct times


@dataclass(eq=False)
class Step:
    monitor: Monitor
    verdicts: Verdicts
    detector: core.OnlineDetector | None = None
    trace: Trace | None = None
    judged_from: int | None = None  # stored rows from this position on were judged afresh
    set_aside: tuple[SetAside, ...] = ()
    history_audit: Record | None = None
    wants_audit: bool = False
    problem: str | None = None

    def feed(
        self, detector: core.OnlineDetector, trace: Trace, rows: ModelRows, first: int
    ) -> None:
        ratios = detector.trace(rows.design.y[first:], rows.design.X[first:])
        self.detector, self.trace = detector, trace.extended(rows.times[first:], ratios)

    def move_past(self, rows: ModelRows, known: int) -> None:
        """Move past the usable rows, and set aside the others. The first `known` are not new."""
        progress, design, stored = self.verdicts.progress, rows.design, rows.rows
        offset = progress.seen - known
        self.set_aside = tuple(
            SetAside(rows.axis.label(stored.times[row]), reason, stored.describe(row), offset + row)
            for row, reason in zip(design.skipped.tolist(), design.reasons, strict=True)
            if row >= known
        )
        if progress.waiting:
            self.judged_from = progress.seen
        new = design.kept[design.kept >= known]
        through = int(new[-1]) + 1 if len(new) else known
        moved = {}
        if len(new):
            steps = np.diff(stored.times[max(0, known - 1) : through])
            steps = steps[steps > 0]
            faded = progress.gap * (1 - 1 / _GAP_MEMORY) ** len(steps)
            moved = {
                "position": stored.place(through - 1),
                "seen": offset + through,
                "usable": progress.usable + len(new),
                "context": int(stored.times[max(0, through - 1 - rows.formula.memory)]),
                "gap": int(steps[-_GAP_MEMORY:].max(initial=int(faded))),
            }
        detector = self.detector
        length, warmup = (0, 0) if detector is None else (detector.n, detector.warmup)
        self.verdicts.change(**moved, waiting=len(stored) - through, rows=length, warmup=warmup)
