"""The watch's view of the store: a monitor's rows and periods."""

from collections import defaultdict
from collections.abc import Sequence

from sqlalchemy import Connection

from betawatch.core.sequential.looks import HELD
from betawatch.core.sequential.sums import Periods
from betawatch.monitor.data.rows import Rows
from betawatch.monitor.pipeline.context import Context
from betawatch.monitor.store import codec, packing
from betawatch.monitor.watch.events import Summed
from betawatch.monitor.watch.state import TIMES, Watch
from betawatch.storage import definitions, observations, periods
from betawatch.storage.monitors import Monitor
from betawatch.storage.observations import StoredRow
from betawatch.storage.periods import Piece, Replacement

_PIECE_BYTES = 1500  # a poll rewrites the last piece, and reads a thousand periods
_MOST_READ_AHEAD = 1000  # new rows of one monitor
_ALIKE = 256  # periods by which monitors may differ, and have theirs read together


class StoredStream:
    def __init__(self, context: Context, monitor: Monitor) -> None:
        self._context, self.monitor = context, monitor
        self.revision, self.taken = monitor.revision, monitor.taken_revision
        self._reading: packing.Reading | None = None
        self._written: list[StoredRow] | None = None
        self._latest: tuple[int | None, Sequence[Piece]] | None = None
        self._starts: dict[int, set[int]] = defaultdict(set)  # of the pieces read, by resolution

    @staticmethod
    def read_ahead(
        connection: Connection, streams: Sequence[tuple["StoredStream", Watch]], *, rows: bool
    ) -> None:
        """Their latest periods, and their new rows if those are few, in a few statements."""
        by_period, by_revision = defaultdict(list), defaultdict(list)
        for stream, watch in (each for each in streams if each[1].summed):
            monitor, position = stream.monitor, watch.position
            by_period[max(position.periods - HELD - 1, 0) // _ALIKE].append((stream, position.last))
            if rows and monitor.observations - position.stored <= _MOST_READ_AHEAD:
                by_revision[stream.taken, stream.revision].append(stream)
        for first, alike in by_period.items():
            found = periods.latest(
                connection, [s.monitor.id for s, _ in alike], TIMES, first * _ALIKE
            )
            for stream, last in alike:
                stream._latest = last, found[stream.monitor.id]
        for revisions, same in by_revision.items():
            ids = [stream.monitor.id for stream in same]
            written = observations.written_since(connection, ids, *revisions)
            for stream in same:
                stream._written = written[stream.monitor.id]

    def rows(self, as_of: int, first: int | None = None, last: int | None = None) -> Rows:
        columns, monitor = self._context.rules.definition.columns, self.monitor
        database = self._context.service.database
        if (first, last) != (None, None) or monitor.observations <= packing.PACK_ROWS:
            with database.read() as connection:
                return codec.read(connection, monitor.id, columns, as_of, first, last)
        with database.snapshot() as connection:
            self._reading = packing.read(connection, monitor.id, columns, as_of)
            return self._reading.rows

    def changes(self, stored: int) -> tuple[Rows, Rows]:
        columns, monitor = self._context.rules.definition.columns, self.monitor
        database, revisions = self._context.service.database, (self.taken, self.revision)
        if (written := self._written) is None:
            with database.read() as connection:
                written = observations.written_since(connection, [monitor.id], *revisions)[
                    monitor.id
                ]
        new = codec.decode(written, columns)
        if len(written) == len(new) == monitor.observations - stored:  # so each is a further row
            return new, new.take(slice(0))
        with database.read() as connection:
            replaced = observations.replaced_since(connection, monitor.id, *revisions)
        return new, codec.decode(replaced, columns)

    def periods(
        self, resolution: int, p: int, time: int, before: int, after: int | None = None
    ) -> tuple[int, Periods]:
        last, pieces = self._latest or (None, ())
        enough = pieces and (not pieces[0][0] or (time == last and before <= HELD))
        if resolution != TIMES or not enough:
            with self._context.service.database.read() as connection:
                pieces = periods.around(
                    connection, self.monitor.id, resolution, time, before, after
                )
        self._starts[resolution].update(number for number, _ in pieces)
        return pieces[0][0] if pieces else 0, Periods.from_bytes([sums for _, sums in pieces], p)

    def replacement(self, summed: Summed) -> Replacement:
        """The pieces to store, from the one in which the first change lies."""
        starts = self._starts[summed.resolution]
        first = max((n for n in starts if summed.offset <= n <= summed.changed), default=0)
        later = summed.periods[first - summed.offset :]
        width = later.p + 1
        each = 8 * (2 + width + bool(len(later.products)) * width * (width + 1) // 2)
        size = min(max(_PIECE_BYTES // each, 1), periods.MOST_IN_A_PIECE)
        pieces = [
            (first + at, int(later.times[at]), later[at : at + size].to_bytes())
            for at in range(0, len(later), size)
        ]
        return self.monitor.id, summed.resolution, first, pieces

    def pack(self) -> None:
        """Makes the next reading of all its rows quick, if the last one was not. Hold no lock."""
        if self._reading and packing.has_enough(self._reading):
            with definitions.locked(
                self._context.service.database, self._context.name
            ) as connection:
                packing.pack(connection, self.monitor.id, self._reading)
