"""Runs the main jobs from a wheel, outside the checkout, with every lower bound installed exactly.

Usage: make lowest [ARGS=FOLDER]. A new FOLDER keeps the environment, for a closer look.
It needs PostgreSQL and Redis, as the tests do.
"""

import json
import random
import re
import shutil
import subprocess
import sys
import tomllib
import venv
from contextlib import contextmanager
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

from tests import services
from tests.monitor.alerts.channels.rig import eventually, receiving

ROOT = Path(__file__).parents[1]
EXTRAS = ("postgres", "mysql", "parquet", "celery")
ROWS, BREAK_ROW = 400, 300
CONFIG = """
port = {port}
[channels.hook]
webhook = "{hook}"
secret = "whsec_bm8gcGFkZGluZw"
[monitors.m]
formula = "y ~ x"
time = "date"
source = {{ file = "rows.csv" }}
notify = ["hook"]
"""


def lower_bounds():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    optional = [each for extra in EXTRAS for each in project["optional-dependencies"][extra]]
    needs = "\n".join([*project["dependencies"], *optional])
    return [f"{name}=={low}" for name, low in re.findall(r"(?m)^([\w-]+).*?>=([\d.]+)", needs)]


def install(folder):
    """Returns the `betawatch` command of a new environment."""
    tree = folder / "tree"
    for name in ("core", "monitor", "storage"):
        shutil.copytree(ROOT / name, tree / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tree)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", folder, tree]
    subprocess.run(build, check=True, capture_output=True)
    venv.create(folder / "env", with_pip=True)
    wheel = f"{next(folder.glob('*.whl'))}[{','.join(EXTRAS)}]"
    pip = [folder / "env/bin/python", "-m", "pip", "install", "--quiet", "--only-binary=:all:"]
    subprocess.run([*pip, wheel, *lower_bounds()], check=True)
    return folder / "env/bin/betawatch"


def write_rows(file, count):
    draw, lines = random.Random(0).gauss, ["date,y,x"]
    for row in range(count):
        x, slope = draw(), 1 if row < BREAK_ROW else 6
        lines.append(f"{date(2020, 1, 1) + timedelta(row)},{slope * x + draw():.4f},{x:.4f}")
    file.write_text("\n".join(lines) + "\n")


def exercise(command, folder):
    def run(*arguments):
        print("betawatch", *arguments, flush=True)
        done = subprocess.run([command, *arguments], cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    run("--help")
    write_rows(folder / "rows.csv", ROWS)
    (found,) = json.loads(run("audit", "rows.csv", "y ~ x", "--time", "date", "--json"))["breaks"]
    assert abs(found["index"] - BREAK_ROW) <= 5, found
    run("demo", "--once")
    port = services.free_port()
    with receiving() as hook:
        (folder / "betawatch.toml").write_text(CONFIG.format(port=port, hook=hook.url))
        for count in (BREAK_ROW - 50, ROWS):
            write_rows(folder / "rows.csv", count)
            run("run", "--once")
        assert hook.types()[:1] == ["firing"]
        assert hook.received[0].headers["webhook-signature"].startswith("v1,")
        with started(command, folder, "run"):
            eventually(lambda: fetched(port, "/healthz"), 120)
            for path in ("/", "/monitors/m", "/alerts", "/api/v1/alerts", "/metrics"):
                assert fetched(port, path), path
        poll_with_a_worker(command, folder, port)


def poll_with_a_worker(command, folder, port):
    def has_all_rows():
        answer = fetched(port, "/api/v1/monitors/m")
        return answer and answer.json()["observations"] == ROWS

    config, queue = folder / "betawatch.toml", services.free_port()
    with services.scratch_database(services.POSTGRES) as store, services.redis_server(queue):
        top = f"database = '{store}'\nbroker = 'redis://127.0.0.1:{queue}/0'"
        config.write_text(top + config.read_text())
        with started(command, folder, "run"), started(command, folder, "worker"):
            eventually(has_all_rows, 120)


@contextmanager
def started(command, folder, name):
    print("betawatch", name, flush=True)
    with subprocess.Popen([command, name], cwd=folder) as process:
        try:
            yield
        finally:
            process.terminate()
    assert process.returncode == 0


def fetched(port, path):
    try:
        return httpx.get(f"http://127.0.0.1:{port}{path}", timeout=60).raise_for_status()
    except httpx.HTTPError:
        return None


def main():
    with TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if sys.argv[1:] else scratch).absolute()
        work = folder / "work 100%"  # SQLAlchemy's versions differ on such a name in an address
        work.mkdir(parents=True)
        exercise(install(folder), work)
    print("Passed on", *lower_bounds())


if __name__ == "__main__":
    main()
