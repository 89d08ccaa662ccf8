"""One report for all the groups of a `group_by`, the most harmed first."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from betawatch.monitor.audits.full_sample import package_version
from betawatch.monitor.store.service import utc_now
from betawatch.monitor.support import wording
from betawatch.monitor.support.documents import Document
from betawatch.monitor.support.timeaxis import to_stamp
from betawatch.monitor.views.harm import headline, ranked
from betawatch.monitor.views.reports.drawing import Figure, Scale, Values
from betawatch.monitor.views.reports.rendering import content_policy, render

_DRAWN_IN_FULL = 3
_SKETCH_HEIGHT = 40


@dataclass(frozen=True)
class Sketch:
    """A group's mean errors over its rows, as path data in whole units; `zero` is their axis."""

    path: str
    zero: int
    width: int

    @staticmethod
    def of(errors: Values) -> "Sketch":
        scale = Scale.around(errors, [0.0])
        heights = (scale.high - np.nan_to_num(np.array([0.0, *errors], dtype=float))) / (
            scale.high - scale.low
        )
        zero, *levels = np.rint(heights * _SKETCH_HEIGHT).astype(int).tolist()
        return Sketch(
            "M" + " ".join(f"{x} {y}" for x, y in enumerate(levels)), zero, len(levels) - 1
        )


def group_report(
    title: str,
    audits: Sequence[Document],
    alpha: float,
    errors: Mapping[str, Values],
    figure_of: Callable[[str], Figure | None],
    notices: Sequence[str],
) -> str:
    """Each audit has its `group` and `adjusted_p_value`, or else an `error`."""
    tested = ranked(audits, alpha)
    worst = [audit for audit in tested[:_DRAWN_IN_FULL] if audit["adjusted_p_value"] <= alpha]
    return render(
        "groups_report.html",
        policy=content_policy(),
        title=wording.one_line(title),
        headline=headline(audits, alpha),
        alpha=alpha,
        tested=tested,
        untested=[audit for audit in audits if "error" in audit],
        sketches={group: Sketch.of(values) for group, values in errors.items() if values},
        sketch_height=_SKETCH_HEIGHT,
        worst=[(audit, figure_of(audit["group"])) for audit in worst],
        notices=notices,
        created_at=to_stamp(utc_now()),
        version=package_version(),
    )
