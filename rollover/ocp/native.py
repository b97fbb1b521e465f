"""Compiles CasADi functions to machine code, cached per user. Optional: all works without it."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from pathlib import Path

import casadi as ca

from rollover.moved import forward_old_names
from rollover.ocp.cache import cache_folder, fetch, key_of, store
from rollover.ocp.compiler import compiler_command

# No contraction into fused multiply-adds: compiled and interpreted runs then give the same digits.
_FLAGS = ("-O1", "-ffp-contract=off", "-fno-math-errno", "-fPIC", "-shared")

Derive = Callable[[ca.Function], list[ca.Function]]


def compiled(function: ca.Function, names: list[str], derive: Derive) -> list[ca.Function]:
    """The functions `derive(function)`, called `names`, as machine code where that is possible.

    The cache key is the content of `function`, so a hit skips `derive` as well.
    """
    if os.environ.get("ROLLOVER_COMPILE", "").lower() in ("0", "no", "off", "false"):
        return derive(function)
    key = key_of(function, _FLAGS, os.environ.get("CC", ""))
    suffix = ".dll" if sys.platform == "win32" else ".so"
    libraries = {name: cache_folder() / f"{name}-{key}{suffix}" for name in names}
    loaded = _load(libraries)
    if loaded:
        return loaded
    functions = derive(function)
    return (_compile(functions, libraries) and _load(libraries)) or functions


def _load(libraries: dict[str, Path]) -> list[ca.Function]:
    try:
        if all(map(fetch, libraries.values())):
            return [ca.external(name, str(path)) for name, path in libraries.items()]
    except RuntimeError:
        pass
    return []


def _compile(functions: list[ca.Function], libraries: dict[str, Path]) -> bool:
    import subprocess
    import tempfile

    compiler = compiler_command()
    if compiler is None:
        return False
    jobs = []
    try:
        cache_folder().mkdir(parents=True, exist_ok=True, mode=0o700)
        with tempfile.TemporaryDirectory(dir=cache_folder()) as scratch:
            for function in functions:
                name = function.name()
                generator = ca.CodeGenerator(name)
                generator.add(function)
                Path(scratch, f"{name}.c").write_text(generator.dump())
                command = [*compiler, *_FLAGS, f"{name}.c", "-o", f"{name}.out", "-lm"]
                quiet = subprocess.DEVNULL
                jobs.append(
                    subprocess.Popen(command, cwd=scratch, stdin=quiet, stdout=quiet, stderr=quiet)
                )
            if any(job.wait() for job in jobs):
                return False
            for name, target in libraries.items():
                store(target, Path(scratch, f"{name}.out").read_bytes())
    except OSError:
        return False
    finally:
        for job in jobs:
            job.kill()
            job.wait()
    return True


forward_old_names(__name__)
