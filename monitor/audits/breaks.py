"""Regimes and spans of rows as JSON, and what the descriptions of a break share."""

from typing import Any

import numpy as np

from betawatch import core
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.support.documents import Document

_GLANCE = 10_000  # rows that show a column's size and spread
_FAR_FROM_ZERO = 3  # standard deviations, for a percentage of the level to mean something
_MOST_TIMES = 20  # a larger rise says only that the level was near zero


def percent_of(shift: float, level: float, noise: float, response: str) -> float | None:
    """None unless the response is an amount well above zero, or the logarithm of one."""
    if response.startswith("log(") and response.count("(") == 1 and response.endswith(")"):
        return float(100 * np.expm1(shift)) if abs(shift) < _FAR_FROM_ZERO else None
    logged = response.casefold().startswith(("log_", "ln_"))  # to a base that is not known
    has_scale = (
        "(" not in response
        and not logged
        and level > max(_FAR_FROM_ZERO * noise, abs(shift) / _MOST_TIMES)
    )
    return 100 * shift / level if has_scale else None


def glance(start: int, stop: int) -> slice:
    """Enough of these rows. The stride is odd, so as not to keep to one of two units."""
    return slice(start, stop, (1 + (stop - start) // _GLANCE) | 1)


def dummies_among(rows: Regression, names: Any) -> list[str]:
    some, place = rows.design.X[glance(0, len(rows))], rows.design.names.index
    return [n for n in names if n != "Intercept" and np.isin(some[:, place(n)], (0, 1)).all()]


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
