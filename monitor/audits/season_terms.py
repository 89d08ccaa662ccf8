"""A season's name, and the formula terms that would absorb it, chosen by trying them."""

import numpy as np
from scipy.linalg import orth

from betawatch.core.arrays import Floats
from betawatch.core.limits import MAX_COEFFICIENTS
from betawatch.monitor.audits.breaks import glance
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.support.documents import Document
from betawatch.monitor.support.timeaxis import DAY

# Each cycle of the calendar: its length, its name, its term, and the waves that stand for that.
_CALENDAR = {
    365.25 * DAY: ("year", 'season("1y")', 2),
    7.0 * DAY: ("week", "weekday()", 3),
    1.0 * DAY: ("day", "hour()", 11),
}
_HARMONICS, _MORE_HARMONICS = 2, 4
_WORTH_A_TERM = 0.02  # of the squared errors that are left
_ROWS_A_COEFFICIENT = 10


def calendar_of(rows: Regression) -> tuple[float, ...]:
    """The cycles that are longer than a few steps of these times."""
    if rows.axis.grain == "counter":
        return ()
    return tuple(cycle for cycle in _CALENDAR if cycle > 3 * _step(rows))


def _step(rows: Regression) -> float:
    """The usual time from one period to the next."""
    steps = np.diff(rows.times[:: 1 + len(rows) // 1_000_000])
    return float(np.median(steps[steps > 0])) if steps.any() else np.inf


def season_document(cycle: float | None, rows: Regression) -> Document | None:
    """`term` is None if the formula has this season already, and no further term would help."""
    if cycle is None:
        return None
    steps = round(cycle / _step(rows))
    every, term, harmonics = (
        _CALENDAR[cycle]
        if cycle in calendar_of(rows)
        else (f"{steps:,} periods", f"season({steps})", _HARMONICS)
    )
    return {"every": every, "term": " + ".join(_terms(rows, cycle, term, harmonics)) or None}


def _terms(rows: Regression, cycle: float, term: str, harmonics: int) -> list[str]:
    """The term, with more turns if the shape has them, and crossed with each slope that swings."""
    some, design = glance(0, len(rows)), rows.design
    y, X = design.y[some], design.X[some] / np.abs(design.X[some]).max(axis=0).clip(1e-300)
    angles = 2 * np.pi * ((rows.times[some] - rows.times[0]) / cycle)
    waves, finer = _waves(angles, harmonics), f"{term[:-1]}, harmonics={_MORE_HARMONICS})"
    candidates = {
        f"{term}:{code}": waves * X[:, [design.names.index(name)]]
        for name, code in rows.formula.plain_terms.items()
        if name in design.names
    }
    if term.startswith("season"):
        candidates[finer] = _waves(angles, _MORE_HARMONICS)[:, 2 * harmonics :]
    chosen = _worthwhile(y, np.hstack([X, waves]), candidates)
    lacking = not any(name.startswith(term.replace('"', "") + "[") for name in design.names)
    own = [finer] if finer in chosen else [term] * lacking
    return own + [name for name in chosen if name != finer]


def _waves(angles: Floats, harmonics: int) -> Floats:
    turns = angles[:, None] * np.arange(1, harmonics + 1)
    return np.stack([np.sin(turns), np.cos(turns)], axis=2).reshape(len(angles), -1)


def _worthwhile(y: Floats, X: Floats, candidates: dict[str, Floats]) -> list[str]:
    """The best first, for as long as one cuts the errors by a share that matters and is no luck."""
    chosen: list[str] = []
    most = min(MAX_COEFFICIENTS, len(y) // _ROWS_A_COEFFICIENT)
    while True:
        basis = orth(X)
        errors, best, top = y - basis @ (basis.T @ y), None, 0.0
        for name, columns in candidates.items():
            fresh = columns - basis @ (basis.T @ columns)
            width = columns.shape[1]
            if X.shape[1] + width > most or np.linalg.norm(fresh) <= 1e-6 * np.linalg.norm(columns):
                continue
            share = np.square(orth(fresh).T @ errors).sum() / (errors @ errors or 1.0)
            if share > max(top, _WORTH_A_TERM, 1 - len(y) ** (-width / len(y))):  # Schwarz's rule
                best, top = name, share
        if best is None:
            return chosen
        chosen.append(best)
        X = np.hstack([X, candidates[best]])
