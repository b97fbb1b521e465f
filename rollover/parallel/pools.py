"""Spreads jobs over local processes or a Dask cluster."""

from __future__ import annotations

import os
import queue
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from functools import cache
from typing import Any

from rollover.errors import InputError
from rollover.parallel.release import release_reporter
from rollover.parallel.worker import Failure, Worker

Job = Callable[[Any], Any]
_CONNECT_SECONDS, _NO_WORKER_SECONDS = 10, 60
_on_this_thread = threading.local()


class Pool:
    """A job that fails, hangs or dies gives a `Failure`, and the others go on."""

    def unordered(
        self, job: Job, items: Sequence[Any], timeout: float
    ) -> Iterator[tuple[int, Any]]:
        """Each item's index with its answer, as they finish."""
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError

    def map(self, job: Job, items: Sequence[Any], timeout: float) -> list[Any]:
        answers = dict(self.unordered(job, items, timeout))
        return [answers[index] for index in range(len(items))]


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

        indices = {self._threads.submit(run, item): index for index, item in enumerate(items)}
        for future in as_completed(indices):
            yield indices.pop(future), future.result()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.stop()


@cache
def _own_release() -> str:
    return release_reporter()()


def _other_release(worker: str, theirs: str, ours: str) -> str:
    return (
        f"{worker} has {theirs}, and the client {ours}; install the same release on every machine"
    )


def _isolated(job: Job, item: Any, timeout: float, release: str) -> Any:
    """Runs on a Dask worker, in a child of its own, since a Dask thread cannot be stopped."""
    if release != _own_release():  # it joined after the check at the start
        return Failure("error", _other_release("its Dask worker", _own_release(), release))
    if not hasattr(_on_this_thread, "worker"):
        _on_this_thread.worker = Worker()
    return _on_this_thread.worker.call(job, item, timeout)


class DaskPool(Pool):
    """Jobs and answers travel as messages, so workers need no shared files."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "--scheduler needs the 'distributed' extra; run: pip install distributed"
            ) from None
        try:
            self._client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"--scheduler {address}: no Dask scheduler answers there ({error}); start one with "
                "'dask scheduler', and give its address, such as tcp://127.0.0.1:8786"
            ) from None
        for worker, release in self._client.run(release_reporter(), on_error="ignore").items():
            if release != _own_release():
                self.close()
                fault = _other_release(f"the worker {worker}", release, _own_release())
                raise InputError(f"--scheduler {address}: {fault}")

    def unordered(
        self, job: Job, items: Sequence[Any], timeout: float
    ) -> Iterator[tuple[int, Any]]:
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        waiting = {}
        for index, item in enumerate(items):
            future = self._client.submit(_isolated, job, item, timeout, _own_release(), pure=False)
            future.add_done_callback(finished.put)
            waiting[future] = index
        staffed = time.monotonic()
        while waiting:
            try:
                future = finished.get(timeout=1)
            except queue.Empty:
                staffed = time.monotonic() if self._has_workers() else staffed
                if time.monotonic() - staffed > _NO_WORKER_SECONDS:
                    reason = "the cluster has no workers; start 'dask worker' and run again"
                    yield from ((index, Failure("error", reason)) for index in waiting.values())
                    return
            else:
                yield waiting.pop(future), self._answer(future, timeout)
                future.release()

    def _answer(self, future: Any, timeout: float) -> Any:
        try:
            return future.result(timeout=timeout + _NO_WORKER_SECONDS)
        except Exception as error:  # a lost worker or scheduler, or one without this package
            return Failure("crashed", f"the cluster could not run it ({error!r})")

    def _has_workers(self) -> bool:
        try:
            return self._client.status == "running" and bool(self._client.nthreads())
        except OSError:
            return False

    def close(self) -> None:
        self._client.close()


def open_pool(jobs: int | None, scheduler: str | None) -> closing[Pool]:
    """By default, one local process for each core that this process may use."""
    if jobs is not None and not 1 <= jobs <= 1024:
        raise InputError(f"--jobs {jobs}: give a number of processes from 1 to 1024")
    if scheduler:
        return closing(DaskPool(scheduler))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return closing(LocalPool(jobs or cores or 1))
