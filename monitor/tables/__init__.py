"""Turns bytes or records, as people save them, into a `Batch`."""

from betawatch.monitor.tables.names import find_column

__all__ = ["find_column"]
