"""What the tests, the segmentation and the detector return.

A break's index is the 0-based first row of the new regime. Vectors are arrays when the input
was arrays, and labelled Series when it was pandas objects.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, fields
from html import escape
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from betawatch.core.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

Vector: TypeAlias = "Floats | pd.Series[float]"
Kind = Literal["step", "episode", "drift", "season"]
Table = tuple[Sequence[str], Sequence[Sequence[str]]]  # header, rows


class Result:
    """Gives every result a JSON-ready dict and a table in notebooks."""

    def to_dict(self) -> dict[str, Any]:
        return {f.name: _plain(getattr(self, f.name)) for f in fields(self)}  # type: ignore[arg-type]

    def _tables(self) -> list[Table]:
        return []

    def _repr_html_(self) -> str:
        headline = str(self).partition("\n")[0]
        parts = [f"<p><b>{escape(headline)}</b></p>", *map(_html_table, self._tables())]
        parts += [f"<p>{escape(note)}</p>" for note in getattr(self, "notes", ())]
        return "".join(parts)


@dataclass(frozen=True)
class Change(Result):
    """One coefficient that moved. `interval` is a 95% interval for `after - before`."""

    name: str
    column: int
    before: float
    after: float
    interval: tuple[float, float]

    def __str__(self) -> str:
        return f"{self.name} moved from {self.before:.4g} to {self.after:.4g}"


@dataclass(frozen=True)
class Break(Result):
    """One change in the coefficients.

    `interval` holds the true row with 95% confidence, both ends included. `effect` is the root
    mean square change in fitted values, in residual standard deviations, and infinite where there
    is no noise. `ambiguous` is set when the data cannot tell which of the coefficients in `changed`
    moved. On the new regime's rows, `shift` and `rms_shift` are the mean and the root mean square
    change in fitted values, in the response's units, and `error_ratio` is the old coefficients'
    root mean square error over the new ones'. Breaks that are one episode, drift or season
    are `part_of` the same change: the position of its first break.
    """

    index: int
    interval: tuple[int, int]
    p_value: float
    changed: tuple[Change, ...]
    effect: float
    ambiguous: bool = False
    label: Hashable = None
    shift: float = 0.0
    rms_shift: float = 0.0
    error_ratio: float | None = None
    kind: Kind = "step"
    part_of: int = 0

    def __str__(self) -> str:
        low, high = self.interval
        return (
            f"break at {_place(self.index, self.label)} (95%: rows {low} to {high}), "
            f"p = {self.p_value:.2g}, effect {_sigmas(self.effect)}: "
            f"{_culprits(self.changed, self.ambiguous)}"
        )

    def _tables(self) -> list[Table]:
        return [_change_table(self.changed)]


@dataclass(frozen=True, eq=False)
class Regime(Result):
    """Rows `start` to `stop - 1`, fitted by least squares, with robust standard errors.

    A coefficient that these rows do not identify is NaN. `noise` is the residuals' standard
    deviation. `labels` are the index labels of the first and the last row.
    """

    start: int
    stop: int
    names: tuple[str, ...]
    coefficients: Vector
    standard_errors: Vector
    noise: float
    labels: tuple[Hashable, Hashable] | None = None

    def _cells(self) -> list[str]:
        pairs = zip(self.coefficients, self.standard_errors, strict=True)
        return [f"{value:.4g} ± {error:.2g}" for value, error in pairs]

    def __str__(self) -> str:
        terms = ", ".join(map(" = ".join, zip(self.names, self._cells(), strict=True)))
        return f"rows {self.start} to {self.stop - 1}: {terms} (± a standard error)"

    def _tables(self) -> list[Table]:
        return [_regime_table([self])]


@dataclass(frozen=True, eq=False)
class TestResult(Result):
    """A test of constant coefficients.

    `path[k]` is the evidence for a break at row k, on the scale of `critical_value`; it is NaN
    where k was not scanned. `break_index` is the likeliest single break, rejected or not.
    `reliable` is false when the sample is too short or too persistent to trust the answer, and
    `notes` then say why. `detectable_effect` is the smallest mid-sample change, in residual
    standard deviations, that the test would find four times in five. `periods` counts those that
    the `n` rows fall into, if they share any.
    """

    __test__ = False  # not a pytest class, whatever its name

    method: str
    n: int
    alpha: float
    statistic: float
    critical_value: float
    p_value: float
    rejected: bool
    break_index: int
    path: Vector
    break_label: Hashable = None
    notes: tuple[str, ...] = ()
    reliable: bool = True
    detectable_effect: float | None = None
    bandwidth: float | None = None
    skipped: int = 0
    periods: int | None = None

    def __str__(self) -> str:
        if self.rejected:
            verdict = f"Coefficients changed near {_place(self.break_index, self.break_label)}"
        else:
            verdict = "No coefficient change found"
        lines = [
            f"{verdict} ({self.method}: {self.statistic:.3f} against {self.critical_value:.3f}, "
            f"p = {self.p_value:.2g}, n = {self.n})"
        ]
        if self.reliable and not self.rejected and self.detectable_effect is not None:
            lines.append(
                f"A lasting change of {self.detectable_effect:.2f}σ midway would likely have shown."
            )
        return "\n".join([*lines, *self.notes])

    def _tables(self) -> list[Table]:
        cells = {
            "test": self.method,
            "statistic": f"{self.statistic:.3f}",
            f"critical value ({self.alpha:.3g})": f"{self.critical_value:.3f}",
            "p": f"{self.p_value:.2g}",
        }
        if self.detectable_effect is not None:
            cells["detectable change"] = f"{self.detectable_effect:.2f}σ"
        return [(list(cells), [list(cells.values())])]


@dataclass(frozen=True, eq=False)
class Segmentation(Result):
    """The breaks in a sample and the regimes between them. `test` is the full-sample test.

    `cycle` is the length of the season that the breaks or the errors follow, in rows or periods.
    """

    breaks: tuple[Break, ...]
    regimes: tuple[Regime, ...]
    test: TestResult
    notes: tuple[str, ...] = ()
    cycle: float | None = None

    def __str__(self) -> str:
        count = len(self.breaks)
        headline = f"{count or 'No'} break{'' if count == 1 else 's'} in {self.test.n} rows"
        return "\n".join([headline, *map(str, self.breaks), *map(str, self.regimes), *self.notes])

    def _tables(self) -> list[Table]:
        rows = [
            [
                _place(b.index, b.label),
                f"{b.interval[0]} to {b.interval[1]}",
                f"{b.p_value:.2g}",
                _sigmas(b.effect),
                _culprits(b.changed, b.ambiguous),
            ]
            for b in self.breaks
        ]
        header = ["break", "95% rows", "p", "effect", "what moved"]
        return [(header, rows), _regime_table(self.regimes)]


@dataclass(frozen=True)
class Alarm(Result):
    """A live detection: raised at row `index`, for a break estimated at row `break_index`."""

    index: int
    break_index: int
    changed: tuple[Change, ...]
    effect: float
    ambiguous: bool = False

    def __str__(self) -> str:
        return (
            f"alarm at row {self.index}: break near row {self.break_index}, "
            f"effect {self.effect:.2f}σ: {_culprits(self.changed, self.ambiguous)}"
        )

    def _tables(self) -> list[Table]:
        return [_change_table(self.changed)]


def _sigmas(effect: float) -> str:
    return f"{effect:.2f}σ" if math.isfinite(effect) else "exact"


def _place(index: int, label: Hashable) -> str:
    return f"row {index}" if label is None else f"{label} (row {index})"


def _culprits(changed: Sequence[Change], ambiguous: bool) -> str:
    moved = "; ".join(map(str, changed))
    return f"{moved} (the data cannot tell which of these moved)" if ambiguous else moved


def _change_table(changed: Sequence[Change]) -> Table:
    rows = [
        [c.name, f"{c.before:.4g}", f"{c.after:.4g}", f"{c.interval[0]:.4g} to {c.interval[1]:.4g}"]
        for c in changed
    ]
    return ["coefficient", "before", "after", "difference, 95%"], rows


def _regime_table(regimes: Sequence[Regime]) -> Table:
    rows = [[f"{r.start} to {r.stop - 1}", *r._cells()] for r in regimes]
    return ["rows", *(f"{name} ± s.e." for name in regimes[0].names)], rows


def _html_table(table: Table) -> str:
    header, rows = table
    if not rows:
        return ""
    head = "".join(f"<th>{escape(cell)}</th>" for cell in header)
    body = "".join(f"<tr>{''.join(f'<td>{escape(c)}</td>' for c in row)}</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _plain(value: Any) -> Any:
    """The value in JSON's types; NaN and infinity become None."""
    if isinstance(value, Result):
        return value.to_dict()
    if hasattr(value, "isoformat"):
        return value.isoformat()
    if isinstance(value, np.generic):
        value = value.item()
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, bool | int | str) else str(value)
