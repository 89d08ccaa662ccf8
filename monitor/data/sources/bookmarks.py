"""How far a file has been read, and whether the bytes up to there are still the same."""

import os
import time
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, BinaryIO

ALWAYS_CHECKED_BYTES = 128 * 1024
CHECK_SECONDS = 600
_WINDOW_BYTES = 8 * 1024
_PIECE_BYTES = 1 << 20
_STARTED = time.time()

Signature = list[int]


def signature(status: os.stat_result) -> Signature:
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]


def may_change_unseen(status: os.stat_result, now: float) -> bool:
    """File times are coarse: a write within the same tick would leave the signature as it is."""
    tick = 0.02 if status.st_mtime_ns % 10**9 else 2.0
    return now - max(status.st_mtime, status.st_ctime) < tick


@dataclass
class Bookmark:
    """The first `offset` bytes are stored. `dialect` says how to read on, if that is possible."""

    signature: Signature
    offset: int
    checksum: int
    ends: int  # the checksum of the first and last few of those bytes
    dialect: Sequence[Any] | None
    checked: float | None = None  # since when `ends` alone has vouched for them
    racy: bool = False
    tidy: bool = False  # its writer has been seen to end the last line
    rest: int = 0  # the checksum of what follows `offset`
    due: float | None = None  # when to take a last line that was held back
    repeated_hour: Mapping[str, Any] = field(default_factory=dict)  # as at the file's start
    loose: bool = False  # an unended line after `offset` is stored too

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> "Bookmark":
        """Earlier releases stored further fields."""
        return cls(**{name: stored[name] for name in stored.keys() & cls.__dataclass_fields__})

    def needs_a_look(self, status: os.stat_result) -> bool:
        if self.racy or self.signature != signature(status):
            return True
        return self.is_due() or self.check_is_due()

    def after(self, later: "Bookmark") -> "Bookmark":
        """This one, for a file that follows a generation which was read up to `later`."""
        return replace(self, checksum=later.checksum)

    def is_due(self) -> bool:
        return self.due is not None and time.time() >= self.due

    def check_is_due(self) -> bool:
        if self.checked is None:
            return False
        return self.checked < _STARTED or time.time() - self.checked >= CHECK_SECONDS

    def trusts_ends(self, status: os.stat_result) -> bool:
        """Whether this looks like a plain append to a file too large to check at every poll."""
        size, _, _, inode = self.signature
        grown = status.st_ino == inode and status.st_size > size
        plain = grown or self.signature == signature(status)
        return plain and self.offset > ALWAYS_CHECKED_BYTES and not self.check_is_due()


def checksum_of_start(file: BinaryIO, length: int) -> int | None:
    file.seek(0)
    checksum = 0
    while length:
        if not (piece := file.read(min(length, _PIECE_BYTES))):
            return None
        checksum, length = zlib.crc32(piece, checksum), length - len(piece)
    return checksum


def read_ends(file: BinaryIO, offset: int) -> tuple[bytes, bytes]:
    length = min(offset, _WINDOW_BYTES)
    file.seek(0)
    head = file.read(length)
    file.seek(offset - length)
    return head, file.read(length)


def checksum_of_ends(head: bytes, foot: bytes, added: bytes = b"") -> int:
    """Of a file that starts with `head` and ends in `foot`, once `added` is appended."""
    head += added[: _WINDOW_BYTES - len(head)]
    return zlib.crc32((foot + added[-_WINDOW_BYTES:])[-_WINDOW_BYTES:], zlib.crc32(head))
