"""The clock of time limits. It stands still while code is compiled, which happens only once."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager

_paused_seconds = [0.0]


def work_time() -> float:
    """`time.monotonic()`, less the time that this process has spent compiling."""
    return time.monotonic() - _paused_seconds[0]


@contextmanager
def off_the_clock() -> Iterator[None]:
    began = time.monotonic()
    try:
        yield
    finally:
        _paused_seconds[0] += time.monotonic() - began
