"""The least-squares fit, in a basis where the regressors' units and offsets no longer matter."""

from dataclasses import dataclass

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.compiled import vector_kernel
from betawatch.core.errors import InputError
from betawatch.core.regression.collinearity import ROUNDOFF, Structure
from betawatch.core.regression.moments import Moments

_BLOCK = 256
_EXACT = 1e-11  # residuals this small beside y's spread are rounding error


@dataclass(frozen=True, eq=False)
class Basis:
    """`Z = X @ to_user` spans what X spans, with Z'Z = n I, and `y = Z @ fit + residuals`.

    Coefficients g on Z are `to_user @ g` on X; `from_user` is the inverse, so `X = Z @ from_user`.
    When X spans a constant, `constant` is the column that completes it, Z's first column is 1
    and the others are centred. `noise` is the root mean square of the residuals, in y's units.
    """

    Z: Floats
    fit: Floats
    residuals: Floats
    noise: float
    to_user: Floats
    from_user: Floats
    constant: int | None

    @property
    def coefficients(self) -> Floats:
        return self.to_user @ self.fit


def basis_of(y: Floats, X: Floats, moments: Moments, structure: Structure) -> Basis:
    n, d = X.shape
    columns, on_centred, on_scaled = _spanning_columns(moments, structure)
    directions, triangle = np.linalg.qr(columns)
    signs = np.sign(np.diag(triangle))
    directions, inverse = directions * signs, np.linalg.inv(triangle) * signs
    response = moments.raw[:, d]
    fit = directions.T @ response
    noise = float(np.linalg.norm(response - directions @ fit))
    to_scaled = on_scaled @ inverse
    _check_response(moments, noise, to_scaled @ fit)

    # Each output is a combination of the constant and the centred columns of X and y.
    weights = np.zeros((d + 2, d + 1))
    weights[: d + 1, :d] = on_centred @ inverse
    weights[:, d] = -weights[:, :d] @ fit
    weights[0, d] += moments.mean[d]
    weights[d + 1, d] = 1.0
    unit = float(moments.scale[d])
    weights[:, d] *= unit
    Z, residuals = np.empty((n, d)), np.empty(n)
    _project(
        y, X, 1 / moments.scale, moments.mean, weights, np.empty((d + 2, _BLOCK)), Z, residuals
    )
    return Basis(
        Z=Z,
        fit=fit * unit,
        residuals=residuals,
        noise=noise * unit,
        to_user=to_scaled / moments.scale[:d, None],
        from_user=directions.T @ moments.raw[:, :d] * moments.scale[:d],
        constant=None if structure.ones is None else structure.constant,
    )


def _spanning_columns(moments: Moments, structure: Structure) -> tuple[Floats, Floats, Floats]:
    """Columns that span X, with their weights on [1, centred X] and on the scaled X."""
    d = len(moments.mean) - 1
    mean, identity = moments.mean[:d], np.eye(d)
    if structure.ones is None:
        return moments.raw[:, :d], np.vstack([mean, identity]), identity
    others = [j for j in range(d) if j != structure.constant]
    columns = np.zeros((d + 2, d))
    columns[0, 0] = 1.0
    columns[1:, 1:] = moments.centred[:, others]
    centring = identity - np.outer(structure.ones, mean)
    on_centred = np.eye(d + 1)[:, [0, *(j + 1 for j in others)]]
    return columns, on_centred, np.column_stack([structure.ones, centring[:, others]])


def _check_response(moments: Moments, noise: float, coefficients: Floats) -> None:
    spread = moments.spread[-1]
    if spread <= ROUNDOFF:
        raise InputError(
            f"The response is constant (always {moments.mean[-1] * moments.scale[-1]:g}), so there "
            "is nothing to test; check that it is the right column, or add rows in which it varies."
        )
    if noise <= max(_EXACT * spread, ROUNDOFF * (1 + np.abs(coefficients).sum())):
        raise InputError(
            "The regressors fit the response exactly, so there are no residuals to test; "
            "drop the regressor that is a copy of the response or is computed from it."
        )


@vector_kernel
def _project(
    y: Floats,
    X: Floats,
    shrink: Floats,
    mean: Floats,
    weights: Floats,
    block: Floats,
    Z: Floats,
    residuals: Floats,
) -> None:
    n, d = X.shape
    total = block[d + 1]
    for start in range(0, n, _BLOCK):
        rows = min(_BLOCK, n - start)
        for i in range(rows):
            for j in range(d):
                block[j, i] = X[start + i, j] * shrink[j] - mean[j]
            block[d, i] = y[start + i] * shrink[d] - mean[d]
        for k in range(d + 1):
            for i in range(rows):
                total[i] = weights[0, k]
            for j in range(d + 1):
                weight, column = weights[j + 1, k], block[j]
                if weight != 0.0:
                    for i in range(rows):
                        total[i] += weight * column[i]
            if k < d:
                for i in range(rows):
                    Z[start + i, k] = total[i]
        for i in range(rows):
            residuals[start + i] = total[i]
