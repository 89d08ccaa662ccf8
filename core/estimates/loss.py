"""What a change did to a deployed model: its real errors on each side, without the glitches."""

from dataclasses import dataclass

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.estimates.size import without_glitches

NOTICEABLE = 1.05  # a ratio of errors; nearer to 1, they are as they were


@dataclass(frozen=True)
class Loss:
    """The root mean square error `before` and `after`, and the mean of outcome less prediction.

    `binary` says that the outcomes are 0 or 1.
    """

    before: float
    after: float
    bias_before: float
    bias_after: float
    binary: bool = False

    @property
    def ratio(self) -> float | None:
        """None if the model had been exact."""
        return self.after / self.before if self.before else None

    @property
    def helps(self) -> bool:
        """A probability's errors also shrink when the events stop, so its bias must not grow."""
        biased = self.binary and abs(self.bias_after) > abs(self.bias_before)
        return NOTICEABLE * self.after < self.before and not biased


def loss_of(outcome: Floats, prediction: Floats, X: Floats, start: int) -> Loss | None:
    """Of a change at row `start`. None if no row on one side has a prediction.

    `X` holds the regressors, by which large errors that follow a pattern are told from glitches.

    >>> outcome = np.array([9.0, 11.0] * 20 + [13.0, 13.0, 900.0, 13.0])
    >>> round(loss_of(outcome, np.full(44, 10.0), np.empty((44, 0)), 40).ratio, 6)
    3.0
    """
    known = np.isfinite(errors := outcome - prediction)
    errors, start = errors[known], int(known[:start].sum())
    if not 0 < start < len(errors):
        return None
    binary = bool(np.isin(outcome[known], (0, 1)).all())
    kept = np.ones(len(errors), bool) if binary else without_glitches(errors, X[known], start)
    old, new = errors[:start][kept[:start]], errors[start:][kept[start:]]
    return Loss(rms(old), rms(new), float(old.mean()), float(new.mean()), binary)


def rms(values: Floats) -> float:
    return float(np.hypot.reduce(values, initial=0.0) / np.sqrt(len(values)))
