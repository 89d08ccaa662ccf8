"""What a pull carries from one batch to the next."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from betawatch.monitor.data.files.batches import empty_batch
from betawatch.monitor.data.files.state import CURSOR_VERSION, Conventions, Progress, Reading
from betawatch.monitor.data.layout import Layout
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.data.sources.specs import SavedTable


class Session:
    """`position` is the source's own part of the cursor: how far it has been read."""

    def __init__(self, layout: Layout, cursor: Mapping[str, Any], progress: Progress | None):
        self.layout = layout
        self._progress = progress
        self._cursor = cursor
        # A new formula may need a column that the source lacks, or the time as a column.
        valid = cursor.get("version") == CURSOR_VERSION and cursor.get("needed") == [*layout.needed]
        self.position: Mapping[str, Any] = cursor["position"] if valid else {}

    def reading(self, origin: str, saved: SavedTable | None = None) -> Reading:
        """A fresh one each time, so that a table that fails settles nothing."""
        options = (saved.sheet, saved.encoding, saved.decimal) if saved else (None, None, None)
        conventions = Conventions.from_cursor(self._cursor)
        return Reading(self.layout, origin, conventions, *options, self._progress)

    def advance(self, batch: Batch | None, position: Mapping[str, Any]) -> Batch:
        """The batch with the cursor that holds after it. Without one, only the cursor moves."""
        if batch is None:
            conventions = Conventions.from_cursor(self._cursor)
            batch, settled = empty_batch(conventions, self.layout), conventions.to_cursor()
        else:
            settled = dict(batch.cursor)
        self.position = position
        self._cursor = settled | {"needed": [*self.layout.needed], "position": position}
        return replace(batch, cursor=self._cursor)
