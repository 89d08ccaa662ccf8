"""Thread pools that keep slow work out of the way of quick work."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait

AUDIT_THREADS = max(2, (os.cpu_count() or 1) // 2)


class Lane:
    """Runs `job(name)` on request. A name that is waiting or running is not taken again."""

    def __init__(self, job: Callable[[str], object], threads: int) -> None:
        self._job = job
        self._pool = ThreadPoolExecutor(threads)
        self._latest: dict[str, Future[object]] = {}
        self._lock = threading.Lock()

    def request(self, name: str) -> None:
        with self._lock:
            if name not in self._latest or self._latest[name].done():
                self._latest[name] = self._pool.submit(self._job, name)

    def close(self) -> None:
        """Drop what is waiting. What is running goes on."""
        self._pool.shutdown(wait=False, cancel_futures=True)

    def finish(self, seconds: float) -> bool:
        """Wait that long for running jobs, and say whether they all ended."""
        running = [future for future in self._latest.values() if not future.done()]
        return not wait(running, seconds).not_done
