"""Hands polls and audits to Celery workers through Redis.

A message is only a hint that something may be due. Losing or doubling one does no harm.
"""

from hashlib import sha256

import sqlalchemy as sa

from betawatch.monitor.config.root import Config
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.logs import logger

try:
    import redis
    from celery import Celery
    from kombu.exceptions import OperationalError
except ImportError:
    raise UserError(
        "`broker` needs Celery. Install betawatch with the `celery` and `postgres` extras."
    ) from None

_TIMEOUTS = {"socket_timeout": 5, "socket_connect_timeout": 5}
_WAITING_SECONDS = 20  # how long a queued request keeps another like it out of the queue
_EXPIRY_SECONDS = 600


class Broker:
    def __init__(self, config: Config) -> None:
        if config.broker is None:
            raise UserError('Workers need a broker. Set broker = "redis://HOST:6379/0".')
        try:
            self._redis = redis.Redis.from_url(config.broker, **_TIMEOUTS)
        except ValueError:
            raise UserError(
                '`broker` cannot be read. Write it like "redis://HOST:6379/0".'
            ) from None
        # Two installations can share a Redis without taking each other's work.
        store = sha256(str(sa.make_url(config.database).database).encode()).hexdigest()[:8]
        self._prefix = f"betawatch-{store}"
        self._down = False
        self.celery = Celery("betawatch", broker=config.broker, set_as_current=False)
        self.celery.conf.update(
            accept_content=["json"],
            broker_connection_max_retries=None,
            broker_connection_retry_on_startup=True,
            broker_transport_options=_TIMEOUTS,
            task_ignore_result=True,
            task_publish_retry=False,
            worker_enable_remote_control=False,
            worker_hijack_root_logger=False,
        )

    def queue(self, job: str) -> str:
        return f"{self._prefix}.{job}"

    def request_poll(self, name: str) -> None:
        self._request("poll", name)

    def request_audit(self, name: str) -> None:
        self._request("audit", name)

    def taken(self, job: str, name: str) -> None:
        """A worker has this request, so the next one may be queued."""
        try:
            self._redis.delete(self._marker(job, name))
        except redis.RedisError as error:
            self._lost(error)

    def answers(self) -> bool:
        try:
            self._redis.ping()
        except redis.RedisError as error:
            self._lost(error)
        else:
            self._down = False
        return not self._down

    def _request(self, job: str, name: str) -> None:
        if self._down:
            return
        try:
            if self._redis.set(self._marker(job, name), 1, nx=True, ex=_WAITING_SECONDS):
                self.celery.send_task(job, (name,), queue=self.queue(job), expires=_EXPIRY_SECONDS)
        except (redis.RedisError, OperationalError) as error:
            self._lost(error)

    def _marker(self, job: str, name: str) -> str:
        return f"{self.queue(job)}.waiting.{name}"

    def _lost(self, error: Exception) -> None:
        if not self._down:
            logger.error("The broker does not answer; work resumes when it does. %s", error)
        self._down = True
