"""Spreads jobs over local processes or a Dask cluster."""

from __future__ import annotations

import logging
import os
import pickle
import queue
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from typing import Any

from rollover.errors import InputError
from rollover.ocp.linear_solver import warm_up_compiler
from rollover.parallel.dask_side import checked_runner
from rollover.parallel.release import own_release, release_reporter
from rollover.parallel.worker import Failure, Worker

Job = Callable[[Any], Any]
_CONNECT_SECONDS, _NO_WORKER_SECONDS, _RESEND_SECONDS = 10, 60, 0.05
_JOBS_A_THREAD = 2  # so that none waits for the client
_log = logging.getLogger(__name__)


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

        if items:
            warm_up_compiler()
        indices = {self._threads.submit(run, item): index for index, item in enumerate(items)}
        for future in as_completed(indices):
            yield indices.pop(future), future.result()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.stop()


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
        self._address, self._run = address, checked_runner()
        self._releases: dict[str, str] = {}
        self._refusal: str | None = None
        self._threads_of_release()
        if self._refusal:
            self.close()
            raise InputError(f"--scheduler {address}: {self._refusal}")

    def unordered(
        self, job: Job, items: Sequence[Any], timeout: float
    ) -> Iterator[tuple[int, Any]]:
        """A worker of another release hands its job back, so only a few are sent at a time."""
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        unsent, staffed, said = deque(range(len(items))), time.monotonic(), self._refusal
        sent: dict[Any, int] = {}
        while unsent or sent:
            threads = self._threads_of_release()
            if self._refusal != said:
                _log.warning("warning: %s. It runs no cases.", said := self._refusal)
            while unsent and len(sent) < _JOBS_A_THREAD * sum(threads.values()):
                index = unsent.popleft()
                payload = pickle.dumps((job, items[index]))
                future = self._client.submit(self._run, payload, timeout, own_release(), pure=False)
                future.add_done_callback(finished.put)
                sent[future] = index
            staffed = time.monotonic() if threads else staffed
            if time.monotonic() - staffed > _NO_WORKER_SECONDS:
                failure = Failure("error", self._why_idle())
                yield from ((index, failure) for index in [*unsent, *sent.values()])
                return
            try:
                future = finished.get(timeout=1)
            except queue.Empty:
                continue
            worker, release, answer = self._answer(future, timeout)
            if release == own_release():
                yield sent.pop(future), answer
            else:
                self._note_release(worker, release)
                unsent.appendleft(sent.pop(future))
                time.sleep(_RESEND_SECONDS)
            future.release()

    def _threads_of_release(self) -> dict[str, int]:
        """Of each worker that has this release. A worker is asked when it is first seen."""
        try:
            threads = self._client.nthreads() if self._client.status == "running" else {}
            self._releases = {w: found for w, found in self._releases.items() if w in threads}
            if new := [worker for worker in threads if worker not in self._releases]:
                answers = self._client.run(release_reporter(), workers=new, on_error="ignore")
                for worker, release in answers.items():
                    self._note_release(worker, release)
        except OSError:
            return {}
        return {w: count for w, count in threads.items() if self._releases.get(w) == own_release()}

    def _note_release(self, worker: str, release: str) -> None:
        self._releases[worker] = release
        if release != own_release():
            self._refusal = (
                f"the worker {worker} has {release}, and the client {own_release()}; install the "
                "same release on every machine"
            )

    def _why_idle(self) -> str:
        if self._client.status != "running":
            return f"the scheduler at {self._address} has gone; start it and run again"
        return self._refusal or "the cluster has no workers; start 'dask worker' and run again"

    def _answer(self, future: Any, timeout: float) -> tuple[Any, ...]:
        try:
            return tuple(future.result(timeout=timeout + _NO_WORKER_SECONDS))
        except Exception as error:  # a lost worker or scheduler
            return (
                "",
                own_release(),
                Failure("crashed", f"the cluster could not run it ({error!r})"),
            )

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
