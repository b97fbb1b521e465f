"""Compiles CasADi functions to machine code, cached per user. Optional: all works without it."""

from __future__ import annotations

import ctypes
import logging
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import casadi as ca

from rollover.moved import forward_old_names
from rollover.ocp.cache import cache_folder, fetch, key_of, store
from rollover.ocp.compiler import compiler_commands
from rollover.ocp.work_clock import off_the_clock

# No contraction into fused multiply-adds: compiled and interpreted runs then give the same digits.
_FLAGS = ("-O1", "-ffp-contract=off", "-fno-math-errno", "-fPIC", "-shared")
_SLOW_BUILD = 15.0  # s

_PROBE = "#include <math.h>\ndouble probe(double x) { return sin(x); }\n"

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
    if working_compiler():
        sources = {libraries[item.name()]: _c_source(item) for item in functions}
        loaded = _load(libraries) if build_libraries(sources, _FLAGS) else []
    return loaded or functions


def may_compile() -> bool:
    return os.environ.get("ROLLOVER_COMPILE", "").lower() not in ("0", "no", "off", "false")


def library_path(name: str, key: str) -> Path:
    return cache_folder() / f"{name}-{key}{'.dll' if sys.platform == 'win32' else '.so'}"


def working_compiler() -> tuple[str, ...] | None:
    """The first whose library also loads. A compiler that fails gets a warning, once."""
    if not (commands := compiler_commands()) and (named := os.environ.get("CC", "").strip()):
        _say_slow(f"The C compiler '{named}' does not work")
    return _first_that_works(tuple(map(tuple, commands)), cache_folder())


@cache
def _first_that_works(
    commands: tuple[tuple[str, ...], ...], folder: Path
) -> tuple[str, ...] | None:
    faults = []
    for command in commands:
        try:
            with _built(command, [_PROBE], _FLAGS) as outputs:
                if not outputs:
                    faults.append(f"The C compiler '{' '.join(command)}' does not work")
                elif reason := load_error(outputs[0]):
                    faults.append(
                        f"What '{' '.join(command)}' builds in {folder} does not load ({reason})"
                    )
                else:
                    return command
        except OSError:  # the cache cannot be written, which only costs time
            return None
    if faults:
        _say_slow(faults[0])
    return None


def load_error(path: Path) -> str | None:
    try:
        ctypes.CDLL(str(path))
    except OSError as error:
        return str(error).removeprefix(f"{path}: ")
    return None


def build_libraries(sources: dict[Path, str], flags: Sequence[str]) -> bool:
    """Compile each text into the cache, all at once. False if that cannot be done."""
    if (compiler := working_compiler()) is None:
        return False
    try:
        with _built(compiler, list(sources.values()), flags) as outputs:
            for target, output in zip(sources, outputs, strict=False):
                store(target, output.read_bytes())
    except OSError:
        return False
    if reason := next(filter(None, map(load_error, sources)), None) if outputs else "it fails":
        _say_slow(f"The C compiler '{' '.join(compiler)}' does not work here ({reason})")
    return not reason


@contextmanager
def _built(compiler: Sequence[str], texts: list[str], flags: Sequence[str]) -> Iterator[list[Path]]:
    """The library of each text in a scratch folder of the cache, or none if the compiler fails."""
    import subprocess
    import tempfile

    jobs, quiet = [], subprocess.DEVNULL
    notice = threading.Timer(_SLOW_BUILD, _say, ["Compiling, which is slow only the first time."])
    cache_folder().mkdir(parents=True, exist_ok=True, mode=0o700)
    # Windows cannot delete a library that has been loaded.
    with (
        tempfile.TemporaryDirectory(dir=cache_folder(), ignore_cleanup_errors=True) as scratch,
        off_the_clock(),
    ):
        try:
            notice.start()
            for index, text in enumerate(texts):
                Path(scratch, f"{index}.c").write_text(text, encoding="utf-8")
                command = [*compiler, *flags, f"{index}.c", "-o", f"{index}.out", "-lm"]
                jobs.append(
                    subprocess.Popen(command, cwd=scratch, stdin=quiet, stdout=quiet, stderr=quiet)
                )
            has_failed = any(job.wait() for job in jobs)
        finally:
            notice.cancel()
            for job in jobs:
                job.kill()
                job.wait()
        yield [] if has_failed else [Path(scratch, f"{index}.out") for index in range(len(texts))]


def _say_slow(cause: str) -> None:
    _say(
        f"warning: {cause}, so this runs more slowly. Name another compiler in the CC variable or "
        "another folder in ROLLOVER_CACHE, or set ROLLOVER_COMPILE=off."
    )


@cache
def _say(message: str) -> None:
    """Once in a process."""
    logging.getLogger(__name__).warning("%s", message)


def _c_source(function: ca.Function) -> str:
    # Or else each square and each absolute value would be a call through the library's table.
    generator = ca.CodeGenerator(function.name(), {"static_aux": True, "inline_aux": True})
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
