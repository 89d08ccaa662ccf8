"""The tests of Horváth, Rice and Zhao, "Detecting multiple change points in linear models with
heteroscedasticity", as printed."""

from betawatch.core.paper.cusum import cusum_test
from betawatch.core.paper.splitting import binary_segmentation

__all__ = ["binary_segmentation", "cusum_test"]
