"""Shares many small jobs among the processor's cores."""

import multiprocessing
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

R = TypeVar("R")

_FEWEST_JOBS = 100  # fewer do not repay the start of the processes
_JOBS_AT_A_TIME = 20

_inherited: Any = None


def on_every_core(work: Callable[..., R], jobs: Sequence[tuple[Any, ...]]) -> list[R]:
    """`work(*job)` for each job, in order. It must take no lock and touch no connection.

    The processes are forked, since fresh ones would run the caller's script again. That is safe
    on Linux alone, so elsewhere one core does it all.
    """
    forks = sys.platform == "linux" and not multiprocessing.current_process().daemon
    cores = len(os.sched_getaffinity(0)) if forks else 1
    if cores == 1 or len(jobs) < _FEWEST_JOBS:
        return [work(*job) for job in jobs]
    first = work(*jobs[0])  # loads the kernels, for the others to inherit
    workers, forking = min(cores, len(jobs) // _JOBS_AT_A_TIME), multiprocessing.get_context("fork")
    with ProcessPoolExecutor(workers, forking, _inherit, (work, jobs)) as pool:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "This process .* is multi-threaded")
            results = pool.map(_run, range(1, len(jobs)), chunksize=_JOBS_AT_A_TIME)
        return [first, *results]


def _inherit(*work_and_jobs: Any) -> None:
    global _inherited
    _inherited = work_and_jobs


def _run(number: int) -> Any:
    work, jobs = _inherited
    return work(*jobs[number])
