"""Spreads jobs over local processes or a Dask cluster."""

from __future__ import annotations

import os
import queue
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from typing import Any

from rollover.errors import InputError
from rollover.ocp.linear_solver import warm_up_compiler
from rollover.parallel.dask_pool import DaskPool
from rollover.parallel.pool import Job, Pool
from rollover.parallel.worker import Worker


class LocalPool(Pool):
    def __init__(self, jobs: int) -> None:
        self._workers = [Worker() for _ in range(jobs)]
        self._idle: queue.LifoQueue[Worker] = queue.LifoQueue()
        for worker in self._workers:
            self._idle.put(worker)
        self._threads = ThreadPoolExecutor(jobs)

    def unordered(
        self, job: Job, items: Sequence[Any], timeout: float
    ) -> Iterator[tuple[int, Any]]:
        def run(item: Any) -> Any:
            worker = self._idle.get()
            try:
                return worker.call(job, item, timeout)
            finally:
                self._idle.put(worker)

        if items:
            warm_up_compiler()
        indices = {self._threads.submit(run, item): index for index, item in enumerate(items)}
        for future in as_completed(indices):
            yield indices.pop(future), future.result()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.stop()


def open_pool(jobs: int | None, scheduler: str | None) -> closing[Pool]:
    """By default, one local process for each core that this process may use."""
    if jobs is not None and not 1 <= jobs <= 1024:
        raise InputError(f"--jobs {jobs}: give a number of processes from 1 to 1024")
    if scheduler:
        return closing(DaskPool(scheduler))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return closing(LocalPool(jobs or cores or 1))
