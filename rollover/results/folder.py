"""Writes a set of files into a folder, all or none, and one writer at a time.

The new files are staged in the folder, and then a plan is written beside them. From that moment the
write can be finished by whoever locks the folder next.
"""

from __future__ import annotations

import json
import math
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from rollover.datatypes import Data
from rollover.errors import InputError, OutputError
from rollover.ocp.interrupts import deferred_interrupt

SUMMARY = "summary.json"
_EXPORTED = ("result.mat", "animation.gif")  # added to a result later, and stale without it
STAGING_PREFIX = ".rollover-writing-"
_LOCK, _PLAN = ".rollover-lock", "plan.json"
_LONGEST_WAIT = 120.0  # s

Files = dict[str, bytes]


def strict_json(data: Data) -> str:
    """NaN and infinity become null."""

    def finite(value: Data) -> Data:
        if isinstance(value, dict):
            return {key: finite(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [finite(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(finite(data), indent=2, allow_nan=False) + "\n"


def with_summary(files: Files, summary: Mapping[str, object]) -> Files:
    """Adds `summary.json`, which lists the files so that a later result can replace just those."""
    return files | {SUMMARY: strict_json({**summary, "files": list(files)}).encode()}


def earlier_summary(folder: Path) -> dict[str, Data] | None:
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    return summary if isinstance(summary, dict) and "format_version" in summary else None


def check_writable(folder: Path) -> None:
    """Fail before a long run rather than after it."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError(f"{existing}: this is not a folder; choose another --out")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{existing}: no right to write here; choose another --out")


def write_result(folder: Path, files: Files) -> None:
    """Replace the earlier result in a folder. Any other file there stays as it is."""
    with _writing(folder):
        earlier = earlier_summary(folder)
        listed = earlier.get("files") if earlier else None
        owned = [SUMMARY, *_EXPORTED, *_plain_names(listed)] if earlier else []
        for name in files:
            if name not in owned and os.path.lexists(folder / name):
                raise OutputError(
                    f"{folder / name}: not part of an earlier result, so it is left as it is; "
                    "choose another --out"
                )
        _replace(folder, files, owned)


def write_files(folder: Path, files: Files, remove: Iterable[str] = ()) -> None:
    """Every file is complete on disk before the first one takes its place."""
    with _writing(folder):
        _replace(folder, files, list(remove))


@contextmanager
def reading(folder: Path) -> Iterator[None]:
    """Keeps writers out. A folder that cannot be written has none, and is read as it is."""
    with ExitStack() as stack:
        if folder.is_dir():
            with suppress(OSError):
                stack.enter_context(_locked(folder))
        yield


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    check_writable(folder)
    is_new = not folder.is_dir()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _locked(folder):
            yield
    except OSError as error:
        if is_new:
            with suppress(OSError):
                folder.rmdir()
        raise OutputError(
            f"{folder}: cannot write here ({error.strerror or error}); nothing was changed. Free "
            "some space, close any program that has these files open, or choose another --out"
        ) from None


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Alone in the folder, with any write that was killed there finished or dropped."""
    from filelock import FileLock  # slow to import, and only needed here

    with FileLock(folder / _LOCK, timeout=_LONGEST_WAIT, poll_interval=0.01):
        try:
            for staging in folder.glob(f"{STAGING_PREFIX}*"):
                if (staging / _PLAN).is_file():
                    _carry_out(folder, staging, [])
                _discard(staging)
            yield
        finally:
            # While it is held, so that a waiting writer sees that its file is gone.
            with suppress(OSError):
                (folder / _LOCK).unlink()


def _plain_names(names: Data) -> list[str]:
    listed = names if isinstance(names, list) else []
    return [name for name in listed if isinstance(name, str) and Path(name).name == name]


def _replace(folder: Path, files: Files, remove: list[str]) -> None:
    staging, done = folder / f"{STAGING_PREFIX}{os.urandom(6).hex()}", list[tuple[Path, Path]]()
    is_half_done = False
    try:
        (staging / "new").mkdir(parents=True)
        for name, content in files.items():
            (staging / "new" / name).write_bytes(content)
        (staging / "draft").write_bytes(json.dumps([n for n in remove if n not in files]).encode())
        with deferred_interrupt():
            os.replace(staging / "draft", staging / _PLAN)
            try:
                _carry_out(folder, staging, done)
            except OSError as error:
                if not (is_half_done := not _undone(done)):
                    raise
                raise OutputError(
                    f"{folder}: the write stopped halfway ({error.strerror or error}). Close any "
                    "program that has these files open; the next use of the folder finishes it"
                ) from None
    finally:
        if not is_half_done:  # else it has the only copies of some files
            _discard(staging)


def _undone(moves: list[tuple[Path, Path]]) -> bool:
    try:
        for source, target in reversed(moves):
            os.replace(target, source)
    except OSError:
        return False
    return True


def _carry_out(folder: Path, staging: Path, done: list[tuple[Path, Path]]) -> None:
    """What is left of a plan. The summary leaves first and arrives last."""
    waiting = sorted(os.listdir(staging / "new"), key=lambda name: name == SUMMARY)
    stale = _plain_names(json.loads((staging / _PLAN).read_bytes()))
    leaving = [name for name in [*waiting[::-1], *stale] if (folder / name).is_file()]
    moves = [(folder / name, staging / f"old-{name}") for name in dict.fromkeys(leaving)]
    for move in moves + [(staging / "new" / name, folder / name) for name in waiting]:
        os.replace(*move)
        done.append(move)


def _discard(staging: Path) -> None:
    """The plan goes first, since it must not outlive the files that it is about."""
    with suppress(OSError):
        (staging / _PLAN).unlink()
    shutil.rmtree(staging, ignore_errors=True)
