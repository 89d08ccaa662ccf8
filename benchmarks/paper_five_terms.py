"""`cusum_test(kappa=κ, terms=5)` for many κ at once, fast enough for the supplement's studies.

The five terms are the same for V, Q and every κ, and Lanczos' method finds them without forming
the covariance matrix.
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from betawatch.core.arrays import Floats
from betawatch.core.paper.options import Options
from betawatch.core.paper.process import Process
from betawatch.core.paper.simulation import Maxima
from betawatch.core.regression import longrun
from betawatch.core.regression.sample import as_sample

TERMS = 5


class FiveTerms:
    def __init__(self, y: Floats, X: Floats, draws: int, seed: int) -> None:
        n, d = X.shape
        options = Options(kappa=(0, 0))
        basis = as_sample(y, X, options.rows_needed).basis
        scores, rng = longrun.scores_of(X, basis.residuals), np.random.default_rng(seed)
        lagged = longrun.lagged_sums(scores, Process(basis, options).bandwidth, "bartlett")
        half = np.einsum("ak,bk->abk", scores, lagged)
        steps = half + half.transpose(1, 0, 2)
        shares = np.einsum("ka,kb->abk", X, X @ np.linalg.inv(X.T @ X)).cumsum(axis=2)

        def covariance_times(flat: Floats) -> Floats:
            """The process is Γ(t) − C(t) Γ(1), and Γ's increments have covariance `steps`."""
            f = flat.reshape(d, n)
            back = f[:, ::-1].cumsum(axis=1)[:, ::-1] - np.einsum("abk,ak->b", shares, f)[:, None]
            walk = np.einsum("abk,bk->ak", steps, back).cumsum(axis=1)
            return (walk - walk[:, -1] @ shares).ravel()

        operator = LinearOperator((d * n, d * n), covariance_times, dtype=float)
        values, vectors = eigsh(operator, TERMS, which="LA", tol=1e-3, v0=rng.normal(size=d * n))
        simulated = rng.standard_normal((draws, TERMS)) @ (vectors * np.sqrt(values)).T
        paths = np.vstack([scores.cumsum(axis=1).ravel(), simulated], dtype=np.float32)
        squares = np.square(paths).reshape(-1, d, n)[..., :-1] / n
        self._squares = {"V": squares.sum(axis=1), "Q": squares.max(axis=1)}
        self._t = np.arange(1, n, dtype=np.float32) / n

    def test(self, statistic: str, kappa: float) -> tuple[float, float]:
        """The statistic and its critical value at 5%."""
        weight = Options(kappa=(kappa, kappa)).weight(self._t)
        maxima = np.sqrt((self._squares[statistic] / weight**2).max(axis=1))
        return float(maxima[0]), Maxima(np.sort(maxima[1:])).critical_value(0.05)
