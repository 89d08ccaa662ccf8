"""The live statistic over a regime, thinned to a fixed size by keeping each stretch's peak."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from betawatch.core.arrays import Floats, Ints

_MOST_POINTS = 200
_FORMAT = 1


@dataclass(frozen=True, eq=False)
class Trace:
    """Each point covers `width` rows: the last one's time, and the peak statistic / threshold."""

    rows: int = 0
    width: int = 1
    times: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    peaks: Floats = field(default_factory=lambda: np.empty(0))

    def extended(self, times: Ints, ratios: Floats) -> Trace:
        if not len(times):
            return self
        rows, width = self.rows + len(times), self.width
        while rows > width * _MOST_POINTS:
            width *= 2
        first_rows = np.concatenate(
            [np.arange(0, self.rows, self.width), np.arange(self.rows, rows)]
        )
        starts = np.searchsorted(first_rows, np.arange(0, rows, width))
        ends = np.append(starts[1:], len(first_rows)) - 1
        peaks = np.maximum.reduceat(np.concatenate([self.peaks, ratios]), starts)
        return Trace(rows, width, np.concatenate([self.times, times])[ends], peaks)

    def to_bytes(self) -> bytes:
        header = np.array([_FORMAT, self.rows, self.width], "<i8")
        parts = header, self.times.astype("<i8"), self.peaks.astype("<f8")
        return b"".join(part.tobytes() for part in parts)

    @classmethod
    def from_bytes(cls, data: bytes | None) -> Trace:
        if not data:
            return cls()
        words = np.frombuffer(data, "<i8")
        middle = (len(words) + 3) // 2
        return cls(int(words[1]), int(words[2]), words[3:middle], words[middle:].view("<f8"))
