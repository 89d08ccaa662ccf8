"""All of a source's files as one table in memory, by the rules that a monitor stores them by."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from betawatch.core.arrays import Ints
from betawatch.monitor.data import relating, repeats
from betawatch.monitor.data.crowding import Crowding
from betawatch.monitor.data.origins import Mode
from betawatch.monitor.data.overlap import SAMPLE_ROWS, Cells, Overlap, Period
from betawatch.monitor.data.rows import Batch, Rows
from betawatch.monitor.support import wording
from betawatch.monitor.support.timeaxis import TimeAxis

SHOWN: dict[Mode, str] = {
    "parts": "Its files hold different rows of the same times",
    "snapshots": "Its files hold the same rows again",
}
_FEWEST_TIMES = 3


class Combined(NamedTuple):
    """`shown` is the mode that the files' rows show, if they share times and none was given."""

    batch: Batch
    shown: Mode | None = None


def combine(files: Sequence[Batch], used: Collection[str], outcomes: Collection[str]) -> Combined:
    """The files come in the order in which they were read, and the table comes settled."""
    origin, with_rows = files[0].origin, [file for file in files if len(file.rows)]
    keyed = any(file.rows.keys[:1].any() for file in with_rows)
    counted = origin.counts_every_row and not keyed
    if len(with_rows) < 2 or counted:
        return Combined(_settled(_joined(files), log=counted or None))
    log = not keyed and Crowding.of_source(with_rows).is_a_log()
    if not log:
        with_rows = [repeats.settle(file, log=False) for file in with_rows]
    shown: Mode | None = None
    if origin.mode == "snapshots":
        kept = _newest(sorted(with_rows, key=lambda file: file.rows.times[-1]))
    elif log:
        kept, shown = _without_copies(with_rows, used, outcomes)
    else:
        kept = _last_word(with_rows, used, keyed=keyed)
    table = _joined([*kept, *(file for file in files if not len(file.rows))])
    if superseded := sum(len(file.rows) for file in with_rows) - len(table.rows):
        notice = f"{wording.count(superseded, 'row')} superseded by those of another file."
        table = replace(table, notices=(*table.notices, notice))
    settled = _settled(table, log=log or None)
    return Combined(replace(settled, repeated=Counter(table.repeated)), shown)


def _settled(table: Batch, log: bool | None) -> Batch:
    return repeats.settle(repeats.without_far_times(table) if log else table, log)


def _joined(files: Sequence[Batch]) -> Batch:
    if len(files) == 1:
        return files[0]
    full = [file for file in files if len(file.rows)] or files[:1]
    groups = [file.groups for file in full if file.groups is not None]
    table = Batch(
        Rows.joined([file.rows for file in full]),
        reduce(TimeAxis.merged, (file.axis for file in full)),
        np.concatenate(groups) if groups else None,
        tuple(row for file in files for row in file.unusable),
        tuple(dict.fromkeys(notice for file in files for notice in file.notices)),
        full[-1].cursor,
        repeated=sum((Counter(file.repeated) for file in files), Counter[str | None]()),
    )
    return table.only(np.argsort(table.rows.times, kind="stable"))


def _without(file: Batch, superseded: Ints) -> Batch:
    """These rows are then counted as repeats."""
    if not len(superseded):
        return file
    groups = [None] * len(superseded) if file.groups is None else file.groups[superseded].tolist()
    kept = file.only(np.delete(np.arange(len(file.rows)), superseded))
    return replace(kept, repeated=Counter(file.repeated) + Counter(groups))


def _at(file: Batch, times: Collection[int]) -> Ints:
    return np.flatnonzero(np.isin(file.rows.times, list(times)))


def _newest(snapshots: Sequence[Batch]) -> list[Batch]:
    kept, covered = [], set[int]()
    for file in reversed(snapshots):
        kept.append(_without(file, _at(file, covered)))
        covered.update(np.unique(file.rows.times).tolist())
    return kept[::-1]


