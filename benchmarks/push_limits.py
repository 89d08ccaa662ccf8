"""Pushes at and past the limits: the answer, its time, and the real service's peak memory.

python -m benchmarks.push_limits   (Linux only)
"""

import re
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import numpy as np
import orjson

from betawatch.monitor.data.files.limits import MAX_UPLOAD_BYTES, MAX_UPLOAD_NESTS, MAX_UPLOAD_ROWS

_CONFIG = '[monitors.m]\nformula = "y ~ x"\ntime = "at"\nsource = { push = true }\n'
_START_SECONDS = 300  # a first run compiles


def ordinary(rows: int, start: str) -> bytes:
    times = (np.datetime64(start, "m") + np.arange(rows)).astype("datetime64[s]").astype(str)
    x, noise = np.random.default_rng(0).normal(size=(2, rows))
    cells = zip(times.tolist(), (1 + x + noise).round(6).tolist(), x.round(6).tolist(), strict=True)
    return orjson.dumps([{"at": at, "y": y, "x": x} for at, y, x in cells])


def empty(objects: int) -> bytes:
    return b"[" + b"{}," * (objects - 1) + b"{}]"


@contextmanager
def serving() -> Iterator[tuple[int, str]]:
    """A fresh service that has some rows: its process id, and where to push."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with TemporaryDirectory() as folder:
        Path(folder, "betawatch.toml").write_text(_CONFIG)
        command = [sys.executable, "-m", "betawatch.monitor.cli", "run", f"--port={port}"]
        url = f"http://127.0.0.1:{port}/api/v1/monitors/m/observations"
        with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
            try:
                while process.poll() is None:
                    with suppress(httpx.ConnectError):
                        post(url, ordinary(500, "2019-12-31"), _START_SECONDS).raise_for_status()
                        break
                    time.sleep(0.2)
                yield process.pid, url
            finally:
                process.kill()


def post(url: str, body: bytes, seconds: float = 600) -> httpx.Response:
    return httpx.post(url, content=body, timeout=seconds, trust_env=False)


def main() -> None:
    pushes = {
        "2,000,000 empty objects": empty(2_000_000),
        "empty objects, the most that are parsed": empty(MAX_UPLOAD_NESTS - 1),
        "empty objects, as many as the limit of rows": empty(MAX_UPLOAD_ROWS),
        "empty objects, up to the limit of bytes": empty(MAX_UPLOAD_BYTES // 3 - 1),
        "ordinary rows, one under the limit": ordinary(MAX_UPLOAD_ROWS - 1, "2020-01-01"),
    }
    for title, body in pushes.items():
        with serving() as (pid, url):
            began = time.monotonic()
            answer = post(url, body)
            seconds = time.monotonic() - began
            status = Path(f"/proc/{pid}/status").read_text()
        peak = int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024
        print(f"{title} ({len(body) / 1e6:.0f} MB): {answer.status_code} in {seconds:.1f} s,")
        print(f"  peak {peak / 1e6:.0f} MB. {answer.text[:120]}")


if __name__ == "__main__":
    main()
