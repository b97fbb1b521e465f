"""The per-user cache. Deleting it, or being unable to write it, only costs time."""

from __future__ import annotations

import contextlib
import hashlib
import os
import platform
import sys
import zlib
from collections.abc import Callable
from pathlib import Path

import casadi as ca
from platformdirs import user_cache_path

_RECIPE = "4"  # raise when the same inputs would now be built into something else
_MOST_SOLVERS = 12


def cache_folder() -> Path:
    """`ROLLOVER_CACHE`, or else `rollover` in the user's cache folder."""
    if os.environ.get("ROLLOVER_CACHE"):
        return Path(os.environ["ROLLOVER_CACHE"]).absolute()
    return user_cache_path("rollover", appauthor=False, opinion=False).absolute()


def key_of(source: ca.Function | str, *more: object) -> str:
    """From the content of a function or a text, and all else that a built file depends on."""
    content = source if isinstance(source, str) else source.serialize()
    identity = (content, ca.__version__, sys.platform, platform.machine(), _RECIPE)
    return hashlib.sha256(repr((identity, more)).encode()).hexdigest()[:24]


def store(path: Path, content: bytes) -> None:
    """Atomic, so processes can share the cache. A checksum follows the content."""
    partial = path.with_name(f"{path.name}.{os.urandom(6).hex()}.partial")
    try:
        partial.write_bytes(content + zlib.crc32(content).to_bytes(4))
        os.replace(partial, path)
    except PermissionError:  # Windows keeps a library that another process has built and loaded
        if fetch(path) is None:
            raise
    finally:
        partial.unlink(missing_ok=True)


def fetch(path: Path) -> bytes | None:
    """None if the file is missing or damaged. Loading a truncated library kills the process."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    whole = len(content) > 4 and zlib.crc32(content[:-4]).to_bytes(4) == content[-4:]
    return content[:-4] if whole else None


def cached_solver(key: str, build: Callable[[], ca.Function]) -> ca.Function:
    """For a solver that is slower to set up than to load. They are large, so few are kept."""
    path = cache_folder() / f"solver-{key}.casadi"
    if content := fetch(path):
        with contextlib.suppress(RuntimeError):
            return ca.Function.deserialize(content.decode())
    solver = build()
    with contextlib.suppress(OSError):
        store(path, solver.serialize().encode())
        for old in sorted(path.parent.glob("solver-*"), key=os.path.getmtime)[:-_MOST_SOLVERS]:
            old.unlink()
    return solver
