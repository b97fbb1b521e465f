"""One lock for the process, so that runs in threads take turns.

CasADi's integrators and solvers, and Matplotlib's settings, must not serve two threads at once.
A whole run holds the lock, so that its time limit does not count the time that it waits.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")
_lock = threading.RLock()


@contextmanager
def own_turn() -> Iterator[None]:
    with _lock:
        yield


def exclusive(function: Callable[_Arguments, _Answer]) -> Callable[_Arguments, _Answer]:
    @wraps(function)
    def in_turn(*arguments: _Arguments.args, **keys: _Arguments.kwargs) -> _Answer:
        with _lock:
            return function(*arguments, **keys)

    return in_turn


def _renew_lock() -> None:
    """The thread that holds it does not exist in a forked child."""
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)
