"""Reads what is new in one file: the lines appended to it, or else all of it."""

import math
import os
import time
import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import BinaryIO

from betawatch.monitor.data.files.batches import to_batch
from betawatch.monitor.data.files.formats import read_chunks
from betawatch.monitor.data.files.limits import MAX_FILE_BYTES, check_bytes
from betawatch.monitor.data.files.state import Chunk, Dialect, Ending, Reading, RereadError
from betawatch.monitor.data.files.text import read_text
from betawatch.monitor.data.origins import Origin, Read, digest
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.data.sources import bookmarks
from betawatch.monitor.data.sources.bookmarks import Bookmark
from betawatch.monitor.data.sources.partitions import with_partitions

BRIEF_QUIET_SECONDS = 1.0
LONG_QUIET_SECONDS = 300.0


@dataclass(frozen=True, eq=False)
class Update:
    """With no `batch`, only the bookmark has moved."""

    batch: Batch | None
    bookmark: Bookmark


@dataclass(frozen=True)
class Followed:
    """How to read one of a source's files."""

    new_reading: Callable[[], Reading]
    origin: Origin
    log: bool
    partitions: Mapping[str, str]

    def batch(
        self, chunks: Iterable[Chunk], reading: Reading, read: Read, old: Bookmark | None
    ) -> Batch:
        batch = to_batch(with_partitions(chunks, self.partitions, reading), reading)
        piece = digest(str(old.checksum)) if old else ""
        return replace(batch, origin=replace(self.origin, read=read, piece=piece))


class Follower:
    """One look at an open file. A `closed` one will not be written to again."""

    def __init__(
        self,
        file: BinaryIO,
        status: os.stat_result,
        followed: Followed,
        closed: bool = False,
    ) -> None:
        self._file, self._status, self._followed = file, status, followed
        self._closed = closed
        self._racy = bookmarks.may_change_unseen(status, time.time())
        self._due: float | None = None
        self._took_last = self._tidy = False
        self._checked: float | None = None
        self._ends = b"", b""

    def continues(self, old: Bookmark) -> bool:
        """Whether the file still starts with the bytes that were read before."""
        self._ends = bookmarks.read_ends(self._file, old.offset)
        if bookmarks.checksum_of_ends(*self._ends) != old.ends:
            return False
        if not self._closed and old.trusts_ends(self._status):
            self._checked = old.checked or time.time()
            return True
        return bookmarks.checksum_of_start(self._file, old.offset) == old.checksum

    def read_on(self, old: Bookmark) -> Update | None:
        """What follows the bookmark of a file that `continues`, or None if nothing is new."""
        data = self._read_from(old.offset)
        if zlib.crc32(data) == old.rest and not (old.is_due() or (self._closed and old.due)):
            return self._touched(old)
        # A log cannot tell an unended line that comes again from a new row.
        if old.dialect is None or (old.loose and self._followed.log):
            return self.read_all(old, Read.RESTATED)
        reading = self._reading(tidy=old.tidy)
        reading.appended, reading.dialect = True, Dialect(*old.dialect)
        try:
            batch = self._followed.batch(read_text(data, reading), reading, Read.APPENDED, old)
        except RereadError:
            return self.read_all(old, Read.RESTATED)
        return Update(batch, self._bookmark(data, reading, old))

    def read_all(self, old: Bookmark | None, read: Read) -> Update:
        data, self._ends, self._checked = self._read_from(0), (b"", b""), None
        reading = self._reading(tidy=bool(read is Read.RESTATED and old and old.tidy))
        if old:
            reading.dialect = Dialect(*old.dialect) if old.dialect else None
        if old and read is not Read.ROTATED:
            reading.conventions.repeated_hour = dict(old.repeated_hour)
        start = Bookmark([], 0, 0, 0, None, repeated_hour=reading.conventions.repeated_hour)
        batch = self._followed.batch(read_chunks(data, reading), reading, read, old)
        return Update(batch, self._bookmark(data, reading, start))

    def _read_from(self, offset: int) -> bytes:
        """Up to the size that the signature has, so that any later write is seen as one."""
        size = -1 if self._closed else max(self._status.st_size - offset, 0)
        check_bytes(size, MAX_FILE_BYTES)
        self._file.seek(offset)
        return self._file.read(size)

    def _touched(self, old: Bookmark) -> Update | None:
        signature = bookmarks.signature(self._status)
        if self._closed or (signature == old.signature and not old.check_is_due()):
            return None
        return Update(None, replace(old, signature=signature, checked=None, racy=self._racy))

    def _reading(self, tidy: bool) -> Reading:
        reading, self._tidy = self._followed.new_reading(), tidy
        reading.takes_last = lambda ending: self._takes_last(ending, reading)
        return reading

    def _takes_last(self, ending: Ending, reading: Reading) -> bool:
        """A last line without a line end is taken once the file has been quiet for long enough."""
        doubtful = ending is Ending.CUT or (ending is Ending.PLAUSIBLE and self._tidy)
        quiet = LONG_QUIET_SECONDS if doubtful else BRIEF_QUIET_SECONDS
        due = self._status.st_mtime + quiet
        if ending is Ending.SHORT:
            due = math.inf
        elif self._closed or ending is Ending.WHOLE:
            due = 0
        elif not doubtful and due > time.time():
            time.sleep(min(max(due - time.time(), 0), quiet))
            still = bookmarks.signature(os.fstat(self._file.fileno()))
            due = 0 if still == bookmarks.signature(self._status) else time.time() + quiet
        self._took_last = due <= time.time()
        if self._took_last and doubtful:
            self._tidy = False  # this writer does leave lines unended
        if not self._took_last:
            self._due = due if due < math.inf else None
            reading.notice(
                "A last line without a line end was held back, as it may be half written. "
                "It is read once it is ended."
            )
        return self._took_last

    def _bookmark(self, data: bytes, reading: Reading, before: Bookmark) -> Bookmark:
        # An unended line is read again with the next ones, which must not count as a repeat.
        resumable = not (self._took_last and reading.conventions.repeated_hour)
        dialect = reading.dialect if resumable and reading.conventions.grain else None
        consumed = reading.consumed if dialect else len(data)
        added = data[:consumed]
        return Bookmark(
            bookmarks.signature(self._status),
            before.offset + consumed,
            zlib.crc32(added, before.checksum),
            bookmarks.checksum_of_ends(*self._ends, added),
            list(dialect) if dialect else None,
            self._checked,
            self._racy,
            tidy=self._tidy or reading.consumed == len(data),
            rest=zlib.crc32(data[consumed:]),
            due=self._due,
            repeated_hour=before.repeated_hour,
            loose=self._took_last,
        )
