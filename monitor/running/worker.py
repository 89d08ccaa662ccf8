"""A Celery worker: it runs the same jobs as a single process does."""

import os
import socket
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait

from betawatch.monitor.running.broker import Broker
from betawatch.monitor.running.keeper import Keeper
from betawatch.monitor.running.lanes import finish
from betawatch.monitor.running.shifts import Shifts
from betawatch.monitor.running.stopping import GRACE_SECONDS, leave
from betawatch.monitor.support.logs import logger

_TASKS_AT_ONCE = 2
# A task waits for its poll, so that a busy worker leaves the queue to others; but only this
# long, so that a source that hangs holds up no other.
_PATIENCE_SECONDS = 0.5

Request = Callable[[str], Future[None]]


def work(keeper: Keeper, kinds: Sequence[str]) -> None:
    """Take these kinds of job until SIGINT or SIGTERM."""
    from celery import signals

    broker, crew = Broker(keeper.service.config), Shifts(keeper)
    for job, request in (("poll", crew.request_poll), ("audit", crew.request_audit)):
        broker.celery.task(name=job)(_task(keeper, broker, job, request))
    signals.setup_logging.connect(_keep_our_logging)
    # Celery takes SIGHUP for itself as it starts.
    signals.worker_ready.connect(lambda **_: keeper.reload_on_hangup(), weak=False)
    worker = broker.celery.Worker(
        hostname=f"betawatch-{os.getpid()}@{socket.gethostname()}",
        queues=list(kinds),
        pool="threads",
        concurrency=_TASKS_AT_ONCE,
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    logger.info("Worker started; it takes %s jobs.", " and ".join(kinds))
    try:
        worker.start()
    finally:
        finished = finish(crew.lanes, GRACE_SECONDS)
    leave(finished=finished)


def _task(keeper: Keeper, broker: Broker, job: str, request: Request) -> Callable[[str], None]:
    def task(name: str) -> None:
        broker.taken(job, name)
        if name in keeper.service.config.monitors:
            wait([request(name)], _PATIENCE_SECONDS)
        else:
            logger.error("%r is not in this worker's configuration. Add it to its file.", name)

    return task


def _keep_our_logging(**_: object) -> None:
    """While any receiver is connected, Celery leaves logging alone."""
