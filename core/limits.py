"""Limits on a model's size, importable without numba."""

MAX_COEFFICIENTS = 100
