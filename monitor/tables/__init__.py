"""Turns bytes or records, as people save them, into a `Batch`."""

from betawatch.monitor.tables.limits import MAX_COLUMNS, MAX_UPLOAD_BYTES
from betawatch.monitor.tables.names import find_column
from betawatch.monitor.tables.reading import parse_time, read_file, read_upload

__all__ = [
    "MAX_COLUMNS",
    "MAX_UPLOAD_BYTES",
    "find_column",
    "parse_time",
    "read_file",
    "read_upload",
]
