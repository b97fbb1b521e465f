"""Keeps CasADi's own OpenBLAS to one thread. Its others only spin, on vectors this short."""

from __future__ import annotations

import ctypes
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

import casadi as ca


@cache
def use_one_thread() -> None:
    """NumPy's BLAS is another library, and is left alone. So is a user's own setting."""
    if "OPENBLAS_NUM_THREADS" in os.environ:
        return
    # The wheels hold copies of it under several names, and IPOPT is linked to this one.
    for name in ("so.0", "0.dylib", "dll"):
        with suppress(OSError, AttributeError):
            path = Path(ca.__file__).with_name(f"libcasadi-tp-openblas.{name}")
            ctypes.CDLL(str(path)).openblas_set_num_threads(1)
