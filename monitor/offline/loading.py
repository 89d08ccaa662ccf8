"""A table read for a single audit or replay, by the same rules as a monitor's source."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict, cast

from betawatch.core import TooFewRowsError
from betawatch.monitor.config.monitor import check_zone
from betawatch.monitor.data import repeats
from betawatch.monitor.data.files import read_file
from betawatch.monitor.data.files.frames import read_frame
from betawatch.monitor.data.formula import Formula
from betawatch.monitor.data.layout import Layout
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.support import wording
from betawatch.monitor.support.errors import UserError, suggest

if TYPE_CHECKING:
    import pandas as pd

_MOST_REASONS = 5


Table: TypeAlias = "pd.DataFrame | str | PathLike[str]"


class ReadingOptions(TypedDict, total=False):
    time: str | None
    key: str | Sequence[str] | None
    group_by: str | None
    timezone: str
    date_format: str | None
    sheet: str | None
    encoding: str | None
    decimal: str | None


def load(
    table: Table, formula: Formula, options: ReadingOptions, progress: Callable[[float], None]
) -> Batch:
    for wrong in options.keys() - (known := ReadingOptions.__annotations__).keys():
        raise UserError(f"There is no option {wrong!r}. {suggest(wrong, known)}")
    get = cast("dict[str, Any]", options).get
    zone, key = check_zone(get("timezone", "UTC")), names(get("key"))
    layout = Layout(get("time"), key, get("group_by"), zone, get("date_format"), formula.columns)
    if not isinstance(table, str | PathLike):
        return repeats.settle(read_frame(table, layout, get("decimal")))
    saved_as = {"sheet": get("sheet"), "encoding": get("encoding"), "decimal": get("decimal")}
    return repeats.settle(read_file(Path(table), layout, **saved_as, progress=progress))


def path_of(table: Table) -> Path | None:
    if not isinstance(table, str | PathLike) and not (hasattr(table, "iloc") and table.ndim == 2):
        raise UserError(f"Give a pandas DataFrame or a path, not a {type(table).__name__}.")
    return Path(table) if isinstance(table, str | PathLike) else None


def names(given: str | Sequence[str] | None) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given or ())


def notices(batch: Batch, rows: Regression | None = None) -> list[str]:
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


def usable_rows(formula: Formula, batch: Batch) -> Regression:
    """The rows as the formula sees them, once it is plain that the model can be fitted.

    Too few rows pass, since a monitor can wait for more.
    """
    from betawatch.core.sample import as_sample

    rows = Regression.of(formula, batch.rows, batch.axis)
    if len(batch.rows) > formula.memory and not len(rows):
        raise UserError(" ".join(["No row is usable.", *notices(batch, rows)]))
    with suppress(TooFewRowsError):
        as_sample(*rows.labelled(identified=False))
    return rows


def name_for(path: Path) -> str:
    """A monitor's name, from its file's."""
    return re.sub(r"[^\w-]+", "-", path.name.partition(".")[0]).strip("-")[:100] or "model"
