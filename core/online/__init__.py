"""Live detection: rows in, at most one alarm out, in time and space logarithmic in the rows."""

from betawatch.core.online.detector import OnlineDetector

__all__ = ["OnlineDetector"]
