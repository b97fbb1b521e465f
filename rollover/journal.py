"""Locks a folder, and finishes a write that was killed there.

A writer stages its files in the folder, and then writes a plan beside them. From that moment the
write can be finished by whoever locks the folder next.
"""

from __future__ import annotations

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

SUMMARY, PLAN = "summary.json", "plan.json"
STAGING_PREFIX = ".rollover-writing-"
_LOCK = ".rollover-lock"
_LONGEST_WAIT = 120.0  # s


@contextmanager
def reading(folder: Path) -> Iterator[None]:
    """Keeps writers out. A folder that cannot be written has none, and is read as it is."""
    with ExitStack() as stack:
        if folder.is_dir():
            with suppress(OSError):
                stack.enter_context(locked(folder))
        yield


def finish_killed_write(folder: Path) -> None:
    """For a reader of one file, which needs no lock otherwise."""
    with suppress(OSError, ValueError):
        if any(folder.glob(f"{STAGING_PREFIX}*/{PLAN}")):
            with locked(folder):
                pass


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Alone in the folder, with any write that was killed there finished or dropped."""
    from filelock import FileLock  # slow to import, and only needed here

    with FileLock(folder / _LOCK, timeout=_LONGEST_WAIT, poll_interval=0.01):
        try:
            for staging in folder.glob(f"{STAGING_PREFIX}*"):
                if (staging / PLAN).is_file():
                    carry_out(folder, staging, [])
                discard(staging)
            yield
        finally:
            # While it is held, so that a waiting writer sees that its file is gone.
            with suppress(OSError):
                (folder / _LOCK).unlink()


def plain_names(names: object) -> list[str]:
    listed = names if isinstance(names, list) else []
    return [name for name in listed if isinstance(name, str) and Path(name).name == name]


def carry_out(folder: Path, staging: Path, done: list[tuple[Path, Path]]) -> None:
    """What is left of a plan. The summary leaves first and arrives last."""
    waiting = sorted(os.listdir(staging / "new"), key=lambda name: name == SUMMARY)
    stale = plain_names(json.loads((staging / PLAN).read_bytes()))
    leaving = [name for name in [*waiting[::-1], *stale] if (folder / name).is_file()]
    moves = [(folder / name, staging / f"old-{name}") for name in dict.fromkeys(leaving)]
    for move in moves + [(staging / "new" / name, folder / name) for name in waiting]:
        os.replace(*move)
        done.append(move)


def discard(staging: Path) -> None:
    """The plan goes first, since it must not outlive the files that it is about."""
    with suppress(OSError):
        (staging / PLAN).unlink()
    shutil.rmtree(staging, ignore_errors=True)
