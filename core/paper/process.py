"""A sample's scores, and the estimate of their covariance that the options ask for.

Everything is in the sample's orthonormal basis and in units of its noise. V is the same in any
basis; `Basis.from_user` leads back to the user's columns where they matter.
"""

from functools import cached_property

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.paper.options import Options
from betawatch.core.regression import longrun
from betawatch.core.regression.basis import Basis


class Process:
    def __init__(self, basis: Basis, options: Options) -> None:
        self.basis, self.options = basis, options
        self.n, self.d = basis.Z.shape
        self.trim = options.trim_for(self.n, self.d)
        self.scores = longrun.scores_of(basis.Z, basis.residuals, basis.noise)
        self.bandwidth = self._bandwidth()

    @cached_property
    def lagged(self) -> Floats:
        return longrun.lagged_sums(self.scores, self.bandwidth or 0.0, self.options.kernel)

    @cached_property
    def whole(self) -> Floats:
        """G_n; or the one matrix that scales the whole path, where the options have one."""
        if self.options.law == "time-changed":
            return np.diag(np.full(self.d, float(self.n)))
        if self.options.covariance == "homoscedastic":
            bandwidth = self.bandwidth or 0.0
            return longrun.stationary_covariance(self.scores, bandwidth, self.options.kernel)
        return np.asarray(self.covariances(np.array([self.n]))[0])

    def covariances(self, stops: Ints) -> Floats:
        """G_k for each k in `stops`."""
        return longrun.running_products(self.scores, self.lagged, stops)

    @cached_property
    def shares(self) -> Floats:
        """The series whose running products with themselves are C_k = Z_k'Z_k / n."""
        return longrun.scores_of(self.basis.Z, np.ones(self.n), np.sqrt(2 * self.n))

    def _bandwidth(self) -> float | None:
        if self.options.covariance == "uncorrelated":
            return None
        if self.options.bandwidth is not None:
            return float(self.options.bandwidth)
        return longrun.andrews_bandwidth(self.scores, self.options.kernel, self._standardised())

    def _standardised(self) -> Floats:
        """The user's regressors, centred and scaled, as combinations of the basis."""
        mix = self.basis.from_user.copy()
        if self.basis.constant is not None:
            mix[0] = 0.0
            mix[:, self.basis.constant] = np.eye(self.d)[0]
        return np.asarray(mix / np.hypot.reduce(mix, axis=0, initial=0.0))
