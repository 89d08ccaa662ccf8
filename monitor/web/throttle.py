"""Slows the guessing of tokens, one client address at a time."""

import math
import threading
from collections import Counter, OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from hashlib import sha256
from time import monotonic
from typing import TypeVar

from fastapi import HTTPException

from betawatch.monitor.support.logs import logger

MOST_WRONG = 10  # more than anyone mistypes
WINDOW_SECONDS = 60
_MOST_CLIENTS = 10_000

_Found = TypeVar("_Found")


class ThrottledError(HTTPException):
    def __init__(self, seconds: int) -> None:
        message = f"Too many wrong tokens came from this address. Try again in {seconds} s."
        super().__init__(429, message, {"retry-after": str(seconds)})


@dataclass
class _Window:
    ends: float
    wrong: Counter[bytes] = field(default_factory=Counter)


class Throttle:
    """One wrong token, however often it is sent, is one guess.

    So a program with an outdated token does not shut out others at its address.
    """

    def __init__(self) -> None:
        self._windows: OrderedDict[str, _Window] = OrderedDict()
        self._lock = threading.Lock()

    def attempt(
        self, client: str, guess: bytes, find: Callable[[], _Found | None]
    ) -> _Found | None:
        """What `find` makes of the guess. Past the limit it is not asked, right or wrong."""
        key = sha256(guess).digest()
        with self._lock:
            now = monotonic()
            while self._windows and next(iter(self._windows.values())).ends <= now:
                self._windows.popitem(last=False)
            window = self._windows.get(client) or _Window(now + WINDOW_SECONDS)
            if max(len(window.wrong), window.wrong[key]) >= MOST_WRONG:
                raise ThrottledError(math.ceil(window.ends - now))
            if (found := find()) is None:
                self._windows[client] = window
                window.wrong[key] += 1
                if MOST_WRONG in (len(window.wrong), window.wrong[key]):
                    logger.warning("Wrong tokens from %s are being throttled.", client)
                if len(self._windows) > _MOST_CLIENTS:
                    self._windows.popitem(last=False)
            return found
