"""What became of each row that a source gave, in the words of the page, the report and `check`."""

from dataclasses import dataclass

from sqlalchemy import Connection

from betawatch.monitor.data.regression import Regression
from betawatch.monitor.data.ripeness import lacking
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.support import wording
from betawatch.storage import monitors, origins, set_aside


@dataclass(frozen=True)
class RowCounts:
    read: int
    in_use: int
    waiting: int
    superseded: int
    set_aside: int

    def __str__(self) -> str:
        return (
            f"{wording.count(self.read, 'row')} read: {self.in_use:,} in use, {self.waiting:,} "
            f"waiting for an outcome, {self.superseded:,} superseded and {self.set_aside:,} set "
            "aside."
        )


def of_store(connection: Connection, name: str) -> RowCounts:
    """Of a definition, with all its groups. Rows that have left the source still count as read."""
    stored = monitors.count_observations(connection, name)
    unread, judged = set_aside.totals(connection, name)
    read = max(origins.rows_read(connection, name), stored + unread)
    waiting = monitors.count_waiting(connection, name)
    in_use = max(0, stored - judged - waiting)  # the watch may have yet to see a withdrawal
    superseded = read - in_use - judged - waiting - unread
    return RowCounts(read, in_use, waiting, superseded, judged + unread)


def of_table(batch: Batch, rows: Regression, read: int) -> RowCounts:
    """Rows of known events are in use, since their errors are reported."""
    absent, superseded = lacking(rows.rows, rows.formula), sum(batch.repeated.values())
    waiting, faulty = int(absent.sum()), int((~absent[rows.design.skipped]).sum())
    in_use = len(rows.rows) - waiting - faulty
    return RowCounts(read, in_use, waiting, superseded, faulty + len(batch.unusable))
