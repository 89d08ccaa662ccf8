"""One estimate of a change's date, size and cost, for alerts, audits and reports alike."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from betawatch import core
from betawatch.core.arrays import Floats, Ints
from betawatch.core.estimates.loss import Loss, loss_of, rms
from betawatch.core.estimates.recent import describe_at, locate_in, rows_to_locate
from betawatch.core.estimates.size import Size, fit_either, size_of, spread_rows
from betawatch.monitor.audits.breaks import dummies_among, glance, percent_of
from betawatch.monitor.data.deployed import Deployed
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.support.documents import Document
from betawatch.monitor.support.timeaxis import DAY

# The old relation is fitted to the latest stretch that holds all of: this many times, which is
# over a year of days; this span; and as many rows as the new regime has.
REFERENCE_TIMES, REFERENCE_SPAN = 500, 14 * DAY

# A longer regime is sampled. If the change is under this many standard errors of the first sample,
# the larger one is taken.
_SAMPLED, _MOST_SAMPLED, _PRECISE = 50_000, 1_000_000, 40
_AROUND = 2000  # rows on each side of a rough date, all of which help to refine it

_VISIBLE = 0.2  # of the change in fitted values, for a coefficient's part in it to be named
_OFFSETS = 1.5  # an intercept that moved this many times as far as the fit only offsets a slope
_DISTORTED = 0.5  # of the size: coefficients that tell a change so different are not named
_OVERSHOOT = 1.1  # a fall to zero may be measured as a little more than all of the level
_NO_MODEL = Deployed()


@dataclass(frozen=True)
class Change(Size):
    """A change that holds on `rows` from `index` to `stop - 1`, with the figures of `Size`.

    `interval` holds its first row with 95% confidence, both ends included. When the rows could not
    date it, that is `index` alone and `p_value` is None. `changed` are the coefficients that may
    have moved. They are `distorted` if they tell another change than this, as glitches make them.
    `loss` is that of the `deployed` model, if there is one.
    """

    rows: Regression = field(repr=False, compare=False)
    index: int
    stop: int
    interval: tuple[int, int]
    p_value: float | None
    kind: str
    changed: tuple[core.Change, ...]
    ambiguous: bool
    distorted: bool
    deployed: Deployed
    loss: Loss | None

    def document(self) -> Document:
        axis, times, dated = self.rows.axis, self.rows.times, self.p_value is not None
        changed = [change.to_dict() for change in self.changed]
        return {
            "index": self.index,
            "time": axis.iso(times[self.index]),
            "label": axis.label(times[self.index]),
            "interval": list(self.interval),
            "interval_times": [axis.iso(times[row]) for row in self.interval] if dated else None,
            "interval_labels": [axis.label(times[row]) for row in self.interval] if dated else None,
            "kind": self.kind,
            "p_value": self.p_value,
            "effect": self.effect,
            "ambiguous": self.ambiguous,
            **size_document(self, self.rows.formula.response),
            **loss_document(self.loss, self.deployed),
            "glitches": self.glitches,
            "changed": [
                {key: change[key] for key in ("name", "before", "after", "interval")}
                for change in changed
            ],
            "visible": list(self._visible()),
            "dummies": dummies_among(self.rows, [change.name for change in self.changed]),
        }

    def _visible(self) -> Iterator[str]:
        """The coefficients worth naming. Where the intercept is a rival suspect, none is."""
        with_intercept = any(change.name == "Intercept" for change in self.changed)
        if self.distorted or (self.ambiguous and with_intercept and len(self.changed) > 1):
            return
        X, names = self.rows.design.X[glance(self.index, self.stop)], self.rows.design.names
        for change in self.changed:
            move, column = change.after - change.before, X[:, names.index(change.name)]
            if change.name == "Intercept":
                part = abs(move) * (move * self.shift > 0 and abs(move) <= _OFFSETS * self.size)
            else:
                part = abs(move) * rms(column - with_intercept * column.mean())
            if part >= _VISIBLE * self.size > 0 or self.ambiguous:
                yield change.name


def change_at(
    rows: Regression,
    since: int,
    near: int,
    stop: int,
    deployed: Deployed = _NO_MODEL,
    *,
    gradual: bool = False,
) -> Change:
    """The regime from row `since` ended at about row `near`, and the next holds up to `stop`.

    The date moves by at most half the new rows. Of a `gradual` change, the rows are only those
    well before it and those well after, and it is not dated.
    """
    near = _time_start(rows, near, since)
    first = reference_start(rows, since, near, stop)
    around = np.arange(max(near - _AROUND, first), min(near + _AROUND, stop))
    sides = [spread_rows(side, _SAMPLED) for side in (range(first, near), range(near, stop))]
    some = np.union1d(np.concatenate(sides), around)
    kept = some[fit_either(*_arrays(rows, some), int(np.searchsorted(some, near)))]
    found, dated = _break_among(rows, kept, near, None if gradual else (stop - 1 - near) / 2)
    change = change_of(
        replace(found, kind="drift") if gradual else found, rows, since, stop, deployed
    )
    return change if dated else replace(change, p_value=None)


def change_of(
    found: core.Break, rows: Regression, since: int, stop: int, deployed: Deployed
) -> Change:
    """Of a break that is dated already, between regimes that run from row `since` to `stop`."""
    index, (low, high) = int(found.index), found.interval
    size = measure(rows, range(since, index), range(index, stop))
    gap = max(abs(found.shift - size.shift), abs(found.rms_shift - size.size))
    return Change(
        **vars(size),
        rows=rows,
        index=index,
        stop=stop,
        interval=(int(low), int(high)),
        p_value=float(found.p_value),
        kind=found.kind,
        changed=found.changed,
        ambiguous=bool(found.ambiguous),
        distorted=bool(found.changed) and gap > _DISTORTED * size.size,
        deployed=deployed,
        loss=measure_loss(rows, range(since, index), range(index, stop), deployed),
    )


def measure(rows: Regression, old: range, new: range) -> Size:
    """The `new` rows against the end of the `old` regime. Other rows may lie between the two."""
    first = reference_start(rows, old.start, old.stop, old.stop + len(new))
    old = range(first, old.stop)
    for most in (_SAMPLED, _MOST_SAMPLED):
        before, after = spread_rows(old, most), spread_rows(new, most)
        size = size_of(*_arrays(rows, np.append(before, after)), len(before))
        if max(len(old), len(new)) <= most or size.size >= _PRECISE * size.noise / most**0.5:
            break
    return size


def measure_loss(rows: Regression, old: range, new: range, deployed: Deployed) -> Loss | None:
    """The deployed model's errors on the rows that `measure` compares."""
    if not deployed:
        return None
    first = reference_start(rows, old.start, old.stop, old.stop + len(new))
    before = spread_rows(range(first, old.stop), _SAMPLED)
    which = np.append(before, spread_rows(new, _SAMPLED))
    outcome, prediction = (column.values for column in deployed.pair(rows.only(which)))
    return loss_of(outcome, prediction, _arrays(rows, which)[1], len(before))


