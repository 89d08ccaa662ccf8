"""What became of each row that a source gave, in the words of the page, the report and `check`."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from sqlalchemy import Connection

from betawatch.monitor.data.formula import Formula
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.support import wording
from betawatch.storage import monitors, origins, set_aside


@dataclass(frozen=True)
class RowCounts:
    """`unlisted` rows are waiting or set aside, and too many to have kept their reasons."""

    read: int
    in_use: int
    waiting: int
    superseded: int
    set_aside: int
    unlisted: int = 0

    def __str__(self) -> str:
        more = f" Another {self.unlisted:,} are waiting or set aside." if self.unlisted else ""
        return (
            f"{wording.count(self.read, 'row')} read: {self.in_use:,} in use, {self.waiting:,} "
            f"waiting for an outcome, {self.superseded:,} superseded and {self.set_aside:,} set "
            f"aside.{more}"
        )


def of_store(connection: Connection, name: str, formula: Formula) -> RowCounts:
    """Of a definition, with all its groups. Rows that have left the source still count as read."""
    stored = monitors.count_observations(connection, name)
    unread, reasons = set_aside.totals(connection, name)
    read = max(origins.rows_read(connection, name), stored + unread)
    unlisted = reasons.pop(set_aside.UNLISTED, 0)
    waiting = _count_waiting(reasons, formula)
    judged = sum(reasons.values())
    in_use = max(0, stored - judged - unlisted)  # the watch may have yet to see a withdrawal
    superseded = read - in_use - judged - unlisted - unread
    return RowCounts(read, in_use, waiting, superseded, judged - waiting + unread, unlisted)


def of_table(batch: Batch, rows: Regression, read: int) -> RowCounts:
    reasons = Counter(rows.design.reasons)
    waiting, superseded = _count_waiting(reasons, rows.formula), sum(batch.repeated.values())
    unusable = reasons.total() - waiting + len(batch.unusable)
    return RowCounts(read, len(rows), waiting, superseded, unusable)


def waiting_reasons(formula: Formula) -> set[str]:
    return {f"{outcome} is missing" for outcome in formula.outcomes}


def _count_waiting(reasons: Mapping[str, int], formula: Formula) -> int:
    return sum(reasons.get(reason, 0) for reason in waiting_reasons(formula))
