"""Tells work that nobody is doing from work in hand, which a second worker would only repeat."""

from collections.abc import Mapping

# A definition's watches are saved a hundred at a time, so a busy one can look idle for a while.
_SECONDS_PER_MONITOR, _LONGEST_WAIT = 0.3, 30.0


class Backlog:
    def __init__(self) -> None:
        self._since: dict[str, tuple[int, float]] = {}

    def neglected(self, behind: Mapping[str, tuple[int, int]], now: float) -> set[str]:
        """`behind` counts each definition's due audits, and its monitors with rows to take in."""
        before, self._since, names = self._since, {}, set()
        for name, (audits, waiting) in behind.items():
            count, since = before.get(name, (0, now))
            self._since[name] = waiting, (since := since if count == waiting else now)
            stalled = now - since >= min(_SECONDS_PER_MONITOR * waiting, _LONGEST_WAIT)
            if stalled if waiting else audits:
                names.add(name)
        return names
