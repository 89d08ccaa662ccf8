import re
import subprocess
from pathlib import Path

import yaml
from fastapi.testclient import TestClient

from betawatch.monitor.config.loading import load_config
from betawatch.monitor.web.app import create_app
from betawatch.storage import database
from tests import services
from tests.monitor.bench import PUSHED

DEPLOY = Path(__file__).parents[2] / "deploy"


def test_the_prometheus_rules_pass_their_own_tests():
    command = [services.program("promtool"), "test", "rules", DEPLOY / "prometheus-rules.test.yml"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_rules_use_only_metrics_that_exist(bench):
    bench.start({"monitors": {"m": PUSHED}}).cycle()
    app = create_app(bench.service, token=None, scheduler_alive=lambda: True)
    scraped = TestClient(app, base_url="http://127.0.0.1").get("/metrics").text
    used = set(re.findall(r"betawatch_\w+", (DEPLOY / "prometheus-rules.yml").read_text()))
    assert len(used) == 4
    assert used <= set(re.findall(r"# TYPE (\w+)", scraped))


def test_the_compose_configuration_loads(monkeypatch):
    monkeypatch.setenv("POSTGRES_PASSWORD", "0123456789abcdef")
    config = load_config(DEPLOY / "betawatch.toml")
    assert config.database == "postgresql://betawatch:0123456789abcdef@postgres/betawatch"
    assert f"{config.port}:{config.port}" in (DEPLOY / "compose.yaml").read_text()


def test_compose_mounts_the_configurations_folder_so_that_a_replaced_file_is_seen():
    parts = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    (mount,) = parts["scheduler"]["volumes"]
    outside, inside, _ = mount.split(":")
    assert (DEPLOY / outside / Path(parts["worker"]["command"][-1]).relative_to(inside)).is_file()
    assert (DEPLOY / outside).is_dir()


def test_composes_processes_and_one_command_fit_its_postgres():
    parts = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    limit = int(parts["postgres"]["command"][-1].removeprefix("max_connections="))
    pool = database._engine("postgresql://127.0.0.1/never_opened").pool
    processes = parts["worker"]["deploy"]["replicas"] + len(["the scheduler", "a command"])
    assert processes * (pool.size() + pool._max_overflow) <= limit - 3  # kept for superusers
