"""The part of a watch that is kept as bytes: its lookout, its detector and the trace of both."""

from __future__ import annotations

from dataclasses import dataclass

from betawatch import core
from betawatch.core.lookout import Lookout, Settings, saving
from betawatch.core.sequential.trace import Trace
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.watch.inputs import Rules
from betawatch.monitor.watch.state import Turn


@dataclass(frozen=True, eq=False)
class Live:
    """Taking in rows changes the detector in place."""

    detector: core.OnlineDetector
    lookout: Lookout
    trace: Trace

    @staticmethod
    def load(detector: bytes | None, lookout: bytes | None, trace: bytes | None) -> Live | Trace:
        """The trace alone if the rest cannot be read, and must be built again."""
        drawn = Trace.from_bytes(trace)
        try:
            saved = core.OnlineDetector.from_bytes(detector or b"")
            return Live(saved, saving.from_bytes(lookout or b""), drawn)
        except core.InputError:
            return drawn

    def blobs(self) -> dict[str, bytes]:
        return {
            "detector": self.detector.to_bytes(),
            "lookout": saving.to_bytes(self.lookout),
            "trace": self.trace.to_bytes(),
        }

    def columns(self) -> dict[str, bytes | float]:
        """The statistic is that of whichever can page, on the scale of the detector's threshold."""
        threshold = self.detector.threshold
        return {
            **self.blobs(),
            "threshold": threshold,
            "statistic": max(
                threshold * self.lookout.ratio,
                self.detector.statistic * detector_pages(self.lookout),
            ),
        }


def detector_pages(lookout: Lookout) -> bool:
    """Whether the detector's alarms count by themselves. It takes each row as fresh evidence."""
    return lookout.settings.min_effect is not None and not lookout.is_crowded


def new_detector(rules: Rules, rows: Regression) -> core.OnlineDetector:
    given, names = rules.definition, rows.design.names
    return core.OnlineDetector(
        len(names),
        alpha=rules.budget.detector_alpha,
        horizon=given.horizon,
        warmup=given.warmup,
        min_effect=rules.least_effect or 0.0,
        names=names,
    )


def lookout_after(rules: Rules, rows: Regression, turns: tuple[Turn, ...]) -> Lookout:
    """As it stood after the last of its turns."""
    given, least = rules.definition, rules.least_effect
    alpha = rules.budget.alpha if least is None else rules.budget.lookout_alpha
    settings = Settings(alpha, given.horizon, given.warmup or 0, least, rules.midnight)
    lookout = Lookout(rows.regressors.shape[1], settings)
    for turn in turns:
        lookout.skip(*rows.arrays(lookout.rows, max(rows.count_through(turn.at), lookout.rows)))
        lookout.turn(turn.kind, turn.start[0])
    return lookout
