"""Tells a monitor's history, which pages nobody, from the rows that came later."""

from dataclasses import dataclass
from functools import cached_property

from betawatch.monitor.cycle.context import Context
from betawatch.monitor.model_rows import Levels, ModelRows
from betawatch.monitor.rows import Place
from betawatch.storage.monitors import Monitor


@dataclass(frozen=True, eq=False)
class History:
    """It goes by arrival, not by time: one row dated ahead must not excuse all before it."""

    context: Context
    monitor: Monitor
    revision: int
    levels: Levels

    def holds(self, place: Place) -> bool:
        """Whether the row was usable at the first pull, or was filled in before all of those."""
        rows = self._rows
        row = rows.count_before(place)
        return row < len(rows) and (row == 0 or rows.place(row) == place)

    @cached_property
    def _rows(self) -> ModelRows:
        context = self.context
        with context.service.database.read() as connection:
            stored = context.read(connection, self.monitor, self.revision)
        return ModelRows.of(context.definition.model, stored, context.axis, self.levels)
