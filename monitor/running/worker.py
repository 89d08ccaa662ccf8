"""A Celery worker: it runs the same jobs as a single process does."""

import os
import socket
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait

from betawatch.monitor.running.broker import Broker
from betawatch.monitor.running.crew import Crew
from betawatch.monitor.running.lanes import finish
from betawatch.monitor.running.stopping import GRACE_SECONDS, leave
from betawatch.monitor.store.service import Service
from betawatch.monitor.support.logs import logger

_TASKS_AT_ONCE = 2
# A task waits for its poll, so that a busy worker leaves the queue to others; but only this
# long, so that a source that hangs holds up no other.
_PATIENCE_SECONDS = 0.5

Request = Callable[[str], Future[None]]


def work(service: Service, kinds: Sequence[str]) -> None:
    """Take these kinds of job until SIGINT or SIGTERM."""
    from celery import signals

    broker, crew = Broker(service.config), Crew(service)
    for job, request in (("poll", crew.request_poll), ("audit", crew.request_audit)):
        broker.celery.task(name=job)(_task(service, broker, job, request))
    signals.setup_logging.connect(_keep_our_logging)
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


def _task(service: Service, broker: Broker, job: str, request: Request) -> Callable[[str], None]:
    def task(name: str) -> None:
        broker.taken(job, name)
        if name in service.config.monitors:
            wait([request(name)], _PATIENCE_SECONDS)
        else:
            logger.error("%r is not in this worker's configuration. Restart the worker.", name)

    return task


def _keep_our_logging(**_: object) -> None:
    """While any receiver is connected, Celery leaves logging alone."""
