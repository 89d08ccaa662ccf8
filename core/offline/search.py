"""Finds how many breaks there are, each tested and dated between its neighbours."""

from collections.abc import Sequence
from itertools import pairwise

from betawatch.core.offline.dating import date_between
from betawatch.core.offline.evidence import CELLS, Evidence
from betawatch.core.offline.noise import Noise, fit_noise
from betawatch.core.offline.scan import Scan, scan
from betawatch.core.offline.windows import windows_for

_ROUNDS = 6


def find_breaks(
    evidence: Evidence, alpha: float, shortest: int, min_size: int = 0
) -> tuple[dict[int, float], Noise]:
    """The breaks with their p-values, and the noise around them, once the test has rejected.

    An episode may be shorter than `shortest`, but no regime is shorter than `min_size`.
    """
    if not (evidence.proven and evidence.original):
        return _scanned_breaks(evidence, alpha, shortest)
    n, kept = len(evidence.rows), dict[int, float]()
    ends = [(row, each.p_value) for each in evidence.proven for row in (each.start, each.stop)]
    for row, p_value in ends:
        if all(abs(row - other) >= max(min_size, 1) for other in (0, *kept, n)):
            kept[row] = p_value
    if evidence.scan.p_value <= alpha or not kept:
        for row, p_value in _scanned_breaks(evidence, alpha, shortest)[0].items():
            if (
                all(max(e.start - row, row - e.stop) >= shortest for e in evidence.proven)
                or not kept
            ):
                kept[row] = p_value
    return dict(sorted(kept.items())), fit_noise(evidence.original, sorted(kept))


def _scanned_breaks(
    evidence: Evidence, alpha: float, shortest: int
) -> tuple[dict[int, float], Noise]:
    """Each round drops the breaks that their neighbours make needless, splits the regimes that fail
    the test, and refits the noise. The regimes share `alpha` by length. A break's p-value is
    never below the whole sample's.
    """
    search = _Search(evidence.noise, alpha, shortest)
    fitted = evidence.pilot
    breaks = search.spaced(fitted or evidence.scan.breaks)
    for _ in range(_ROUNDS):
        breaks = search.pruned(search.dated(breaks))
        grown = search.grown(breaks)
        breaks = breaks if grown == breaks else search.pruned(search.dated(grown))
        if len(breaks) == len(fitted):
            break
        fitted, search = breaks, _Search(fit_noise(evidence.rows, breaks), alpha, shortest)
    floor = evidence.scan.p_value
    p_values = [max(search.between(a, b).p_value, floor) for a, b in search.spans(breaks)]
    if len(breaks) == 1:
        p_values = [floor]
    return dict(zip(breaks, p_values, strict=True)), search.noise


class _Search:
    """The steps of a round, under one model of the noise."""

    def __init__(self, noise: Noise, alpha: float, shortest: int) -> None:
        self.noise, self.shortest = noise, shortest
        self.n = len(noise.rows)
        self.alpha = alpha
        self._scans: dict[tuple[int, int, bool], Scan] = {}

    def spans(self, breaks: Sequence[int]) -> list[tuple[int, int]]:
        """For each break, the rows between its neighbours."""
        edges = [0, *breaks, self.n]
        return list(zip(edges, edges[2:], strict=False))

    def between(self, start: int, stop: int, *, inner: bool = False) -> Scan:
        key = (start, stop, inner)
        if key not in self._scans:
            windows = windows_for(stop - start, self.shortest, CELLS // 2, inner=inner)
            self._scans[key] = scan(self.noise.part(start, stop), windows)
        return self._scans[key]

    def spaced(self, breaks: Sequence[int]) -> list[int]:
        """Without those that would leave a regime too short."""
        kept: list[int] = []
        for row in breaks:
            row = min(max(row, self.shortest), self.n - self.shortest)
            if not kept or row - kept[-1] >= self.shortest:
                kept.append(row)
        return kept

    def dated(self, breaks: Sequence[int]) -> list[int]:
        edges = [0, *breaks, self.n]
        for i in range(1, len(edges) - 1):
            edges[i] = self._date(edges[i - 1], edges[i], edges[i + 1])
        return edges[1:-1]

    def pruned(self, breaks: Sequence[int]) -> list[int]:
        kept = list(breaks)
        while len(kept) > 1:
            excess = [self._excess(a, b, inner=False) for a, b in self.spans(kept)]
            if max(excess) <= 1:
                break
            weakest = excess.index(max(excess))
            del kept[weakest]
            for i in {max(weakest - 1, 0), min(weakest, len(kept) - 1)}:
                start, stop = self.spans(kept)[i]
                kept[i] = self._date(start, kept[i], stop)
        return kept

    def grown(self, breaks: Sequence[int]) -> list[int]:
        found, edges = list(breaks), [0, *breaks, self.n]
        waiting = list(pairwise(edges))
        while waiting:
            start, stop = waiting.pop()
            if stop - start < 2 * self.shortest or self._excess(start, stop, inner=True) > 1:
                continue
            cuts = self.between(start, stop, inner=True).breaks
            edges = [start, *(start + row for row in cuts), stop]
            for i in range(1, len(edges) - 1):
                edges[i] = self._date(edges[i - 1], edges[i], edges[i + 1])
            found += edges[1:-1]
            waiting += pairwise(edges)
        return sorted(found)

    def _excess(self, start: int, stop: int, *, inner: bool) -> float:
        """The stretch's p-value over its share of alpha."""
        share = self.alpha * (stop - start) / self.n
        return self.between(start, stop, inner=inner).p_value / share

    def _date(self, start: int, near: int, stop: int) -> int:
        span = (start + self.shortest, stop - self.shortest)
        return date_between(self.noise, start, near, stop, span)
