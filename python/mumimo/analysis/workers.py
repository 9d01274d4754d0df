# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a sweep's tasks run: here, on this machine's cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from itertools import islice
from threading import Thread
from typing import Any, TypeVar

from .. import checks

_Task = TypeVar("_Task")
_CONNECT_TIMEOUT_S = 15
_WORKER_TIMEOUT_S = 60


def _follow_parent(parent: int) -> None:
    """Leaves Ctrl-C to the parent, and ends with it even if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=watch, daemon=True).start()


@contextmanager
def _local_pool(jobs: int) -> Iterator[tuple[Executor, Callable[[], int]]]:
    # Forked workers inherit the schemes that the caller has registered.
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(
        jobs, multiprocessing.get_context("fork"), _follow_parent, (os.getpid(),)
    )
    try:
        yield pool, lambda: jobs
    except BrokenProcessPool as error:
        raise RuntimeError("a worker process was killed; run again to resume") from error
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        raise
    finally:
        pool.shutdown()


@contextmanager
def _cluster(address: str) -> Iterator[tuple[Executor, Callable[[], int]]]:
    try:
        from distributed import Client
    except ImportError as error:
        raise ValueError("scheduler needs Dask: install python3-distributed") from error
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"no Dask scheduler answers at {address}: {error}") from error

    def threads() -> int:
        deadline = time.monotonic() + _WORKER_TIMEOUT_S
        while client.status == "running" and time.monotonic() < deadline:
            if count := sum(client.nthreads().values()):
                return int(count)
            time.sleep(0.2)
        raise RuntimeError(f"the Dask cluster at {address} has no workers; run again to resume")

    with client:
        yield client.get_executor(pure=False), threads


def job_count(jobs: int | None) -> int:
    return checks.whole("jobs", len(os.sched_getaffinity(0)) if jobs is None else jobs, 1, 1024)


def run_tasks(
    function: Callable[[_Task], Any], tasks: Iterable[_Task], jobs: int, scheduler: str | None
) -> Iterator[tuple[_Task, Any]]:
    """Each task with its result, as they finish. Only a few wait at any time."""
    if jobs == 1 and not scheduler:
        yield from ((task, function(task)) for task in tasks)
        return
    with _cluster(scheduler) if scheduler else _local_pool(jobs) as (executor, capacity):
        left = iter(tasks)
        running: dict[Future[Any], _Task] = {}
        while True:
            for task in islice(left, max(3 * capacity() - len(running), 0)):
                running[executor.submit(function, task)] = task
            if not running:
                return
            for future in wait(running, 5, FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
