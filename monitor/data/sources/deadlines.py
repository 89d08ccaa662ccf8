"""Bounds a pull from a database, also when its driver or server has stopped answering."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from betawatch.monitor.data.sources.specs import SqlSpec
from betawatch.monitor.support.errors import UserError

T = TypeVar("T")

GRACE_SECONDS = 5.0  # the database's own timeout is the cleaner end, so it gets to act first

_abandoned: dict[str, Future[Any]] = {}


def check_deadline(deadline: float, seconds: float) -> None:
    if time.monotonic() >= deadline:
        raise _too_slow(seconds) from None


def in_time(work: Callable[[], T], spec: SqlSpec) -> T:
    """A thread cannot be stopped, so a source gets no second one while its first still hangs."""
    source, seconds = spec.model_dump_json(), spec.timeout.total_seconds()
    if source in _abandoned and not _abandoned[source].done():
        raise _too_slow(seconds)
    _abandoned.pop(source, None)
    outcome: Future[T] = Future()
    threading.Thread(target=_fulfil, args=(outcome, work), daemon=True).start()
    if not wait([outcome], seconds + GRACE_SECONDS).done:
        _abandoned[source] = outcome
        raise _too_slow(seconds)
    return outcome.result()


def _fulfil(outcome: Future[T], work: Callable[[], T]) -> None:
    try:
        outcome.set_result(work())
    except Exception as error:
        outcome.set_exception(error)


def _too_slow(seconds: float) -> UserError:
    cure = "Check the server, index the time column, or raise `timeout`."
    return UserError(f"The database took longer than {seconds:g} s. {cure}")
