"""Settles the rows of one batch that claim the same time, key and group."""

from collections import Counter
from dataclasses import replace

import numpy as np

from betawatch.core.arrays import Ints, Mask
from betawatch.monitor.data import far_times
from betawatch.monitor.data.crowding import Crowding
from betawatch.monitor.data.rows import Batch, Unusable, coded
from betawatch.monitor.support import wording
from betawatch.monitor.support.errors import UserError

CONFLICT = (
    "a later row has the same time and other values, and was kept instead; "
    "if both are real, name the column that tells them apart as `key` (--key)"
)
_A_LOG = (
    "Times repeat as a rule, so every row counts. If a column names units, give it as `key` "
    "(--key); if it names separate models, as `group_by` (--group-by)."
)
# More conflicts than both of these are no stray repeats: the key does not tell the rows apart.
_STRAY_ROWS, _STRAY_SHARE = 10, 0.25
_LONGEST_IDENTITY = 400  # PostgreSQL cannot index much more


def settle(batch: Batch, log: bool | None = None) -> Batch:
    """Each observation once, in order. In a log, every row is one.

    Elsewhere a repeat fills in blanks, and a conflict is reported. Unless `log` says which the
    source is, the batch is taken to be all of it, and a notice says what became of its repeats.
    """
    keyed = bool(batch.rows.keys[:1].any())  # a row that lacks its key never gets this far
    batch = _without_long_names(batch, keyed)
    if log is None:
        batch = without_far_times(batch)
    if log:
        return replace(batch, log=True)
    if log is None and not keyed and Crowding.of(batch).is_a_log():
        return replace(batch, log=True, notices=(*batch.notices, _A_LOG))
    times = batch.rows.times
    if (times[1:] > times[:-1]).all():
        return batch
    batch = _merged(batch, keyed)
    if log is None and (count := sum(batch.repeated.values())):
        notice = (
            f"{wording.count(count, 'row')} set aside: another row of the same time says the "
            "same, or was completed by it."
        )
        batch = replace(batch, notices=(*batch.notices, notice))
    return batch.only(batch.rows.order()) if keyed else batch


def _set_aside(batch: Batch, row: int, reason: str) -> Unusable:
    group = None if batch.groups is None else batch.groups[row]
    where = batch.axis.label(int(batch.rows.times[row]))
    return Unusable(where, reason, batch.rows.describe(row), group)


def _without_long_names(batch: Batch, keyed: bool) -> Batch:
    long = np.zeros(len(batch.rows), dtype=bool)
    for labels in (batch.rows.keys if keyed else None, batch.groups):
        if labels is not None:
            long |= np.fromiter(map(len, labels), np.int64, len(labels)) > _LONGEST_IDENTITY
    return _without(batch, long, f"its key or group is longer than {_LONGEST_IDENTITY} characters")


def without_far_times(batch: Batch) -> Batch:
    if batch.axis.grain == "counter":
        return batch
    return without_times(batch, far_times.far_times(np.unique(batch.rows.times)))


def without_times(batch: Batch, far: Ints) -> Batch:
    return _without(batch, np.isin(batch.rows.times, far), far_times.REASON)


def _without(batch: Batch, which: Mask, reason: str) -> Batch:
    if not which.any():
        return batch
    unusable = [_set_aside(batch, row, reason) for row in np.flatnonzero(which).tolist()]
    return replace(batch.only(~which), unusable=(*batch.unusable, *unusable))


def _first_of_its_kind(batch: Batch, keyed: bool) -> Ints:
    """For each row, the first with the same time, key and group."""
    named = (batch.rows.keys if keyed else None, batch.groups)
    identity = [*(coded(labels)[1] for labels in named if labels is not None), batch.rows.times]
    order = np.lexsort(identity)
    starts = np.append(True, np.any([np.diff(part[order]) != 0 for part in identity], axis=0))
    firsts = np.empty_like(order)
    firsts[order] = order[starts][np.cumsum(starts) - 1]
    return firsts


def _merged(batch: Batch, keyed: bool) -> Batch:
    firsts = _first_of_its_kind(batch, keyed)
    is_first = firsts == np.arange(len(firsts))
    if is_first.all():
        return batch
    batch = batch.only(np.arange(len(firsts)))  # a copy, which repeats are merged into
    rows, conflicts, repeated = batch.rows, [], Counter[str | None]()
    for row in np.flatnonzero(~is_first).tolist():
        first = int(firsts[row])
        earlier, later = rows.cells(first), rows.cells(row)
        if any(earlier.get(name, value) != value for name, value in later.items()):
            conflicts.append(_set_aside(batch, first, CONFLICT))
            later = {name: column[row] for name, column in rows.columns.items()}
        else:
            repeated[None if batch.groups is None else batch.groups[row]] += 1
        for name, value in later.items():
            rows.columns[name][first] = value
    if keyed:
        _refuse_a_poor_key(conflicts, len(rows))
    unusable = (*batch.unusable, *conflicts)
    return replace(batch.only(is_first), unusable=unusable, repeated=repeated)


def _refuse_a_poor_key(conflicts: list[Unusable], rows: int) -> None:
    if len(conflicts) > max(_STRAY_ROWS, _STRAY_SHARE * rows):
        raise UserError(
            f"{len(conflicts):,} rows share a time and key with another row but differ from it, "
            f"the first at {conflicts[0].where}. Add the column that tells them apart to `key` "
            "(--key), or leave `key` out so that every row counts."
        )
