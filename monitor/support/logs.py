"""Logging as text or JSON lines, with secrets removed."""

import logging
import sys
from datetime import UTC, datetime

import orjson

from betawatch.monitor.support import secrets

logger = logging.getLogger("betawatch")
_FIELDS = ("monitor", "alert_id", "channel")


class _Formatter(logging.Formatter):
    def __init__(self, style: str) -> None:
        super().__init__()
        self.style = style

    def format(self, record: logging.LogRecord) -> str:
        # A line break in a name must not pass for a second entry.
        message = " ".join(secrets.scrub(record.getMessage()).splitlines())
        trace = secrets.scrub(self.formatException(record.exc_info)) if record.exc_info else None
        moment = datetime.fromtimestamp(record.created, UTC)
        if self.style == "json":
            entry = {"time": moment.isoformat(), "level": record.levelname.lower()}
            fields = {name: getattr(record, name) for name in _FIELDS if hasattr(record, name)}
            fields |= {"trace": trace} if trace else {}
            text = message.encode(errors="replace").decode()
            return orjson.dumps(
                {**entry, "logger": record.name, "message": text, **fields}
            ).decode()
        if self.style == "text":
            message = f"{moment:%Y-%m-%dT%H:%M:%SZ} {record.levelname:<7} {message}"
        return f"{message}\n{trace}" if trace else message


class _StandardError(logging.Handler):
    """Looks the stream up each time, so that lines print above a progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        try:
            sys.stderr.write(self.format(record) + "\n")
            sys.stderr.flush()
        except OSError:  # a full disk must not stop the work that was being logged
            self.handleError(record)


def configure(style: str, level: int = logging.INFO) -> None:
    """`style` is "text", "json", or "bare" for a command that a person is watching."""
    handler = _StandardError()
    handler.setFormatter(_Formatter(style))
    root = logging.getLogger()
    root.handlers = [h for h in root.handlers if not isinstance(h, _StandardError)] + [handler]
    root.setLevel(logging.WARNING)
    logger.setLevel(level)
