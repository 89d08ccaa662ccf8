"""Runs a monitor's detector over its stored rows. It reads the store and writes nothing.

New rows at the end extend the saved detector. Anything else builds it again from the baseline,
so its state is always what one clean load of the same rows would give.
"""

import numpy as np
from sqlalchemy import Connection

from betawatch import core
from betawatch.monitor.cycle.context import Context
from betawatch.monitor.cycle.progress import Progress, corrected_through
from betawatch.monitor.cycle.rebuilding import rebuild
from betawatch.monitor.cycle.steps import Step
from betawatch.monitor.cycle.trace import Trace
from betawatch.monitor.cycle.verdicts import Verdicts
from betawatch.monitor.model_rows import ModelRows
from betawatch.storage import monitors
from betawatch.storage.monitors import Monitor


def next_step(connection: Connection, context: Context, monitor: Monitor) -> Step:
    progress = Progress.load(monitor.progress)
    extended = _extend(connection, context, monitor, progress)
    return extended or rebuild(connection, context, monitor, progress)


def _extend(
    connection: Connection, context: Context, monitor: Monitor, progress: Progress
) -> Step | None:
    """None when an edit or the new rows bring something that needs the whole history."""
    if progress.position is None or corrected_through(monitor, progress.position):
        return None
    if (progress.formula, progress.rule) != (context.definition.formula, context.rule):
        return None
    saved, saved_trace = monitors.detector_and_trace(connection, monitor.id)
    try:
        detector = core.OnlineDetector.from_bytes(saved or b"")
    except core.InputError:
        return None
    tail = context.read(connection, monitor, monitor.revision, progress.context)
    rows = ModelRows.of(context.definition.model, tail, context.axis, progress.levels)
    if rows.design.unseen and not progress.levels_full:
        return None
    known = tail.count_before(progress.position) + 1
    first = int(np.searchsorted(rows.design.kept, known))
    if progress.rows == 0:  # revisions can leave the last usable row before the baseline
        first = max(first, rows.count_before(progress.start))
    step = Step(monitor, Verdicts(context, progress))
    step.feed(detector, Trace.from_bytes(saved_trace), rows, first)
    if (detector.alarm and not progress.alarmed) or (detector.minor_alarm and not progress.minor):
        return None
    step.move_past(rows, known)
    return step
