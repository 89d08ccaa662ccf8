"""A table read for a single audit or replay, by the same rules as a monitor's source."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from functools import reduce
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict, cast, get_args

import numpy as np

from betawatch.core import TooFewRowsError
from betawatch.monitor.config.monitor import check_zone, parse_span
from betawatch.monitor.data.combining import Combined, combine
from betawatch.monitor.data.files import find_column, read_file
from betawatch.monitor.data.files.frames import read_frame
from betawatch.monitor.data.formula import Formula
from betawatch.monitor.data.formula.frame import Frame
from betawatch.monitor.data.formula.lookalikes import lookalikes
from betawatch.monitor.data.formula.units import has_keys
from betawatch.monitor.data.layout import Layout
from betawatch.monitor.data.origins import Mode, Origin
from betawatch.monitor.data.outcomes import Join, joined, without_outcomes
from betawatch.monitor.data.regression import Regression, without_constants
from betawatch.monitor.data.ripeness import lacking
from betawatch.monitor.data.rows import Batch, Rows, coded
from betawatch.monitor.data.sources import FileSpec
from betawatch.monitor.data.sources.datasets import read_files
from betawatch.monitor.data.sources.listing import is_pattern
from betawatch.monitor.offline.waiting import held_back
from betawatch.monitor.support import wording
from betawatch.monitor.support.errors import UserError, suggest

if TYPE_CHECKING:
    import pandas as pd

_MOST_REASONS = 5
_MOST_GROUPS_NAMED = 3


Table: TypeAlias = "pd.DataFrame | str | PathLike[str]"


class ReadingOptions(TypedDict, total=False):
    time: str | Sequence[str] | None
    key: str | Sequence[str] | None
    group_by: str | None
    timezone: str
    date_format: str | None
    sheet: str | None
    encoding: str | None
    decimal: str | None
    mode: Mode | None
    outcomes: "Table | None"
    outcome_after: str | None


def load(
    table: Table,
    formula: Formula,
    options: ReadingOptions,
    progress: Callable[[float], None],
    also: Sequence[str] = (),
) -> Batch:
    """The table must have the columns `also`, besides the formula's."""
    return load_combined(table, formula, options, progress, also).batch


def load_combined(
    table: Table,
    formula: Formula,
    options: ReadingOptions,
    progress: Callable[[float], None],
    also: Sequence[str] = (),
) -> Combined:
    for wrong in options.keys() - (known := ReadingOptions.__annotations__).keys():
        raise UserError(f"There is no option {wrong!r}. {suggest(wrong, known)}")
    get = cast("dict[str, Any]", options).get
    zone, key = check_zone(get("timezone", "UTC")), names(get("key"))
    times, group_by = names(get("time")), get("group_by")
    time = times[0] if times else None
    needed = tuple(dict.fromkeys([*formula.columns, *also]))
    layout = Layout(time, key, group_by, zone, get("date_format"), needed, times[1:])
    saved_as = {"sheet": get("sheet"), "encoding": get("encoding"), "decimal": get("decimal")}
    if (mode := get("mode")) not in (None, *get_args(Mode)):
        raise UserError(f"`mode` is {mode!r}. Write one of {', '.join(get_args(Mode))}.")
    after, apart = _span(get("outcome_after")), get("outcomes")
    layout = layout if apart is None else without_outcomes(layout, formula.outcomes)
    batch, shown = combine(_read(table, layout, progress, mode, saved_as), needed, formula.outcomes)
    if apart is not None:
        batch = _with_outcomes(batch, apart, Join(layout, formula.outcomes), progress)
    batch = held_back(batch, formula, after)
    notices = (*batch.notices, *_across_groups(formula, batch, group_by))
    return Combined(replace(batch, notices=notices), shown)


def _read(
    table: Table,
    layout: Layout,
    progress: Callable[[float], None],
    mode: Mode | None,
    saved_as: dict[str, Any],
) -> list[Batch]:
    if not isinstance(table, str | PathLike):
        batch = read_frame(table, layout, saved_as.get("decimal"))
    elif is_pattern(path := Path(table)) or path.is_dir():
        spec = FileSpec.model_construct(file=path, mode=mode, **saved_as)
        return read_files(spec, layout, progress)
    else:
        batch = read_file(path, layout, **saved_as, progress=progress)
    return [replace(batch, origin=Origin(mode=mode))]


def _span(given: object) -> timedelta | None:
    try:
        return None if given is None else parse_span(given)
    except UserError as error:
        raise UserError(f"`outcome_after` is {given!r}: {error}") from None


def _with_outcomes(
    batch: Batch, table: Table, join: Join, progress: Callable[[float], None]
) -> Batch:
    """They are read by the times and zone that the predictions proved to have."""
    time, *parts = batch.cursor.get("time_columns") or [None]
    if time is None:
        raise UserError("Outcomes are joined on the time. Name its column with --time.")
    key = tuple(name for name in join.layout.key if not find_column(parts, name))
    found = {"time": time, "time_parts": tuple(parts), "key": key, "timezone": batch.axis.zone}
    join = replace(join, layout=replace(join.layout, **found))
    try:
        path_of(table)
        files = _read(table, join.own_layout, progress, None, {})
        if (fitted := reduce(Join.fitted_to, files, join)) != join:
            files = _read(table, fitted.own_layout, progress, None, {})
        return joined(batch, fitted, files)
    except UserError as error:
        raise UserError(f"`outcomes`: {error}") from None


