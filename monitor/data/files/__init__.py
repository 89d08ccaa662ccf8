"""Turns bytes or records, as people save them, into a `Batch`."""

from betawatch.monitor.data.files.limits import MAX_COLUMNS, MAX_UPLOAD_BYTES
from betawatch.monitor.data.files.names import find_column
from betawatch.monitor.data.files.reading import parse_time, read_file, read_upload

__all__ = [
    "MAX_COLUMNS",
    "MAX_UPLOAD_BYTES",
    "find_column",
    "parse_time",
    "read_file",
    "read_upload",
]
