"""A Celery worker: it runs the same jobs as a single process does."""

import logging
import os
import socket
from collections.abc import Callable, Sequence

from betawatch.monitor.running.broker import Broker
from betawatch.monitor.running.jobs import Jobs
from betawatch.monitor.running.lanes import AUDIT_THREADS, Lane
from betawatch.monitor.service import Service

logger = logging.getLogger("betawatch")


def work(service: Service, kinds: Sequence[str], threads: int) -> None:
    """Take these kinds of job until SIGINT or SIGTERM."""
    from celery import signals

    broker, jobs = Broker(service.config), Jobs(service)
    # Audits leave Celery's threads at once, so that however long they take, polls have room.
    audits = Lane(jobs.audit, AUDIT_THREADS)
    for job, run in (("poll", jobs.poll), ("audit", audits.request)):
        broker.celery.task(name=job)(_task(service, broker, job, run))
    signals.setup_logging.connect(_keep_our_logging)
    worker = broker.celery.Worker(
        hostname=f"betawatch-{os.getpid()}@{socket.gethostname()}",
        queues=[broker.queue(kind) for kind in kinds],
        pool="threads",
        concurrency=threads,
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    logger.info("Worker started; it takes %s jobs.", " and ".join(kinds))
    try:
        worker.start()
    finally:
        audits.close()


def _task(
    service: Service, broker: Broker, job: str, run: Callable[[str], None]
) -> Callable[[str], None]:
    def task(name: str) -> None:
        broker.taken(job, name)
        if name in service.config.monitors:
            run(name)
        else:
            logger.error("%r is not in this worker's configuration. Restart the worker.", name)

    return task


def _keep_our_logging(**_: object) -> None:
    """While any receiver is connected, Celery leaves logging alone."""