def _across_groups(formula: Formula, batch: Batch, group_by: str | None) -> list[str]:
    """The formula's notices, once for all groups."""
    if batch.groups is None or not group_by:
        return []
    found, rows = lookalikes(group_by, Counter(batch.groups.tolist())), _pooled(formula, batch)
    with suppress(UserError):  # too many categories in all may be few enough in each
        found += formula.notices(Frame(rows, batch.axis, formula.levels(rows, batch.axis)))
    return found


def _pooled(formula: Formula, batch: Batch) -> Rows:
    """The rows of all groups, keyed so that no lag leaves its group."""
    rows = batch.rows
    if batch.groups is None or not formula.memory:
        return rows
    groups = coded(batch.groups)[1].astype(str).astype(object)
    return replace(rows, keys=groups + "|" + rows.keys if has_keys(rows) else groups)


def path_of(table: Table) -> Path | None:
    if not isinstance(table, str | PathLike) and not (hasattr(table, "iloc") and table.ndim == 2):
        raise UserError(f"Give a pandas DataFrame or a path, not a {type(table).__name__}.")
    return Path(table) if isinstance(table, str | PathLike) else None


def names(given: str | Sequence[str] | None) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given or ())


def notices(batch: Batch, rows: Regression | None = None, *, waiting: bool = True) -> list[str]:
    """What was left out of the file and why, with the rows that are `waiting` or without."""
    left_out = [(row.reason, row.where) for row in batch.unusable]
    counts = Counter(reason for reason, _ in left_out)
    first = dict(reversed(left_out))
    lines = []
    if rows is not None:
        absent = lacking(rows.rows, rows.formula)
        for at in np.flatnonzero(~absent[rows.design.skipped]).tolist():
            counts[reason := rows.design.reasons[at]] += 1
            if reason not in first:
                first[reason] = rows.axis.label(rows.rows.times[rows.design.skipped[at]])
        if waiting and (count := int(absent.sum())):
            since = rows.axis.label(rows.rows.times[absent.argmax()])
            lines.append(
                f"{wording.count(count, 'row')} waiting for {' or '.join(rows.formula.outcomes)} "
                f"({'first ' * (count > 1)}at {since})."
            )
    lines += [
        f"{wording.count(count, 'row')} set aside ({'first ' * (count > 1)}at {first[reason]}): "
        f"{reason.rstrip('.')}."
        for reason, count in counts.most_common(_MOST_REASONS)
    ]
    if others := sum(count for _, count in counts.most_common()[_MOST_REASONS:]):
        lines.append(f"{wording.count(others, 'row')} set aside for other reasons.")
    return list(dict.fromkeys([*batch.notices, *lines, *(() if rows is None else rows.notices())]))


def usable_rows(formula: Formula, batch: Batch, *, may_wait: bool = False) -> Regression:
    """The rows as the formula sees them, once it is plain that the model can be fitted.

    Too few rows pass, since a monitor can wait for more. If it `may_wait`, so do rows that all
    lack their outcomes.
    """
    rows = Regression.of(formula, _pooled(formula, batch), batch.axis)
    awaited = may_wait and lacking(batch.rows, formula).all()
    if len(batch.rows) > rows.lead_in and not len(rows) and not awaited:
        raise UserError(" ".join(["No row is usable.", *notices(batch, rows)]))
    with suppress(TooFewRowsError):
        rows.sample(lambda d: d + 2, strict=True)
    return replace(rows, remarks=tuple(_constants(rows, batch)))


def _constants(rows: Regression, batch: Batch) -> list[str]:
    """A note for each regressor that is constant, in all the rows or in some groups."""
    design = rows.design
    usable = replace(batch, rows=Rows(rows.times, rows.rows.keys[design.kept], {}))
    if batch.groups is not None:
        usable = replace(usable, groups=batch.groups[design.kept])
    where: dict[str, list[str | None]] = {}
    for group, at in usable.by_group().items():
        kept = without_constants(design.X if group is None else design.X[at])
        for name in np.delete(design.names, kept).tolist():
            where.setdefault(name, []).append(group)
    return [
        f"{name} is constant{_among(groups)}, so it is left out until it varies."
        for name, groups in where.items()
    ]


def _among(groups: list[str | None]) -> str:
    named, more = groups[:_MOST_GROUPS_NAMED], len(groups[_MOST_GROUPS_NAMED:])
    others = f" and {wording.count(more, 'other group')}" if more else ""
    return "" if named == [None] else f" in {', '.join(map(str, named))}{others}"


def name_for(path: Path) -> str:
    """A monitor's name, from its file's, or from the folder of a glob such as logs/*.csv."""
    while path.name.startswith(("*", "?")):
        path = path.parent
    return re.sub(r"[^\w-]+", "-", path.name.partition(".")[0]).strip("-")[:100] or "model"
