"""Hands polls and audits to Celery workers through Redis.

A message is only a hint that something may be due. Losing or doubling one does no harm.
"""

from hashlib import sha256
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

from betawatch.monitor.config.root import Config
from betawatch.monitor.store.service import Service
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.logs import logger

try:
    import redis
    from celery import Celery
    from kombu import Connection
    from kombu.exceptions import OperationalError
except ImportError:
    raise UserError(
        "`broker` needs Celery. Install betawatch with the `celery` and `postgres` extras."
    ) from None

_TIMEOUTS = {"socket_timeout": 5, "socket_connect_timeout": 5}
_REQUIRED = ("required", "CERT_REQUIRED")
_WAITING_SECONDS = (
    20  # after which a request that left the queue but was never taken counts as lost
)


class _Celery(Celery):
    """Celery would let CELERY_BROKER_URL and its like, set for another program, come first."""

    def __init__(self, address: str) -> None:
        super().__init__("betawatch", broker=address, backend="disabled", set_as_current=False)
        self._address = address

    def connection_for_read(self, url: str | None = None, **options: Any) -> Connection:
        return super().connection_for_read(self._address, **options)

    def connection_for_write(self, url: str | None = None, **options: Any) -> Connection:
        return super().connection_for_write(self._address, **options)


class Broker:
    def __init__(self, config: Config) -> None:
        if config.broker is None:
            raise UserError('Workers need a broker. Set broker = "redis://HOST:6379/0".')
        try:
            address = _verifying(config.broker)
            self._redis = redis.Redis.from_url(address, **_TIMEOUTS)
        except ValueError:
            raise UserError(
                '`broker` cannot be read. Write it like "redis://HOST:6379/0".'
            ) from None
        # On every key, Celery's own too, so that other programs and stores can share the Redis.
        self._prefix = f"betawatch-{_store_name(config)}."
        self._down = False
        self.celery = _Celery(address)
        self.celery.conf.update(
            accept_content=["json"],
            broker_connection_max_retries=None,
            broker_connection_retry_on_startup=True,
            broker_transport_options=_TIMEOUTS | {"global_keyprefix": self._prefix},
            task_ignore_result=True,
            task_publish_retry=False,
            worker_enable_remote_control=False,
            worker_hijack_root_logger=False,
        )

    def queue(self, job: str) -> str:
        """Its key in Redis. Celery knows it by the job's name."""
        return f"{self._prefix}{job}"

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
            due = self._redis.set(self._marker(job, name), 1, nx=True, ex=_WAITING_SECONDS)
            if due and not self._is_queued(job, name):
                self.celery.send_task(job, (name,), queue=job)
                number = self._redis.incr(f"{self.queue(job)}.sent")
                self._redis.hset(f"{self.queue(job)}.numbers", name, str(number))
        except (redis.RedisError, OperationalError) as error:
            self._lost(error)

    def _is_queued(self, job: str, name: str) -> bool:
        """Requests are numbered, and a queue of length n holds the last n."""
        queue = self.queue(job)
        with self._redis.pipeline() as ask:
            ask.hget(f"{queue}.numbers", name)
            ask.get(f"{queue}.sent")
            ask.llen(queue)
            number, sent, length = (int(answer or 0) for answer in ask.execute())
        return max(sent - length, 0) < number <= sent

    def _marker(self, job: str, name: str) -> str:
        return f"{self.queue(job)}.waiting.{name}"

    def _lost(self, error: Exception) -> None:
        if not self._down:
            logger.error("The broker does not answer; work resumes when it does. %s", error)
        self._down = True


def _verifying(address: str) -> str:
    """Celery checks no certificate unless the address tells it to."""
    parts = urlsplit(address)
    given = dict(parse_qsl(parts.query))
    if parts.scheme != "rediss" or given.get("ssl_cert_reqs", "required") not in _REQUIRED:
        return address
    checks = {"ssl_check_hostname": "true", **given, "ssl_cert_reqs": "required"}
    return parts._replace(query=urlencode(checks)).geturl()


def _store_name(config: Config) -> str:
    database = Service.open(config).database
    try:
        return sha256(database.identity().encode()).hexdigest()[:12]
    finally:
        database.close()
