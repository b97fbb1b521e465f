"""Compiles CasADi functions to machine code, cached per user. Optional: all works without it."""

from __future__ import annotations

import logging
import os
import sys
import threading
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import casadi as ca

from rollover.moved import forward_old_names
from rollover.ocp.cache import cache_folder, fetch, key_of, store
from rollover.ocp.compiler import compiler_command
from rollover.ocp.work_clock import off_the_clock

# No contraction into fused multiply-adds: compiled and interpreted runs then give the same digits.
_FLAGS = ("-O1", "-ffp-contract=off", "-fno-math-errno", "-fPIC", "-shared")
_SLOW_BUILD = 15.0  # s

Derive = Callable[[ca.Function], list[ca.Function]]


def compiled(
    function: ca.Function, names: list[str], derive: Derive, *settings: object
) -> list[ca.Function]:
    """The functions `derive(function)`, called `names`, as machine code where that is possible.

    The cache key is the content of `function` and the `settings`, so a hit skips `derive` as well.
    """
    if not may_compile():
        return derive(function)
    key = key_of(function, _FLAGS, os.environ.get("CC", ""), *settings)
    libraries = {name: library_path(name, key) for name in names}
    loaded = _load(libraries)
    if loaded:
        return loaded
    functions = derive(function)
    if compiler_command():
        sources = {libraries[item.name()]: _c_source(item) for item in functions}
        loaded = _load(libraries) if build_libraries(sources, _FLAGS) else []
    return loaded or functions


def may_compile() -> bool:
    return os.environ.get("ROLLOVER_COMPILE", "").lower() not in ("0", "no", "off", "false")


def library_path(name: str, key: str) -> Path:
    return cache_folder() / f"{name}-{key}{'.dll' if sys.platform == 'win32' else '.so'}"


@off_the_clock()
def build_libraries(sources: dict[Path, str], flags: Sequence[str]) -> bool:
    """Compile each text into the cache, all at once. False if that cannot be done."""
    import subprocess
    import tempfile

    compiler, jobs, quiet = compiler_command(), [], subprocess.DEVNULL
    if compiler is None:
        return _without_compiler(named) if (named := os.environ.get("CC", "").strip()) else False
    notice = threading.Timer(_SLOW_BUILD, _say, ["Compiling, which is slow only the first time."])
    try:
        notice.start()
        cache_folder().mkdir(parents=True, exist_ok=True, mode=0o700)
        with tempfile.TemporaryDirectory(dir=cache_folder()) as scratch:
            for index, text in enumerate(sources.values()):
                Path(scratch, f"{index}.c").write_text(text, encoding="utf-8")
                command = [*compiler, *flags, f"{index}.c", "-o", f"{index}.out", "-lm"]
                jobs.append(
                    subprocess.Popen(command, cwd=scratch, stdin=quiet, stdout=quiet, stderr=quiet)
                )
            if any(job.wait() for job in jobs):
                return _without_compiler(" ".join(compiler))
            for index, target in enumerate(sources):
                store(target, Path(scratch, f"{index}.out").read_bytes())
    except OSError:
        return False
    finally:
        notice.cancel()
        for job in jobs:
            job.kill()
            job.wait()
    return True


def _without_compiler(command: str) -> bool:
    _say(
        f"warning: The C compiler '{command}' does not work, so this runs more slowly. Name "
        "another in the CC variable, or set ROLLOVER_COMPILE=off."
    )
    return False


@cache
def _say(message: str) -> None:
    """Once in a process."""
    logging.getLogger(__name__).warning("%s", message)


def _c_source(function: ca.Function) -> str:
    generator = ca.CodeGenerator(function.name())
    generator.add(function)
    return str(generator.dump())


def _load(libraries: dict[str, Path]) -> list[ca.Function]:
    try:
        if all(map(fetch, libraries.values())):
            return [ca.external(name, str(path)) for name, path in libraries.items()]
    except RuntimeError:
        pass
    return []


forward_old_names(__name__)
