"""Samples, fits, periods and long-run covariances, shared by the other packages."""
