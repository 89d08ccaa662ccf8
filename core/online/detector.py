"""`OnlineDetector`: passes rows through the stages and keeps the alarm."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from types import SimpleNamespace
from typing import Any

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.limits import MAX_COEFFICIENTS
from betawatch.core.online import state
from betawatch.core.online.baseline import Baseline
from betawatch.core.online.explain import explain
from betawatch.core.online.history import RECENT, History
from betawatch.core.online.inputs import (
    as_rows,
    check_count,
    check_min_effect,
    check_names,
    plain_row,
)
from betawatch.core.online.stretch import LONGEST, Stages, Stretch
from betawatch.core.online.totals import Totals
from betawatch.core.online.windows import ASLEEP_UNTIL, START, Windows
from betawatch.core.regression.checks import as_floats, check_alpha, default_names
from betawatch.core.results import Alarm, Change
from betawatch.core.sequential.budget import thresholds

_STAGES = ("_totals", "_baseline", "_windows", "_history")
_SCRATCH = ("_stretch", "_row", "_scores", "_ratio")


class OnlineDetector:
    """Watches a regression row by row and raises one alarm when its coefficients change.

    A healthy stream has at most `alpha` chance of ever raising it, or with `horizon=H` at most
    `alpha` in each H rows. No alarm comes in the first `warmup` rows, nor for a change smaller than
    `min_effect` residual standard deviations: the first such finding is kept as `minor_alarm`.

    >>> rng = np.random.default_rng(0)
    >>> X = np.column_stack([np.ones(600), rng.normal(size=600)])
    >>> y = X @ [1.0, 2.0] + rng.normal(size=600) + 5.0 * (np.arange(600) >= 400)
    >>> alarm = OnlineDetector(2, names=["level", "price"]).update_many(y, X)
    >>> alarm.break_index, [change.name for change in alarm.changed]
    (400, ['level'])
    """

    def __init__(
        self,
        n_features: int,
        *,
        alpha: float = 0.05,
        horizon: int | None = None,
        warmup: int | None = None,
        min_effect: float = 0.0,
        names: Sequence[str] | None = None,
    ) -> None:
        d = self.n_features = check_count("n_features", n_features, 1, MAX_COEFFICIENTS)
        self.alpha = check_alpha(alpha)
        self.horizon = None if horizon is None else check_count("horizon", horizon, 1)
        wanted = max(100, 50 + 5 * d) if warmup is None else check_count("warmup", warmup, 0)
        self.warmup = max(wanted, d + 10)
        self.min_effect = check_min_effect(min_effect)
        self._names = None if names is None else check_names(names, d)
        self.n = 0
        self.alarm: Alarm | None = None
        self.minor_alarm: Alarm | None = None
        self._allocate()

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle has each stage's saved arrays, and none of the working space."""
        kept = {key: value for key, value in vars(self).items() if key not in _SCRATCH}
        return kept | {key: SimpleNamespace(**kept[key].saved(self.n)) for key in _STAGES}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved)
        self._allocate()
        self._restore(array for key in _STAGES for array in vars(saved[key]).values())

    def __repr__(self) -> str:
        verdict = self.alarm or ("warming up" if self.warming_up else "no alarm")
        return f"<OnlineDetector after {self.n} rows: {verdict}>"

    @property
    def names(self) -> tuple[str, ...]:
        return self._names or default_names(self.n_features)

    @property
    def warming_up(self) -> bool:
        return self.n < self.warmup

    @property
    def coefficients(self) -> Floats:
        """Least squares on all rows so far; NaN for a column that they do not identify."""
        return self._totals.coefficients()

    @property
    def covariance(self) -> Floats:
        """Of `coefficients`, robust to changing variance and to autocorrelation."""
        return self._totals.covariance()

    @property
    def statistic(self) -> float:
        """The strongest window's evidence for a change, on a log scale; 0 during the warm-up."""
        return self._windows.statistic if self.n > self.warmup else 0.0

    @property
    def threshold(self) -> float:
        return float(self._thresholds(self.n - 1, 1)[0])

    def update(self, y: float, x: Any) -> Alarm | None:
        """Take in one row; return the alarm if this row raised it."""
        earlier = self.alarm
        if (row := plain_row(y, x, self.n_features)) is None:
            values = as_floats(x, "x")
            series = hasattr(x, "iloc") and values.ndim == 1
            labels = x.index if series else getattr(x, "columns", None)
            self._take(as_floats(y, "y").reshape(-1), values.reshape(1, -1), labels)
        elif stretch := self._open_stretch():
            self._row[0] = row
            self._watch(stretch, self._row, self._scores, self._ratio)
        else:
            self._feed(np.array([row], dtype=np.float64))
        return None if earlier else self.alarm

    def update_many(self, y: Any, X: Any) -> Alarm | None:
        """Take in all the rows; return the alarm if one of them raised it."""
        earlier = self.alarm
        self._take(y, X, getattr(X, "columns", None))
        return None if earlier else self.alarm

    def trace(self, y: Any, X: Any) -> Floats:
        """Take in all the rows; return `statistic / threshold` as it stood after each."""
        return self._take(y, X, getattr(X, "columns", None))

    def to_bytes(self) -> bytes:
        """The whole state. The same rows give the same bytes, however they were batched."""
        settings = ("n_features", "alpha", "horizon", "warmup", "min_effect")
        header = {
            "settings": {**{key: getattr(self, key) for key in settings}, "names": self._names},
            "n": self.n,
            "alarms": [alarm and asdict(alarm) for alarm in (self.alarm, self.minor_alarm)],
        }
        arrays = [array for stage in self._stages() for array in stage.saved(self.n).values()]
        return state.encode(header, arrays)

    @classmethod
    def from_bytes(cls, data: bytes) -> OnlineDetector:
        header, arrays = state.decode(data)
        detector = cls(**header["settings"])
        detector.n = header["n"]
        detector.alarm, detector.minor_alarm = (a and _alarm(a) for a in header["alarms"])
        detector._restore(iter(arrays))
        return detector

    def _allocate(self) -> None:
        d = self.n_features
        self._totals, self._baseline = Totals(d), Baseline(d)
        self._windows, self._history = Windows(d), History(d)
        self._stretch: Stretch | None = None
        self._row, self._ratio = np.empty((1, d + 1)), np.empty(1)
        self._scores = self._baseline.empty_scores(1)

    def _restore(self, arrays: Iterator[Floats]) -> None:
        for stage in self._stages():
            stage.restore(arrays, self.n)

    def _stages(self) -> Stages:
        return self._totals, self._baseline, self._windows, self._history

    def _thresholds(self, first_row: int, count: int) -> Floats:
        since = first_row - self.warmup
        return thresholds(self.alpha, self.horizon, np.arange(since, since + count, dtype=float))

    def _caution(self) -> float:
        """How far into the tail the filter must be trusted; short samples err on the bold side."""
        return (self.threshold + 2.0) * (1.0 + 20.0 / self.n)

    def _take(self, y: Any, X: Any, labels: Any) -> Floats:
        rows, self._names = as_rows(y, X, labels, self.n_features, self._names, self.n)
        return self._feed(rows)

    def _feed(self, rows: Floats) -> Floats:
        ratios = np.zeros(len(rows))
        at = self._prime(rows)
        while at < len(rows):
            stretch = self._open_stretch() or self._new_stretch()
            stop = min(at + stretch.stop - self.n, len(rows))
            scores = self._baseline.empty_scores(stop - at)
            self._watch(stretch, rows[at:stop], scores, ratios[at:stop])
            at = stop
        return ratios

    def _prime(self, rows: Floats) -> int:
        """Hold the first rows until there are enough to start from; return how many it took."""
        needed = min(self.warmup, RECENT)
        if self.n >= needed:
            return 0
        head = rows[: needed - self.n]
        self._totals.take(head, self.n)
        self._history.take(head, np.zeros(len(head)), self.n)
        self.n += len(head)
        if self.n == needed:
            held = self._history.ring[:needed]
            held[:, -1] = self._baseline.start(held[:, :-1], self._caution())
        return len(head)

    def _open_stretch(self) -> Stretch | None:
        stretch, settings = self._stretch, (self.alpha, self.horizon, self.warmup)
        holds = stretch and stretch.start <= self.n < stretch.stop and stretch.settings == settings
        return stretch if holds else None

    def _new_stretch(self) -> Stretch:
        bars = self._thresholds(self.n, min(self._baseline.next_refit - self.n, LONGEST))
        bars[: max(self.warmup - self.n, 0)] = np.inf
        settings = (self.alpha, self.horizon, self.warmup)
        self._stretch = Stretch(self._stages(), self.n, bars, settings)
        return self._stretch

    def _watch(self, stretch: Stretch, rows: Floats, scores: Floats, ratios: Floats) -> None:
        """Take in rows that lie within the stretch. Each line here counts in `update`'s time."""
        stretch.add_to_totals(rows, self.n, *stretch.totals)
        stretch.score_rows(rows, self.n, 0, scores, *stretch.baseline)
        while True:
            watch = self.alarm is None
            taken, found = stretch.scan(scores, self.n, watch, ratios, *stretch.windows)
            stretch.remember(rows, taken, scores, self.n, *stretch.history)
            self.n += taken
            if found:
                self._judge(stretch.bars[self.n - 1 - stretch.start])
            if taken == len(rows):
                break
            rows, scores, ratios = rows[taken:], scores[taken:], ratios[taken:]
        if self.n == stretch.stop and self.n == self._baseline.next_refit:
            self._refit()

    def _refit(self) -> None:
        if self.statistic >= self.threshold:
            self._baseline.postpone(self.n)
        else:
            self._baseline.refit(self.n, self._caution())

    def _judge(self, bar: float) -> None:
        """Raise the alarm, unless each significant window's change is too small."""
        while (window := self._windows.strongest_awake(self.n, bar)) is not None:
            start = int(window[START])
            past, correlation = self._history.past(self.n), self._baseline.correlation
            alarm, least_effect = explain(past, start, correlation, self.names)
            if not self.min_effect or least_effect >= self.min_effect:
                self.alarm = alarm
                return
            self.minor_alarm = self.minor_alarm or alarm
            window[ASLEEP_UNTIL] = self.n + 1 + (self.n - start) // 4


def _alarm(saved: dict[str, Any]) -> Alarm:
    changed = [Change(**{**c, "interval": tuple(c["interval"])}) for c in saved["changed"]]
    return Alarm(**{**saved, "changed": tuple(changed)})
