"""A file read for a single command, by the same rules as a monitor's source."""

import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from betawatch.core import TooFewRowsError
from betawatch.monitor import repeats, wording
from betawatch.monitor.config.monitor import check_zone
from betawatch.monitor.errors import UserError
from betawatch.monitor.formula import Formula
from betawatch.monitor.model_rows import ModelRows
from betawatch.monitor.rows import Batch, Layout, Rows
from betawatch.monitor.tables import read_file

_MOST_REASONS = 5


@dataclass(frozen=True)
class FileOptions:
    time: str | None = None
    key: tuple[str, ...] = ()
    group_by: str | None = None
    timezone: str = "UTC"
    date_format: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None


def load(
    path: Path, formula: Formula, options: FileOptions, progress: Callable[[float], None]
) -> Batch:
    layout = Layout(
        options.time,
        options.key,
        options.group_by,
        check_zone(options.timezone),
        options.date_format,
        formula.columns,
    )
    saved_as = {"sheet": options.sheet, "encoding": options.encoding, "decimal": options.decimal}
    return repeats.settle(read_file(path, layout, **saved_as, progress=progress))


def split(batch: Batch) -> dict[str, Rows]:
    """The rows of each group."""
    assert batch.groups is not None
    positions: dict[str, list[int]] = {}
    for row, group in enumerate(batch.groups.tolist()):
        positions.setdefault(group, []).append(row)
    return {group: batch.rows.take(np.array(positions[group])) for group in sorted(positions)}


def notices(batch: Batch, rows: ModelRows | None = None) -> list[str]:
    """What was left out of the file, and why."""
    left_out = [(row.reason, row.where) for row in batch.unusable]
    counts = Counter(reason for reason, _ in left_out)
    first = dict(reversed(left_out))
    if rows is not None:
        counts.update(rows.design.reasons)
        for row, reason in zip(rows.design.skipped.tolist(), rows.design.reasons, strict=True):
            if reason not in first:
                first[reason] = rows.axis.label(rows.rows.times[row])
    lines = [
        f"{wording.count(count, 'row')} set aside ({'first ' * (count > 1)}at {first[reason]}): "
        f"{reason.rstrip('.')}."
        for reason, count in counts.most_common(_MOST_REASONS)
    ]
    if others := sum(count for _, count in counts.most_common()[_MOST_REASONS:]):
        lines.append(f"{wording.count(others, 'row')} set aside for other reasons.")
    return [*batch.notices, *lines]


def usable_rows(formula: Formula, batch: Batch) -> ModelRows:
    """The rows as the formula sees them, once it is plain that the model can be fitted.

    Too few rows pass, since a monitor can wait for more.
    """
    from betawatch.core.sample import as_sample

    rows = ModelRows.of(formula, batch.rows, batch.axis)
    if len(batch.rows) > formula.memory and not len(rows):
        raise UserError(" ".join(["No row is usable.", *notices(batch, rows)]))
    with suppress(TooFewRowsError):
        as_sample(*rows.labelled(identified=False))
    return rows


def name_for(path: Path) -> str:
    """A monitor's name, from its file's."""
    return re.sub(r"[^\w-]+", "-", path.name.partition(".")[0]).strip("-")[:100] or "model"