def reference_start(rows: Regression, since: int, index: int, stop: int) -> int:
    """The first row that a change at `index` is measured against. Older rows do not count."""
    times = rows.times[since:index]
    starts = np.flatnonzero(np.append(True, times[1:] != times[:-1]))
    first = min(starts[-REFERENCE_TIMES:][0], max(len(times) - (stop - index), 0))
    if rows.axis.grain != "counter":
        first = min(first, np.searchsorted(times, times[-1] - REFERENCE_SPAN))
    return since + int(np.searchsorted(times, times[first]))


def size_document(size: Size, response: str) -> Document:
    percent = percent_of(size.shift, size.expected, size.noise, response)
    if percent is not None and percent < -100:
        percent = -100.0 if percent > -100 * _OVERSHOOT else None
    return {
        "shift": size.shift,
        "rms_shift": size.size,
        "shift_percent": percent,
        "error_ratio": size.error_ratio,
        "error_growth": size.error_growth,
    }


def loss_document(loss: Loss | None, deployed: Deployed) -> Document:
    if loss is None:
        return {"loss_ratio": None, "loss": None}
    figures = {
        "prediction": deployed.name,
        "rmse_before": loss.before,
        "rmse_after": loss.after,
        "bias_before": loss.bias_before,
        "bias_after": loss.bias_after,
        "binary": loss.binary,
    }
    return {"loss_ratio": loss.ratio, "loss": figures}


def _arrays(rows: Regression, which: Ints) -> tuple[Floats, Floats]:
    """The response and the regressors, with no intercept."""
    varying = [name != "Intercept" for name in rows.design.names]
    return rows.design.y[which], rows.design.X.take(which, axis=0).compress(varying, axis=1)


def _time_start(rows: Regression, row: int, since: int) -> int:
    """The first row of that row's time, unless that would leave none after `since` before it."""
    start = int(np.searchsorted(rows.times, rows.times[row]))
    return start if start > since else row


def _break_among(
    rows: Regression, kept: Ints, near: int, reach: float | None
) -> tuple[core.Break, bool]:
    """From the rows `kept`, and whether they date it to within `reach` rows of `near`."""
    undated, at = core.Break(near, (near, near), 1.0, (), 0.0), int(np.searchsorted(kept, near))
    try:
        sample = rows.only(kept).sample(rows_to_locate)
    except core.InputError:
        return undated, False
    if reach is not None:
        with suppress(core.InputError):
            found = locate_in(sample, at)
            places = kept[[found.index, *found.interval]].tolist()
            index, low, high = (_time_start(rows, row, kept[0]) for row in places)
            if abs(index - near) <= reach:
                return replace(found, index=index, interval=(low, high)), True
    return replace(describe_at(sample, at), index=near, interval=undated.interval), False
