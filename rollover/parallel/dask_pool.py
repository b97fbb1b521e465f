"""Spreads jobs over the workers of a Dask cluster that have this release."""

from __future__ import annotations

import logging
import pickle
import queue
import threading
import time
from collections import Counter, deque
from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from rollover.errors import InputError
from rollover.parallel.dask_side import checked_runner
from rollover.parallel.pool import Job, Pool
from rollover.parallel.release import own_release, release_reporter
from rollover.parallel.worker import Failure

_CONNECT_SECONDS, _ANSWER_SECONDS, _NO_WORKER_SECONDS = 10, 10, 60
_MOST_LOSSES = 3
_JOBS_A_THREAD = 2  # so that none waits for the client
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Sent:
    """A job on the cluster. `workers` are the only ones that may run it, if any are named."""

    index: int
    workers: list[str] | None

    def is_stranded(self, present: Container[str]) -> bool:
        return self.workers is not None and not any(worker in present for worker in self.workers)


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
        self._asked: set[str] = set()
        self._answers: queue.SimpleQueue[tuple[str, str | None]] = queue.SimpleQueue()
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
        sent: dict[Any, _Sent] = {}
        losses = Counter[int]()
        while unsent or sent:
            threads = self._threads_of_release()
            if self._refusal != said:
                _log.warning("warning: %s. It runs no cases.", said := self._refusal)
            for future in [f for f in sent if sent[f].is_stranded(threads) and not f.done()]:
                index = sent.pop(future).index
                future.cancel()
                losses[index] += 1
                if losses[index] > _MOST_LOSSES:
                    yield index, Failure("crashed", "its Dask worker died at every try")
                else:
                    unsent.appendleft(index)
            while unsent and len(sent) < _JOBS_A_THREAD * sum(threads.values()):
                # A refused worker is always idle, and would be given every job.
                meant = list(threads) if len(threads) < len(self._asked) else None
                arguments = pickle.dumps((job, items[unsent[0]])), timeout, own_release()
                future = self._client.submit(self._run, *arguments, pure=False, workers=meant)
                future.add_done_callback(finished.put)
                sent[future] = _Sent(unsent.popleft(), meant)
            staffed = time.monotonic() if threads else staffed
            if time.monotonic() - staffed > _NO_WORKER_SECONDS:
                left = [*unsent, *(entry.index for entry in sent.values())]
                yield from ((index, Failure("error", self._why_idle())) for index in left)
                return
            with suppress(queue.Empty):
                if (future := finished.get(timeout=1)) in sent:
                    worker, release, answer = self._answer(future, timeout)
                    if release == own_release():
                        yield sent.pop(future).index, answer
                    else:
                        self._note_release(worker, release)
                        unsent.appendleft(sent.pop(future).index)
                    future.release()

    def _threads_of_release(self) -> dict[str, int]:
        """Of each worker that has this release. A worker is asked when it is first seen."""
        try:
            threads = self._client.nthreads() if self._client.status == "running" else {}
        except OSError:
            return {}
        self._asked &= set(threads)
        self._ask([worker for worker in threads if worker not in self._asked])
        while not self._answers.empty():
            worker, release = self._answers.get()
            if release is None:
                self._asked.discard(worker)
            else:
                self._note_release(worker, release)
        self._releases = {w: found for w, found in self._releases.items() if w in threads}
        return {w: count for w, count in threads.items() if self._releases.get(w) == own_release()}

    def _ask(self, workers: list[str]) -> None:
        """Each in a thread, since Dask waits without limit for a worker that is suspended."""

        def ask(worker: str) -> None:
            answers = {}
            with suppress(Exception):  # it has left, or the client has closed
                answers = self._client.run(release_reporter(), workers=[worker], on_error="ignore")
            self._answers.put((worker, answers.get(worker)))

        self._asked.update(workers)
        askers = {w: threading.Thread(target=ask, args=(w,), daemon=True) for w in workers}
        for asker in askers.values():
            asker.start()
        deadline = time.monotonic() + _ANSWER_SECONDS
        for worker, asker in askers.items():
            asker.join(max(deadline - time.monotonic(), 0))
            if asker.is_alive():
                _log.warning("warning: the worker %s gets no cases until it answers.", worker)

    def _note_release(self, worker: str, release: str) -> None:
        self._releases[worker] = release
        if release != own_release():
            self._refusal = (
                f"the worker {worker} has {release}, and the client {own_release()}; install the "
                "same release on every machine, and restart its workers"
            )

    def _why_idle(self) -> str:
        if self._client.status != "running":
            return f"the scheduler at {self._address} has gone; start it and run again"
        return self._refusal or "no workers answer; start 'dask worker' and run again"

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
