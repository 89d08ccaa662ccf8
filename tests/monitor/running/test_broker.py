"""The broker on Redis servers of its own, which it must share politely."""

import pytest
import redis
from kombu import Connection
from kombu.exceptions import OperationalError

from betawatch.monitor.config.root import Config
from betawatch.monitor.running.broker import Broker
from betawatch.storage.database import Database
from tests import services
from tests.monitor.bench import PUSHED


@pytest.fixture(scope="module")
def store():
    with services.scratch_database(services.POSTGRES) as url:
        yield url


@pytest.fixture
def address():
    port = services.free_port()
    with services.redis_server(port):
        yield f"redis://127.0.0.1:{port}/0"


def broker_at(address, store):
    settings = {"database": store, "broker": address, "monitors": {"m": PUSHED}}
    return Broker(Config.model_validate(settings))


def take(broker):
    """As a worker does."""
    with broker.celery.connection_for_read() as connection, connection.SimpleQueue("poll") as queue:
        message = queue.get(timeout=5)
        message.ack()
        return message.payload[0][0]


def test_another_programs_task_in_hand_is_not_requeued(address, store):
    broker, client = broker_at(address, store), redis.Redis.from_url(address)
    with Connection(address) as other, other.SimpleQueue("theirs") as queue:
        queue.put("a long task")
        task = queue.get(timeout=5)
        client.zadd("unacked_index", {task.delivery_tag: 1})  # it has run for hours
        theirs = set(client.keys())
        broker.request_poll("m")
        with broker.celery.connection_for_read() as ours:
            ours.default_channel.qos.restore_visible(interval=1)
        assert (take(broker), client.llen("theirs")) == ("m", 0)
        assert all(key.decode().startswith(broker.queue("")) for key in set(client.keys()) - theirs)
        task.ack()


def test_stores_of_one_name_on_two_servers_have_their_own_queues(address, store, monkeypatch):
    here = broker_at(address, store).queue("poll")
    assert broker_at(address, f"{store}?application_name=w").queue("poll") == here
    monkeypatch.setattr("betawatch.storage.database._SERVER_NUMBER", "SELECT 7")
    assert broker_at(address, store).queue("poll") != here


def test_a_server_that_hides_its_number_is_known_by_its_address(store, monkeypatch):
    monkeypatch.setattr("betawatch.storage.database._SERVER_NUMBER", "SELECT no_such_function()")
    database = Database(store)
    assert database.identity().startswith(f"{database.engine.url.host}:")
    database.close()


def test_celerys_variables_do_not_override_the_configuration(address, store, monkeypatch):
    for name in ("BROKER_URL", "BROKER_READ_URL", "BROKER_WRITE_URL", "RESULT_BACKEND"):
        monkeypatch.setenv(f"CELERY_{name}", address.replace("/0", "/1"))
    broker = broker_at(address, store)
    broker.request_poll("m")
    assert take(broker) == "m"
    assert list(redis.Redis.from_url(address).info("keyspace")) == ["db0"]


def test_without_a_worker_each_request_is_queued_once(address, store):
    broker, client = broker_at(address, store), redis.Redis.from_url(address)

    def ask_much_later():
        for marker in client.keys("*.waiting.*"):
            client.delete(marker)
        for name in "abc":
            broker.request_poll(name)
        return client.llen(broker.queue("poll"))

    assert [ask_much_later() for _ in range(3)] == [3, 3, 3]
    assert take(broker) == "a"  # by a worker that then dies
    assert ask_much_later() == 3
    assert [take(broker), take(broker)] == ["b", "c"]
    client.delete(broker.queue("poll"))
    assert ask_much_later() == 3


@pytest.mark.parametrize(
    ("host", "query", "accepted"),
    [
        ("127.0.0.1", "", False),
        ("127.0.0.1", "?ssl_ca_certs={}", True),
        ("localhost", "?ssl_ca_certs={}", False),
        ("127.0.0.1", "?ssl_cert_reqs=none", True),
    ],
)
def test_workers_check_certificates_as_the_scheduler_does(store, tmp_path, host, query, accepted):
    (certificate, key), port = services.certificate(tmp_path), services.free_port()
    tls = ["--tls-port", str(port), "--tls-cert-file", certificate, "--tls-key-file", key]
    with services.redis_server(port, "--port", "0", "--tls-auth-clients", "no", *tls):
        broker = broker_at(f"rediss://{host}:{port}/0{query.format(certificate)}", store)
        assert broker.answers() == accepted
        with broker.celery.connection_for_read() as connection:
            if accepted:
                assert connection.default_channel.client.ping()
            else:
                with pytest.raises(OperationalError, match="CERTIFICATE_VERIFY_FAILED"):
                    connection.ensure_connection(max_retries=0)
