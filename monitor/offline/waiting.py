"""Holds back the outcomes of a table that a monitor would not judge yet."""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from betawatch.monitor.data.formula import Formula
from betawatch.monitor.data.ripeness import Ripeness, blanked, lacking, later_by
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.support import wording
from betawatch.monitor.support.timeaxis import to_stamp
from betawatch.monitor.watch.inputs import Rules


def held_back(
    batch: Batch, formula: Formula, after: timedelta | None, now: int | None = None
) -> Batch:
    """Periods ripen by `now`, or else by the table's newest time."""
    rows, axis, through = batch.rows, batch.axis, None
    if after and len(rows):
        through = later_by(axis, int(rows.times[-1]) if now is None else now, -after)
    absent = lacking(rows, formula)
    if through is None and not absent.any():
        return batch
    held = np.zeros(len(rows), bool)
    for at in batch.by_group().values():
        own = rows if batch.groups is None else rows.take(at)
        held[at] = Ripeness.of(own, formula, through).held(own, formula)
    ripe, notices = Ripeness(through).count_ripe(rows), []
    if len(short := np.unique(rows.times[:ripe][held[:ripe]])):
        notices.append(
            f"Outcomes are far less complete than usual in {wording.count(len(short), 'period')}, "
            f"the first at {axis.label(short[0])}. Those are not judged."
        )
    if ripe < len(rows):
        notices.append(
            f"Periods from {axis.label(rows.times[ripe])} on are younger than `outcome_after`, "
            "and are not judged."
        )
    return replace(batch, rows=blanked(rows, formula, held), notices=(*batch.notices, *notices))


def when_ripe(rules: Rules, time: Any) -> Any:
    """When a period could have been judged. Both times are as in JSON."""
    if (after := rules.definition.outcome_after) is None:
        return time
    moment = datetime.fromisoformat(time)
    stamp = to_stamp(moment.replace(tzinfo=moment.tzinfo or ZoneInfo(rules.axis.zone)))
    return rules.axis.iso(later_by(rules.axis, stamp, after))
