"""Tells whether another machine runs this very release."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache


def release_reporter() -> Callable[[], str]:
    """A function that gives the version and a digest of the source.

    It is nested and imports for itself, so it travels by value to a worker of any release, or none.
    """

    def release() -> str:
        import hashlib
        import importlib
        import pathlib

        try:
            rollover = importlib.import_module("rollover")
        except Exception as error:
            return f"no rollover that works ({error!r})"
        root, digest = pathlib.Path(str(rollover.__file__)).parent, hashlib.sha256()
        sources = [path for path in root.rglob("*") if path.suffix in (".py", ".c", ".h")]
        for name in sorted(path.relative_to(root).as_posix() for path in sources):
            digest.update((root / name).read_bytes().replace(b"\r\n", b"\n"))
        return f"rollover {rollover.__version__} ({digest.hexdigest()[:8]})"

    return release


@cache
def own_release() -> str:
    return release_reporter()()
