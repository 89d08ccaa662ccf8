"""The first periods that a batch shares with the store, as evidence of what the batch is."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import orjson
from sqlalchemy import Connection

from betawatch.monitor.config.monitor import MonitorConfig
from betawatch.monitor.data.overlap import SAMPLE_ROWS, Cells, Overlap, Period
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.ingest.held import Held, by_period, is_of_a_series, periods_of
from betawatch.monitor.store import codec
from betawatch.storage import observations
from betawatch.storage.monitors import Monitor

_FEWEST_TIMES = 3
_LARGEST_PERIOD = 200_000  # rows that are parsed on each side
_MOST_OF_OTHERS = 50_000  # stored rows, so that each of many files costs little


@dataclass(frozen=True)
class _Shared:
    time: int
    held: Sequence[Held]
    arrived: Sequence[str]

    @cached_property
    def later(self) -> list[Cells]:
        return _parsed(self.arrived[:_LARGEST_PERIOD])


class Sample:
    """With `whole`, every stored row of its times is read, so that they can be counted."""

    def __init__(
        self,
        connection: Connection,
        definition: MonitorConfig,
        members: Sequence[Monitor],
        batch: Batch,
        *,
        whole: bool,
    ) -> None:
        self._definition, self._shared = definition, list[_Shared]()
        self._overlaps: dict[frozenset[str], Overlap | None] = {}
        times = batch.rows.times
        newest = max((m.last_held for m in members if m.last_held is not None), default=None)
        if newest is None or times[0] > newest:
            return
        distinct = np.unique(times)[:_FEWEST_TIMES]
        last = min(newest, int(max(times[: SAMPLE_ROWS + 1][-1], distinct[-1])))
        batch = batch.only(times <= last)
        groups, budget = batch.by_group(), _MOST_OF_OTHERS
        for monitor in members:
            at = groups.get(monitor.group_value)
            if monitor.last_held is None or (not whole and (at is None or budget <= 0)):
                continue
            span, limit = (int(times[0]), last), None if whole else budget
            held = by_period(
                observations.read(connection, monitor.id, monitor.revision, *span, limit)
            )
            budget -= sum(map(len, held.values()))
            rows = batch.rows.take(slice(0) if at is None else at)
            arrived = dict(
                periods_of(codec.stored_rows(rows.take(np.isin(rows.times, list(held)))))
            )
            self._shared += [
                _Shared(time, [row for row in period if not row.removed], arrived.get(time, ()))
                for time, period in held.items()
            ]
        self._shared.sort(key=lambda shared: shared.time)

    @cached_property
    def _logged(self) -> list[_Shared]:
        return [shared for shared in self._shared if not is_of_a_series(shared.held)]

    @cached_property
    def size(self) -> int:
        """How many of the batch's rows it has."""
        return sum(len(shared.arrived) for shared in self._logged)

    @cached_property
    def scopes(self) -> set[str]:
        return {row.scope for shared in self._logged if shared.arrived for row in shared.held}

    def overlap(self, scopes: Collection[str]) -> Overlap | None:
        """With the stored rows of these scopes, if there are any."""
        if (asked := frozenset(scopes)) not in self._overlaps:
            self._overlaps[asked] = self._overlap(asked)
        return self._overlaps[asked]

    def _overlap(self, scopes: Collection[str]) -> Overlap | None:
        periods = []
        for shared in self._logged:
            earlier = [row.cells for row in shared.held if row.scope in scopes]
            if earlier and shared.arrived:
                periods.append(
                    Period(shared.time, _parsed(earlier[:_LARGEST_PERIOD]), shared.later)
                )
        definition = self._definition
        return Overlap(periods, definition.columns, definition.model.outcomes) if periods else None

    def rows(self, scope: str) -> dict[int, list[str]]:
        found: dict[int, list[str]] = defaultdict(list)
        for shared in self._shared:
            found[shared.time] += [row.cells for row in shared.held if row.scope == scope]
        return {time: rows for time, rows in found.items() if rows}

    def contradictions(self) -> list[bool]:
        """For each row of a series that is stored already, whether it now has another value."""
        columns = self._definition.columns
        return [
            codec.corrects(shared.held[0].cells, revised, columns) if revised else False
            for shared in self._shared
            if shared.held and shared.arrived
            for revised in [codec.revise(shared.held[0].cells, shared.arrived[0], partial=True)]
        ]


def _parsed(rows: Iterable[str]) -> list[Cells]:
    parsed: list[Cells] = orjson.loads(f"[{','.join(rows)}]")
    return parsed
