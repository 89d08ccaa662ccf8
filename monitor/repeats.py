"""Settles the rows of one batch that claim the same time, key and group."""

from dataclasses import replace

import numpy as np

from betawatch.monitor.rows import Batch, Rows, Unusable

CONFLICT = (
    "a later row has the same time and other values, and was kept instead; "
    "if both are real, name the column that tells them apart as `key` (--key)"
)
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
                unusable.append(Unusable(batch.axis.label(time), CONFLICT, rows.describe(first)))
            for name, value in later.items():
                rows.columns[name][first] = value

    kept = np.fromiter(first_seen.values(), dtype=np.int64)
    kept = kept[Rows(rows.times[kept], rows.keys[kept], {}).order()]
    kept_groups = None if batch.groups is None else batch.groups[kept]
    return replace(batch, rows=rows.take(kept), groups=kept_groups, unusable=tuple(unusable))
