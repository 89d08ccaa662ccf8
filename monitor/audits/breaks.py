"""Breaks and regimes as JSON."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from betawatch import core
from betawatch.core.arrays import Floats
from betawatch.monitor.data.regression import Regression

Document = dict[str, Any]

_GLANCE = 10_000  # rows that show a column's size and spread
_VISIBLE = 0.2  # of the change in fitted values, for a coefficient's part in it to be named
_OFFSETS = 1.5  # an intercept that moved this many times as far as the fit only offsets a slope
_FAR_FROM_ZERO = 3  # standard deviations, for a percentage of the level to mean something
_MOST_TIMES = 20  # a larger rise says only that the level was near zero
_OVERSHOOT = 1.1  # a fall to zero may be measured as a little more than all of the level


def percent_of(shift: float, level: float, noise: float, response: str) -> float | None:
    """None unless the response is an amount well above zero, or the logarithm of one."""
    if response.startswith("log(") and response.count("(") == 1 and response.endswith(")"):
        return float(100 * np.expm1(shift)) if abs(shift) < _FAR_FROM_ZERO else None
    has_scale = "(" not in response and level > max(
        _FAR_FROM_ZERO * noise, abs(shift) / _MOST_TIMES
    )
    return 100 * shift / level if has_scale else None


def consequence(shift: float, size: float, level: float, noise: float, response: str) -> Document:
    """`size` is the shift's root mean square, and `level` what the old relation foretold."""
    percent = percent_of(shift, level, noise, response)
    if percent is not None and percent < -100:
        percent = -100.0 if percent > -100 * _OVERSHOOT else None
    return {"shift": shift, "rms_shift": size, "shift_percent": percent}


def break_document(
    found: core.Break, rows: Regression, offset: int = 0, stop: int | None = None
) -> Document:
    """`offset` is the row at which the sample given to `core` began, and `stop` ends the regime."""
    index, interval = found.index + offset, [int(row) + offset for row in found.interval]
    plain, after = found.to_dict(), glance(index, stop or len(rows))
    level = float(rows.design.y[after].mean()) - found.shift
    noise = found.rms_shift / found.effect if found.effect else 0.0
    return {
        "index": int(index),
        "time": rows.axis.iso(rows.times[index]),
        "label": rows.axis.label(rows.times[index]),
        "interval": interval,
        "interval_times": [rows.axis.iso(rows.times[row]) for row in interval],
        "interval_labels": [rows.axis.label(rows.times[row]) for row in interval],
        **{key: plain[key] for key in ("kind", "p_value", "effect", "error_ratio", "ambiguous")},
        **consequence(found.shift, found.rms_shift, level, noise, rows.formula.response),
        "changed": [
            {key: change[key] for key in ("name", "before", "after", "interval")}
            for change in plain["changed"]
        ],
        "visible": list(_visible(found, rows, rows.design.X[after])),
        "dummies": dummies_among(rows, [change.name for change in found.changed]),
    }


def glance(start: int, stop: int) -> slice:
    """Enough of these rows. The stride is odd, so as not to keep to one of two units."""
    return slice(start, stop, (1 + (stop - start) // _GLANCE) | 1)


def dummies_among(rows: Regression, names: Any) -> list[str]:
    some, place = rows.design.X[glance(0, len(rows))], rows.design.names.index
    return [n for n in names if n != "Intercept" and np.isin(some[:, place(n)], (0, 1)).all()]


def _visible(found: core.Break, rows: Regression, X: Floats) -> Iterator[str]:
    """The coefficients worth naming. Where the intercept is a rival suspect, none is."""
    with_intercept = any(change.name == "Intercept" for change in found.changed)
    if found.ambiguous and with_intercept and len(found.changed) > 1:
        return
    for change in found.changed:
        move, column = change.after - change.before, X[:, rows.design.names.index(change.name)]
        if change.name == "Intercept":
            seen = move * found.shift > 0 and abs(move) <= _OFFSETS * found.rms_shift
            part = abs(move) * seen
        else:
            part = abs(move) * rms(column - with_intercept * column.mean())
        if part >= _VISIBLE * found.rms_shift > 0 or found.ambiguous:
            yield change.name


def rms(values: Floats) -> float:
    return float(np.hypot.reduce(values, initial=0.0) / np.sqrt(len(values)))


def regime_document(regime: core.Regime, rows: Regression) -> Document:
    plain = regime.to_dict()
    return {
        "start": plain["start"],
        "stop": plain["stop"],
        **span_of(rows, regime.start, regime.stop),
        **coefficients_of(regime),
        "noise": plain["noise"],
    }


def coefficients_of(regime: core.Regime) -> Document:
    plain = regime.to_dict()
    return {
        key: dict(zip(regime.names, plain[key], strict=True))
        for key in ("coefficients", "standard_errors")
    }


def span_of(rows: Regression, start: int, stop: int) -> Document:
    first, last = rows.times[start], rows.times[stop - 1]
    return {
        "first_time": rows.axis.iso(first),
        "last_time": rows.axis.iso(last),
        "first_label": rows.axis.label(first),
        "last_label": rows.axis.label(last),
    }
