"""How right the deployed model was: the part of an audit's document that judges its predictions."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from betawatch import core
from betawatch.core.arrays import Floats, Ints
from betawatch.core.metrics.forecasts import FEWEST_PERIODS, diebold_mariano, mincer_zarnowitz
from betawatch.core.regression.periods import edges_of
from betawatch.monitor.audits.breaks import percent_of, span_of
from betawatch.monitor.data.deployed import Column, Deployed
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.support.documents import Document
from betawatch.monitor.support.errors import UserError

_STRETCHES, _BINS = 8, 10
_ROUNDING = 1e-12
_NAMED_LIKE_ONE = re.compile(
    r"forecast|fcst|predict|(?<![a-z])(pred|y_?hat|prob(a|ability)?)(?![a-z])"
)
_LEAST_EXPLAINED = 0.5  # of the outcome's variance, by a column taken as it is
_NEAR = 0.25  # of the outcome's level
_GLANCE = 20_000  # rows


@dataclass(frozen=True, eq=False)
class Judged:
    """The usable `rows` that have a prediction; `at` is where they stand among all usable ones."""

    rows: Regression
    at: Ints
    edges: Ints | None
    outcome: Column
    prediction: Column
    rival: Column | None

    @staticmethod
    def of(rows: Regression, deployed: Deployed, edges: Ints | None = None) -> "Judged":
        """Without `edges`, rows of one time are one period."""
        outcome, prediction = deployed.pair(rows)
        edges = edges_of(rows.times, len(rows)) if edges is None else edges
        every = np.arange(len(rows))
        whole = Judged(rows, every, edges, outcome, prediction, deployed.rival(rows, outcome))
        at = np.flatnonzero(np.isfinite(outcome.values - prediction.values))
        if not len(at):
            raise UserError(f"`forecast` names {prediction.name!r}, which no usable row has.")
        return whole.only(at)

    def only(self, which: Ints) -> "Judged":
        if len(which) == len(self.rows):
            return self
        outcome, prediction = self.outcome.only(which), self.prediction.only(which)
        edges = None if self.edges is None else np.unique(np.searchsorted(which, self.edges))
        rival = self.rival and self.rival.only(which)
        return Judged(self.rows.only(which), self.at[which], edges, outcome, prediction, rival)

    def among(self, usable: Ints) -> "Judged | None":
        """Those of these usable rows that it has, if any."""
        places = np.searchsorted(self.at, usable).clip(max=len(self.at) - 1)
        which = places[self.at[places] == usable]
        return self.only(which) if len(which) else None

    @cached_property
    def errors(self) -> Floats:
        errors = self.outcome.values - self.prediction.values
        return np.where(np.abs(errors) > _ROUNDING * np.abs(self.outcome.values), errors, 0.0)

    @cached_property
    def starts(self) -> Ints:
        """The first row of each period."""
        return np.arange(len(self.rows)) if self.edges is None else self.edges[:-1]

    @cached_property
    def is_binary(self) -> bool:
        return bool(((self.outcome.values == 0) | (self.outcome.values == 1)).all())

    def scores(self, start: int, stop: int) -> Document:
        errors, outcome = self.errors[start:stop], self.outcome.values[start:stop]
        size = float(np.abs(errors).max()) or 1.0  # squares of huge values would overflow
        bias, rmse = float(errors.mean()), size * float(np.sqrt(np.square(errors / size).mean()))
        bias = bias if abs(bias) > _ROUNDING * rmse else 0.0
        level = float(outcome.mean()) if outcome.min() >= 0 and not self.is_binary else 0.0
        return {
            "n": stop - start,
            "bias": bias,
            "bias_percent": percent_of(bias, level, 0.0, self.outcome.name),
            "mae": float(np.abs(errors).mean()),
            "rmse": rmse,
            **({"brier": rmse**2} if self.is_binary else {}),
        }

    def regime_scores(self, start: int, stop: int) -> Document | None:
        """Of those of all the usable rows."""
        first, last = np.searchsorted(self.at, [start, stop]).tolist()
        return self.scores(first, last) if first < last else None


def judgement(judged: Judged, alpha: float) -> Document:
    rows, n = judged.rows, len(judged.rows)
    cuts = np.unique(judged.starts[np.arange(_STRETCHES) * len(judged.starts) // _STRETCHES])
    accuracy = {
        "outcome": judged.outcome.name,
        "prediction": judged.prediction.name,
        **judged.scores(0, n),
        "over_time": [
            span_of(rows, a, b) | judged.scores(a, b) for a, b in pairwise([*cuts.tolist(), n])
        ],
    }
    if judged.is_binary:
        accuracy["calibration"] = _calibration(judged.outcome.values, judged.prediction.values)
    document = {"accuracy": accuracy, "expectation": _expectation(judged, alpha)}
    return document | ({"benchmark": _contest(judged, judged.rival, alpha)} if judged.rival else {})


def _expectation(judged: Judged, alpha: float) -> Document:
    nothing = dict.fromkeys(("p_value", "bias_interval", "bias_p_value", "slope", "slope_interval"))
    if len(judged.starts) < FEWEST_PERIODS:
        return nothing | {"rejected": False}
    found = mincer_zarnowitz(judged.outcome.values, judged.prediction.values, judged.edges)
    bias, tilt = found.bias, found.tilt
    return {
        "p_value": found.p_value,
        "bias_interval": [bias.low, bias.high],
        "bias_p_value": bias.p_value,
        "slope": tilt and round(1 + tilt.value, 12),
        "slope_interval": tilt and [round(1 + end, 12) for end in (tilt.low, tilt.high)],
        "rejected": found.p_value <= alpha,
    }


def _calibration(outcome: Floats, prediction: Floats) -> list[Document]:
    """In bins of about equal size. Equal predictions are never parted."""
    bounds = np.unique(np.quantile(prediction, np.arange(1, _BINS) / _BINS))
    bins = np.searchsorted(bounds, prediction)
    sums = zip(
        *(np.bincount(bins, each).tolist() for each in (None, prediction, outcome)), strict=True
    )
    return [{"n": n, "predicted": p / n, "observed": o / n} for n, p, o in sums if n]


def _contest(judged: Judged, rival: Column, alpha: float) -> Document:
    """By squared error, on the rows that both predict."""
    judged = judged.only(both := np.flatnonzero(np.isfinite(rival.values)))
    rows, starts = judged.rows, judged.starts
    if len(starts) < FEWEST_PERIODS:
        return {"name": rival.name, "n": len(both), "p_value": None, "better": None, "regimes": []}
    own, theirs = np.square(judged.errors), np.square(judged.outcome.values - rival.values[both])
    test, regimes = diebold_mariano(theirs - own, judged.edges), [0]
    periods = np.repeat(starts, np.diff(starts, append=len(both)))

    def rmses(start: int, stop: int) -> Document:
        first, second = (float(np.sqrt(each[start:stop].mean())) for each in (own, theirs))
        return {"rmse": first, "rival_rmse": second}

    with suppress(core.InputError):  # too short, or the two are the same
        found = core.segment(theirs - own, np.ones(len(both)), alpha=alpha, periods=periods)
        regimes = [regime.start for regime in found.regimes]
    return {
        "name": rival.name,
        "n": len(both),
        **rmses(0, len(both)),
        "p_value": test.p_value,
        "better": None if test.p_value > alpha else "model" if test.value > 0 else "benchmark",
        "regimes": [span_of(rows, a, b) | rmses(a, b) for a, b in pairwise([*regimes, len(both)])],
    }


def is_plainly_the_forecast(rows: Regression, name: str) -> bool:
    """Whether it alone is named like one, and is on the outcome's scale, unlike a weather one."""
    if [c for c in rows.formula.columns if _NAMED_LIKE_ONE.search(c.casefold())] != [name]:
        return False
    y, x = rows.design.y, rows.design.X[:, rows.design.names.index(name)]
    if not len(y) or np.isin(y, (0, 1)).all():
        return bool(len(y) and 0 <= x.min() <= x.max() <= 1)
    return bool(np.median(np.abs(y - x)) < max(float(y.std()), _NEAR * abs(float(y.mean()))))


def likely_forecast(rows: Regression) -> str | None:
    """A regressor that is named like a prediction, or that follows the outcome one for one."""
    names, stride = rows.design.names, 1 + len(rows) // _GLANCE
    bare: Sequence[str] = [name for name in names if name in rows.formula.columns]
    if (
        rows.formula.outcomes != (rows.formula.response,)
        and not np.isin(rows.design.y[::stride], (0, 1)).all()
    ):
        return None
    if named := [name for name in bare if _NAMED_LIKE_ONE.search(name.casefold())]:
        return named[0]
    if len(bare) != 1 or set(names) - {*bare, "Intercept"}:
        return None
    y, x = rows.design.y[::stride], rows.design.X[::stride, names.index(bare[0])]
    if not len(y) or min(y.min(), x.min()) < 0:  # returns follow each other too
        return None
    with np.errstate(over="ignore"):
        return bare[0] if np.square(y - x).mean() < (1 - _LEAST_EXPLAINED) * y.var() else None
