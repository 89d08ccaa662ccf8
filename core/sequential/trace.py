"""The live statistic over a regime, thinned to a fixed size by keeping each stretch's peak."""

from __future__ import annotations

import zlib
from dataclasses import dataclass, field

import numpy as np

from betawatch.core.arrays import Floats, Ints

_MOST_POINTS, _HIGHEST = 200, 60_000.0
_FORMAT = 2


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

    def before(self, time: int) -> Trace:
        """Without the points from that time on."""
        if (kept := int(self.times.searchsorted(time))) == len(self.times):
            return self
        return Trace(kept * self.width, self.width, self.times[:kept], self.peaks[:kept])

    def to_bytes(self) -> bytes:
        """A header, the peaks at half precision, and the steps between the times, compressed."""
        header = np.array([_FORMAT, self.rows, self.width, len(self.times)], "<i8")
        steps = self.times.astype("<i8")
        steps[1:] -= self.times[:-1]
        peaks = np.minimum(self.peaks, _HIGHEST).astype("<f2")
        return header.tobytes() + peaks.tobytes() + zlib.compress(steps.tobytes(), 1)

    @classmethod
    def from_bytes(cls, data: bytes | None) -> Trace:
        if not data:
            return cls()
        if data[0] == 1:  # whole words: the header, the times and the peaks
            words = np.frombuffer(data, "<i8")
            middle = (len(words) + 3) // 2
            return cls(int(words[1]), int(words[2]), words[3:middle], words[middle:].view("<f8"))
        _, rows, width, count = np.frombuffer(data, "<i8", 4).tolist()
        steps = np.frombuffer(zlib.decompress(data[32 + 2 * count :]), "<i8")
        return cls(rows, width, steps.cumsum(), np.frombuffer(data, "<f2", count, 32).astype(float))
