"""What runs on a Dask worker: each job in a child, since a Dask thread cannot be stopped."""

from __future__ import annotations

import pickle
import threading
from collections.abc import Callable
from typing import Any

from rollover.parallel.release import own_release, release_reporter
from rollover.parallel.worker import Worker

_START_SECONDS = 60.0
_on_this_thread = threading.local()


def checked_runner() -> Callable[[bytes, float, str], tuple[str, str, Any]]:
    """A function that gives the worker's address and release, and an answer if that is `wanted`.

    It is nested, and the job comes as bytes, so that a worker of any release can run the check.
    """
    release = release_reporter()

    def run(job: bytes, timeout: float, wanted: str) -> tuple[str, str, Any]:
        import importlib

        address, found = importlib.import_module("distributed").get_worker().address, release()
        if found != wanted:
            return address, found, None
        side = importlib.import_module("rollover.parallel.dask_side")
        return address, found, side.in_child(job, timeout, wanted)

    return run


def in_child(job: bytes, timeout: float, release: str) -> Any:
    if not hasattr(_on_this_thread, "worker"):
        _on_this_thread.worker = Worker()
    child = _on_this_thread.worker
    if child.call(_loaded_release, None, _START_SECONDS) != release:  # updated since it started
        child.stop()
        child.call(_loaded_release, None, _START_SECONDS)
    return child.call(_unpickled_call, job, timeout)


def _loaded_release(_: None) -> str:
    """The first call fixes the answer, so it is the child's first job."""
    return own_release()


def _unpickled_call(job: bytes) -> Any:
    function, item = pickle.loads(job)
    return function(item)
