"""Settles the rows of one batch that claim the same time, key and group."""

from dataclasses import replace

import numpy as np

from betawatch.monitor.data.rows import Batch, Rows, Unusable
from betawatch.monitor.support.errors import UserError

_CONFLICT = (
    "a later row has the same time and other values, and was kept instead; "
    "if both are real, name the column that tells them apart as `key` (--key)"
)
# More conflicts than both of these are no stray repeats: there are several rows to a time.
_STRAY_ROWS, _STRAY_SHARE = 10, 0.25
_LONGEST_IDENTITY = 400  # PostgreSQL cannot index much more


def settle(batch: Batch) -> Batch:
    """Each observation once, in order. A repeat fills in blanks; a conflict is reported."""
    rows = batch.rows
    groups = [""] * len(rows) if batch.groups is None else batch.groups.tolist()
    keys = rows.keys.tolist()
    named = any(keys) or batch.groups is not None
    if not named and (rows.times[1:] > rows.times[:-1]).all():
        return batch

    rows = rows.take(np.arange(len(rows)))  # a copy, which repeats are merged into
    first_seen: dict[tuple[int, str, str], int] = {}
    unusable = list(batch.unusable)
    for row, identity in enumerate(zip(rows.times.tolist(), keys, groups, strict=True)):
        time, key, group = identity
        if max(len(key), len(group)) > _LONGEST_IDENTITY:
            reason = f"its key or group is longer than {_LONGEST_IDENTITY} characters"
            unusable.append(Unusable(batch.axis.label(time), reason, rows.describe(row)))
        elif (first := first_seen.setdefault(identity, row)) != row:
            earlier, later = rows.cells(first), rows.cells(row)
            if any(earlier.get(name, value) != value for name, value in later.items()):
                unusable.append(Unusable(batch.axis.label(time), _CONFLICT, rows.describe(first)))
                later = {name: column[row] for name, column in rows.columns.items()}
            for name, value in later.items():
                rows.columns[name][first] = value

    _refuse_a_panel([row for row in unusable if row.reason == _CONFLICT], len(rows))
    kept = np.fromiter(first_seen.values(), dtype=np.int64)
    kept = kept[Rows(rows.times[kept], rows.keys[kept], {}).order()]
    kept_groups = None if batch.groups is None else batch.groups[kept]
    return replace(batch, rows=rows.take(kept), groups=kept_groups, unusable=tuple(unusable))


def _refuse_a_panel(conflicts: list[Unusable], rows: int) -> None:
    if len(conflicts) > max(_STRAY_ROWS, _STRAY_SHARE * rows):
        raise UserError(
            f"{len(conflicts):,} rows share a time with another row but differ from it, the first "
            f"at {conflicts[0].where}. Name the column that tells them apart as `key` (--key), or "
            "the one that splits them into separate models as `group_by` (--group-by)."
        )
