"""The default test: the paper's CUSUM process with a calibration that holds on real data."""

from betawatch.core.calibrated.stability import stability_test

__all__ = ["stability_test"]
