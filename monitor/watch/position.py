"""Moves a watch's position past the rows that it has taken in, and sifts out the unusable."""

from dataclasses import replace

import numpy as np

from betawatch.monitor.data.far_times import NEVER_FAR
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.watch.events import Sifted
from betawatch.monitor.watch.state import Position
from betawatch.monitor.watch.step import Step

_GAP_MEMORY = 200  # distinct times
_STEPS_IN_A_PAUSE = 20
_ROWS_TO_CALL_IT_BLIND = 20


def move_past(step: Step, rows: Regression, known: int) -> None:
    """The first `known` of the stored rows are not new."""
    position, design, stored = step.watch.position, rows.design, rows.rows
    offset = position.seen - known
    unusable = [
        (rows.axis.label(stored.times[row]), reason, stored.describe(row), offset + row)
        for row, reason in zip(design.skipped.tolist(), design.reasons, strict=True)
        if row >= known
    ]
    new = design.kept[design.kept >= known]
    through = int(new[-1]) + 1 if len(new) else known
    anew = position.seen if position.waiting or not known else None
    step.events.append(Sifted(unusable, anew, offset + through))
    if len(new):
        steps = np.diff(stored.times[max(0, known - 1) : through])
        steps = steps[steps > 0]
        if len(steps) and steps.max() > NEVER_FAR:  # one long pause is not the stream's pace
            usual = position.gap or np.median(steps)
            steps = steps[steps <= max(NEVER_FAR, _STEPS_IN_A_PAUSE * usual)]
        faded = position.gap * (1 - 1 / _GAP_MEMORY) ** len(steps)
        position = Position(
            last=stored.place(through - 1),
            seen=offset + through,
            usable=position.usable + len(new),
            context=rows.context(through),
            gap=int(steps[-_GAP_MEMORY:].max(initial=int(faded))),
        )
    step.change(position=replace(position, waiting=len(stored) - through))


def why_blind(rows: Regression) -> str | None:
    """With no usable row: what is wrong, unless the rows are few or await their outcomes."""
    formula, stored = rows.formula, rows.rows
    if len(stored) < rows.lead_in + _ROWS_TO_CALL_IT_BLIND:
        return None
    row = (rows.lead_in + len(stored)) // 2
    if stored.cells(row).keys().isdisjoint(formula.outcomes):
        return None
    cause = f"none of its {len(stored):,} rows is usable: {rows.design.reasons[row]}."
    return " ".join(filter(None, [cause, formula.cure_for_labels(rows.frame)]))