def _last_word(files: Sequence[Batch], used: Collection[str], *, keyed: bool) -> list[Batch]:
    """Of a series or a table with a key: where two files have the same row, the later wins."""
    latest: dict[tuple[int, str, str | None], tuple[int, int]] = {}
    superseded: list[list[int]] = [[] for _ in files]
    names, newest = {name.casefold() for name in used}, None
    for number, file in enumerate(files):
        rows, shared, contradicted = file.rows, 0, 0
        groups = [None] * len(rows) if file.groups is None else file.groups.tolist()
        for row, identity in enumerate(zip(rows.times.tolist(), rows.keys, groups, strict=True)):
            if earlier := latest.get(identity):
                superseded[earlier[0]].append(earlier[1])
                old, new = _cells(files[earlier[0]], earlier[1]), _cells(file, row)
                shared += 1
                contradicted += any(old[n] != new[n] for n in names & old.keys() & new.keys())
            latest[identity] = number, row
        last = int(rows.times[-1])
        if newest is not None and not (keyed or file.origin.part):
            relating.check_series(shared, contradicted, file.origin, goes_on=last > newest)
        newest = last if newest is None else max(newest, last)
    return [
        _without(f, np.array(rows, dtype=np.int64))
        for f, rows in zip(files, superseded, strict=True)
    ]


def _without_copies(
    files: Sequence[Batch], used: Collection[str], outcomes: Collection[str]
) -> tuple[list[Batch], Mode | None]:
    kept: dict[str, Batch] = {}
    shown, sharded = set[Mode](), False
    for file in files:
        evidence = _Evidence(file, kept, used, outcomes)
        others = {name: relating.Other(name) for name in evidence.earlier}
        copied = relating.repeated(others, evidence.overlap, file.origin, sharded=sharded)
        if beside := evidence.overlap(others.keys() - copied):
            shown.add("parts")
            sharded |= beside.shows_shards
        if copied:
            shown.add("snapshots")
            copied = set(kept) if copied == others.keys() else copied
            before = Counter(t for name in copied for t in kept[name].rows.times.tolist())
            fuller = {t for t, n in Counter(file.rows.times.tolist()).items() if n >= before[t]}
            kept |= {name: _without(kept[name], _at(kept[name], fuller)) for name in copied}
            file = _without(file, _at(file, before.keys() - fuller))
        kept[file.origin.name] = file
    return list(kept.values()), shown.pop() if len(shown) == 1 else None


class _Evidence:
    """The first periods of a file, and the earlier files' rows of those times."""

    def __init__(
        self,
        file: Batch,
        earlier: dict[str, Batch],
        used: Collection[str],
        outcomes: Collection[str],
    ) -> None:
        times = file.rows.times
        last = max(times[: SAMPLE_ROWS + 1][-1], np.unique(times)[:_FEWEST_TIMES][-1])
        self._used, self._outcomes, self._span = used, outcomes, (times[0], last)
        self.earlier = {name: f for name, f in earlier.items() if self._within(f)}
        self._file, self._periods = file, cache(self._periods_of)

    def _within(self, file: Batch) -> range:
        times, (first, last) = file.rows.times, self._span
        return range(times.searchsorted(first), times.searchsorted(last, side="right"))

    def _periods_of(self, file: Batch) -> dict[tuple[int, str], list[Cells]]:
        periods: dict[tuple[int, str], list[Cells]] = {}
        for row in self._within(file)[: 20 * SAMPLE_ROWS]:
            group = "" if file.groups is None else file.groups[row]
            periods.setdefault((int(file.rows.times[row]), group), []).append(_cells(file, row))
        return periods

    def overlap(self, names: Collection[str]) -> Overlap | None:
        earlier: dict[tuple[int, str], list[Cells]] = {}
        size = 0
        for file in (file for name, file in self.earlier.items() if name in names):
            for place, rows in self._periods(file).items():
                earlier.setdefault(place, []).extend(rows)
            if (size := size + len(self._within(file))) > 10 * SAMPLE_ROWS:
                break
        later = self._periods(self._file) if earlier else {}
        periods = [Period(at[0], earlier[at], later[at]) for at in sorted(earlier.keys() & later)]
        return Overlap(periods, self._used, self._outcomes) if periods else None


def _cells(file: Batch, row: int) -> dict[str, float | str]:
    return {name.casefold(): value for name, value in file.rows.cells(row).items()}
