"""Whether a source without a key is a series or a log, as far as its rows have shown."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from typing import Any, Self

from sqlalchemy import Connection

from betawatch.monitor.config.monitor import MonitorConfig
from betawatch.monitor.data import repeats
from betawatch.monitor.data.crowding import Crowding
from betawatch.monitor.data.rows import Batch
from betawatch.storage import monitors, observations
from betawatch.storage.definitions import Definition

_KEY = "nature"
_FEWEST_TIMES = 10  # a source that keeps fewer is judged as if it had these
_PATIENCE = 1.25  # surveys thin out, so that a series which is often restated pays for few

NOW_A_LOG = (
    "Its times now repeat as a rule, so it is a log and every row counts. Until now, a row "
    "replaced any other of its time."
)


@dataclass(frozen=True)
class Nature:
    """Kept in the cursor. A log stays one; a series gathers evidence that it is not.

    A pulled series counts its repeats as `doubts`, and is surveyed as a whole when they reach
    `survey_at`. One that proves a log is due to be `reread`. Pushes cannot be read again, so
    their crowding is summed in `pushed`.
    """

    log: bool = False
    doubts: int = 0
    survey_at: int = 1
    reread: bool = False
    pushed: tuple[Any, ...] = ()

    @classmethod
    def of(cls, connection: Connection, stored: Definition) -> Self:
        if _KEY in stored.cursor or stored.grain is None:
            return cls.recalled(stored.cursor)
        # An edit has cleared the cursor, or it dates from before logs were told from series.
        log = observations.has_keys(connection, stored.name)
        return cls(log, doubts=int("position" in stored.cursor))

    @classmethod
    def recalled(cls, cursor: Mapping[str, Any]) -> Self:
        return cls(**cursor.get(_KEY, {}))

    def kept_in(self, cursor: Mapping[str, Any]) -> dict[str, Any]:
        return {**cursor, _KEY: vars(self)}

    @property
    def wants_survey(self) -> bool:
        return not self.log and self.doubts >= self.survey_at

    def surveyed(self, crowding: Crowding) -> Self:
        log = crowding.is_a_log(_FEWEST_TIMES)
        return replace(self, log=log, reread=log, survey_at=int(_PATIENCE * self.doubts) + 1)

    def doubting(self, batch: Batch, met: int) -> Self:
        """Once a settled batch is stored, of whose rows `met` had a stored row's time."""
        if self.log:
            return self
        conflicts = sum(row.reason == repeats.CONFLICT for row in batch.unusable)
        merged = conflicts + sum(batch.repeated.values())
        adds_to_others = batch.origin.adds_only or batch.origin.part
        return replace(self, doubts=self.doubts + merged + met * adds_to_others)

    def seeing(self, connection: Connection, name: str, batch: Batch, *, pushed: bool) -> Self:
        """With what this batch shows by itself."""
        if self.log:
            return self
        times = batch.rows.times
        if not (pushed or batch.origin.counts_every_row) and (times[1:] > times[:-1]).all():
            return self
        crowding, nature = Crowding.of(batch), self
        if pushed:
            crowding += Crowding(*self.pushed)
            nature = replace(self, pushed=astuple(crowding))
        if not (crowding.extra or batch.origin.counts_every_row):
            return nature
        known = monitors.count_observations(connection, name)
        log = batch.origin.counts_every_row or crowding.is_a_log(known)
        return replace(nature, log=log, reread=log and known > 0 and not pushed)


def is_pending(stored: Definition) -> bool:
    """Whether a survey or a reread may be due, even if no row has come."""
    nature = Nature.recalled(stored.cursor)
    return _KEY not in stored.cursor or nature.wants_survey or nature.reread


def recognise(
    connection: Connection,
    definition: MonitorConfig,
    stored: Definition,
    batch: Batch,
    *,
    pushed: bool,
) -> tuple[Nature | None, Batch]:
    """What the source is, unless it has a key, and the batch settled as that."""
    if definition.key:
        return None, repeats.settle(batch, log=False)
    before = Nature.of(connection, stored)
    nature = before.seeing(connection, stored.name, batch, pushed=pushed)
    if nature.log and not before.log and stored.grain and not batch.origin.counts_every_row:
        batch = replace(batch, notices=(*batch.notices, NOW_A_LOG))
    return nature, repeats.settle(batch, nature.log)
