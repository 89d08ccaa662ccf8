"""`OnlineDetector` in river's conventions: a drift detector, and a regressor that retrains."""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from river import base

from betawatch.core.errors import InputError
from betawatch.core.limits import MAX_COEFFICIENTS
from betawatch.core.online import OnlineDetector
from betawatch.core.online.inputs import LARGEST, check_count
from betawatch.core.results import Alarm

__all__ = ["CoefficientDrift", "RetrainingRegressor"]

_INTERCEPT = "Intercept"


def _is_good_float(value: Any) -> bool:
    """The common case, told apart many times faster than by asking `Real`."""
    return isinstance(value, float) and abs(value) <= LARGEST


class CoefficientDrift(base.DriftDetector):
    """Detects a change in how a target depends on its features, but not in the noise alone.

    `update(x, y)` takes a dict of features and the target; `update(value)` watches the mean of one
    number, as river's own detectors do. After a drift the detector starts again, with a new budget,
    from the rows since the break.

    Parameters
    ----------
    alpha, horizon, warmup, min_effect
        As for `OnlineDetector`.
    features
        The features to watch; all of them by default. Text is one-hot encoded, and an absent
        feature is 0, as elsewhere in river.
    memory
        The rows kept to start again from, after a drift or when a new feature appears.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> detector = CoefficientDrift()
    >>> for i, price in enumerate(rng.normal(size=600)):
    ...     detector.update({"price": price}, (2 if i < 400 else -1) * price + rng.normal())
    ...     if detector.drift_detected:
    ...         print([change.name for change in detector.alarm.changed])
    ['price']
    """

    def __init__(
        self,
        alpha: float = 0.05,
        horizon: int | None = None,
        warmup: int | None = None,
        min_effect: float = 0.0,
        features: Sequence[Hashable] | None = None,
        memory: int = 500,
    ) -> None:
        super().__init__()
        if isinstance(features, str):
            raise InputError(f"features is {features!r}; give a list, such as [{features!r}].")
        self.alpha, self.horizon, self.warmup, self.min_effect = alpha, horizon, warmup, min_effect
        self.features, self.memory = features, check_count("memory", memory, 1)
        self.n = 0
        self.alarm: Alarm | None = None  # the latest; its rows count from the first update
        self._rows: deque[tuple[dict[str, float], float]] = deque(maxlen=memory)
        self._detector = self._new_detector([_INTERCEPT])

    def update(self, x: Mapping[Any, Any] | float, y: float | None = None) -> None:
        if isinstance(x, (dict, Mapping)):  # dict is the quicker to tell
            columns, target = self._encode(x), self._number(y, "The target")
        elif y is None:
            columns, target = {_INTERCEPT: 1.0}, self._number(x, "The value")
        else:
            raise InputError(f"x is {x!r}; pass a dict of features before the target.")
        names = self._detector.names
        if emerged := set(columns).difference(names):
            self._detector = self._new_detector([*names, *sorted(emerged)])
        self._rows.append((columns, target))
        self.n += 1
        if emerged:
            alarm = self._replay()
        else:
            alarm = self._detector.update(target, [columns.get(name, 0.0) for name in names])
        self._drift_detected = alarm is not None
        if alarm is not None:
            self._start_again(alarm)

    def _start_again(self, alarm: Alarm) -> None:
        first = self.n - self._detector.n
        self.alarm = replace(alarm, index=self.n - 1, break_index=first + alarm.break_index)
        while len(self._rows) > self.n - self.alarm.break_index:
            self._rows.popleft()
        self._detector = self._new_detector(self._detector.names)
        if again := self._replay():
            self._start_again(again)

    def _replay(self) -> Alarm | None:
        names, rows = self._detector.names, self._rows
        X = np.array([[columns.get(name, 0.0) for name in names] for columns, _ in rows])
        return self._detector.update_many(np.array([target for _, target in rows]), X)

    def _new_detector(self, names: Sequence[str]) -> OnlineDetector:
        if len(names) > MAX_COEFFICIENTS:
            raise InputError(
                f"With {names[-1]!r} there are more than {MAX_COEFFICIENTS} coefficients; "
                "name fewer features to watch in `features`."
            )
        return OnlineDetector(
            len(names),
            alpha=self.alpha,
            horizon=self.horizon,
            warmup=self.warmup,
            min_effect=self.min_effect,
            names=names,
        )

    def _encode(self, x: Mapping[Any, Any]) -> dict[str, float]:
        columns = {_INTERCEPT: 1.0}
        for name, value in x.items():
            if self.features is not None and name not in self.features:
                continue
            if isinstance(value, str):
                columns[f"{name}[{value}]"] = 1.0
            elif _is_good_float(value):  # spares it the wording of an error
                columns[str(name)] = float(value)
            else:
                columns[str(name)] = self._number(value, f"Feature {name!r}")
        return columns

    def _number(self, value: Any, what: str) -> float:
        if _is_good_float(value):
            return float(value)
        if not isinstance(value, Real | np.bool_) or not abs(float(value)) <= LARGEST:
            cure = " or leave it out of `features`" if what.startswith("Feature") else ""
            raise InputError(f"{what} is {value!r} at row {self.n}; pass a finite number{cure}.")
        return float(value)


class RetrainingRegressor(base.Wrapper[base.Regressor], base.Regressor):
    """Replaces a regressor, at each drift, with a fresh one trained on the rows since the break.

    Parameters
    ----------
    model
        Any river regressor or pipeline.
    drift_detector
        Watches the target against the features. Its `memory` limits the rows to retrain on.
    """

    def __init__(
        self, model: base.Regressor, drift_detector: CoefficientDrift | None = None
    ) -> None:
        self.model = model
        self.drift_detector = CoefficientDrift() if drift_detector is None else drift_detector
        self._rows: deque[tuple[dict[Any, Any], float, dict[str, Any]]] = deque(
            maxlen=self.drift_detector.memory
        )

    @property
    def _wrapped_model(self) -> base.Regressor:
        return self.model

    def predict_one(self, x: dict[Any, Any], **kwargs: Any) -> Any:
        return self.model.predict_one(x, **kwargs)

    def learn_one(self, x: dict[Any, Any], y: Any, **kwargs: Any) -> None:
        detector = self.drift_detector
        detector.update(x, y)
        self._rows.append((dict(x), y, kwargs))
        if not detector.drift_detected or detector.alarm is None:
            self.model.learn_one(x, y, **kwargs)
            return
        self.model = self.model.clone()
        for features, target, options in list(self._rows)[
            detector.alarm.break_index - detector.n :
        ]:
            self.model.learn_one(features, target, **options)

    @classmethod
    def _unit_test_params(cls) -> Iterator[dict[str, Any]]:
        from river import linear_model, preprocessing

        yield {"model": preprocessing.StandardScaler() | linear_model.LinearRegression()}
