"""Sifts out the rows that the formula cannot use, and notices when too few are left to judge."""

import numpy as np

from betawatch.core.arrays import Ints
from betawatch.core.limits import MAX_COEFFICIENTS
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.data.ripeness import lacking
from betawatch.monitor.data.rows import Rows
from betawatch.monitor.watch.events import Sifted, Unusable
from betawatch.monitor.watch.position import Coverage
from betawatch.monitor.watch.step import Step

_MOST_LISTED = 10_000
_FEWEST_ROWS = 20  # before a monitor with no usable row is said to be blind
# The recent share is an average over this many rows or periods, or a day, whichever is most.
_ROWS, _PERIODS = 30, 3
_BLIND, _MENDED = 0.5, 0.75  # of the share of rows that it has judged in all


def sift(
    step: Step,
    rows: Regression,
    *,
    anew: int | None = None,
    replaced: Regression | None = None,
    fresh: Rows | None = None,
) -> None:
    """These rows take the place of all from the time `anew` on, or of those `replaced`.

    If only some of them are news, those are `fresh`.
    """
    stored, design = rows.rows, rows.design
    first = 0 if anew is None else int(stored.times.searchsorted(anew))
    faulty = _faulty(rows)
    listed = faulty[design.skipped[faulty] >= first][-_MOST_LISTED:].tolist()
    unusable = [
        Unusable(*stored.place(row), rows.axis.label(stored.times[row]), why, stored.describe(row))
        for row, why in ((int(design.skipped[at]), design.reasons[at]) for at in listed)
    ]
    gone = (
        [replaced.rows.place(row) for row in replaced.design.skipped[_faulty(replaced)]]
        if replaced is not None
        else []
    )
    if unusable or gone or anew is not None:
        step.events.append(Sifted(unusable, anew, gone))
    counted = ~lacking(stored, rows.formula)
    counted[: max(first, rows.lead_in)] = False
    if fresh is not None:
        counted &= np.isin(stored.times, fresh.times)
    step.change(coverage=_after(step, rows, np.flatnonzero(counted)))


def _faulty(rows: Regression) -> Ints:
    """Positions among the skipped rows. One with no outcome is waiting for it, and is no fault."""
    return np.flatnonzero(~lacking(rows.rows, rows.formula)[rows.design.skipped])


def _after(step: Step, rows: Regression, counted: Ints) -> Coverage:
    was, position = step.watch.coverage, step.watch.position
    lost = (
        counted[np.isin(counted, rows.design.skipped)] if len(rows.design.skipped) else counted[:0]
    )
    seen, judged = was.seen + len(counted), was.judged + len(counted) - len(lost)
    memory = max(_ROWS, _PERIODS * seen / max(position.periods, 1) * bool(position.periods))
    decay = 1 - 1 / max(memory, seen / position.days if position.days else 0)
    ages = len(counted) - 1 - counted.searchsorted(lost)
    missed = (1 - was.recent) * decay ** len(counted) + (1 - decay) * float(np.sum(decay**ages))
    recent, usual = 1 - missed, judged / max(seen, 1)
    if (judged and recent >= (_MENDED if was.problem else _BLIND) * usual) or seen < _FEWEST_ROWS:
        return Coverage(seen, judged, recent)
    if not len(lost) or (was.problem and judged):
        return Coverage(seen, judged, recent, was.problem)
    row = int(lost[-1] if judged else lost[len(lost) // 2])
    reason = rows.design.reasons[int(rows.design.skipped.searchsorted(row))]
    if not judged:
        cause = f"none of its {len(rows.rows):,} rows is usable: {reason}."
        cure = rows.formula.cure_for_labels(rows.frame)
    else:
        cause = f"most of its latest rows cannot be judged, so a break could go unseen: {reason}."
        cure = "Correct the source or the formula. The monitor's page lists the rows."
        if rows.design.unseen:
            cure = (
                f"Its new categories would make over {MAX_COEFFICIENTS} coefficients. "
                "Merge rare ones, or take that column out of the formula."
            )
    return Coverage(seen, judged, recent, " ".join(filter(None, [cause, cure])))
