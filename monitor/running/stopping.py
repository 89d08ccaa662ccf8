"""How a long-running process ends."""

import os

from betawatch.monitor.support.logs import logger

GRACE_SECONDS = 15


class PassingError(Exception):
    """It cannot start now, but with the same settings it may later. The message is the user's."""


def leave(*, finished: bool) -> None:
    if not finished:
        logger.warning("Stopped with work still running. The next start takes it up.")
        os._exit(0)  # a normal exit would wait for those threads
    logger.info("Stopped.")
