"""Writes a set of files into a folder, all or none."""

from __future__ import annotations

import json
import math
import os
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

from rollover.datatypes import Data
from rollover.errors import InputError, OutputError
from rollover.ocp.interrupts import deferred_interrupt

SUMMARY = "summary.json"
_EXPORTED = ("result.mat", "animation.gif")  # added to a result later, and stale without it
STAGING_PREFIX = ".rollover-writing-"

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
    earlier = earlier_summary(folder)
    listed = earlier.get("files") if earlier else None
    owned = [SUMMARY, *_EXPORTED, *(listed if isinstance(listed, list) else [])] if earlier else []
    owned = [name for name in owned if isinstance(name, str) and Path(name).name == name]
    for name in files:
        if name not in owned and os.path.lexists(folder / name):
            raise OutputError(
                f"{folder / name}: not part of an earlier result, so it is left as it is; "
                "choose another --out"
            )
    write_files(folder, files, remove=owned)


def write_files(folder: Path, files: Files, remove: Iterable[str] = ()) -> None:
    """Every file is complete on disk before the first one takes its place."""
    check_writable(folder)
    exists = folder.is_dir()
    staging = (folder if exists else folder.parent) / f"{STAGING_PREFIX}{os.urandom(6).hex()}"
    try:
        (staging / "new").mkdir(parents=True)
        for name, content in files.items():
            (staging / "new" / name).write_bytes(content)
        with deferred_interrupt():
            if exists:
                _swap(folder, staging, list(files), list(remove))
            else:
                os.replace(staging / "new", folder)
    except OSError as error:
        raise OutputError(
            f"{folder}: cannot write here ({error.strerror or error}); nothing was changed. Free "
            "some space, close any program that has these files open, or choose another --out"
        ) from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _swap(folder: Path, staging: Path, new: list[str], old: list[str]) -> None:
    """The summary leaves first and arrives last, so a folder that has one is whole."""
    leaving = sorted({*old, *new}, key=lambda name: name != SUMMARY)
    moves = [(folder / n, staging / f"old-{n}") for n in leaving if (folder / n).is_file()]
    moves += [(staging / "new" / n, folder / n) for n in sorted(new, key=lambda n: n == SUMMARY)]
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            os.replace(source, target)
            done.append((source, target))
    except OSError:
        for source, target in reversed(done):
            os.replace(target, source)
        raise
