"""A thread pool that never has the same work twice in hand."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait


class Lane:
    """Runs `job(name)` on request. A name that is waiting or running is not taken again."""

    def __init__(self, job: Callable[[str], None], threads: int) -> None:
        self._job = job
        self._pool = ThreadPoolExecutor(threads)
        self._latest: dict[str, Future[None]] = {}
        self._lock = threading.Lock()
        self._closed = False

    def request(self, name: str) -> Future[None]:
        with self._lock:
            if self._closed:
                return nothing_to_do()
            if name not in self._latest or self._latest[name].done():
                self._latest[name] = self._pool.submit(self._job, name)
            return self._latest[name]

    def busy(self) -> bool:
        with self._lock:
            return not all(future.done() for future in self._latest.values())

    def close(self) -> list[Future[None]]:
        """Drop what is waiting, and return what is still running."""
        with self._lock:
            self._closed = True
        self._pool.shutdown(wait=False, cancel_futures=True)
        return [future for future in self._latest.values() if not future.done()]


def nothing_to_do() -> Future[None]:
    done: Future[None] = Future()
    done.set_result(None)
    return done


def finish(lanes: Sequence[Lane], seconds: float) -> bool:
    """Close the lanes, wait that long for running jobs, and say whether they all ended."""
    return not wait([future for lane in lanes for future in lane.close()], seconds).not_done
