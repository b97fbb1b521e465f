"""Compiles CasADi functions to machine code, cached per user. Optional: all works without it."""

from __future__ import annotations

import hashlib
import os
import platform
import shutil
import sys
from collections.abc import Callable
from pathlib import Path

import casadi as ca

# No contraction into fused multiply-adds: compiled and interpreted runs then give the same digits.
_FLAGS = ("-O1", "-ffp-contract=off", "-fno-math-errno", "-fPIC", "-shared")
_RECIPE = "1"  # raise when a `derive` callback changes what it builds from the same function

Derive = Callable[[ca.Function], list[ca.Function]]


def find_compiler() -> str | None:
    """The C compiler named by `CC`, or else the first usual one on the path."""
    names = [os.environ["CC"]] if os.environ.get("CC") else ["cc", "gcc", "clang"]
    return next(filter(None, map(shutil.which, names)), None)


def cache_folder() -> Path:
    """`ROLLOVER_CACHE`, or else `rollover` in the user's cache folder."""
    if os.environ.get("ROLLOVER_CACHE"):
        return Path(os.environ["ROLLOVER_CACHE"]).absolute()
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(base or os.path.expanduser("~/.cache")).absolute() / "rollover"


def compiled(function: ca.Function, names: list[str], derive: Derive) -> list[ca.Function]:
    """The functions `derive(function)`, called `names`, as machine code where that is possible.

    The cache key is the content of `function`, so a hit skips `derive` as well.
    """
    if os.environ.get("ROLLOVER_COMPILE", "").lower() in ("0", "no", "off", "false"):
        return derive(function)
    identity = (function.serialize(), ca.__version__, sys.platform, platform.machine(), _RECIPE)
    key = hashlib.sha256(repr((identity, _FLAGS)).encode()).hexdigest()[:24]
    suffix = ".dll" if sys.platform == "win32" else ".so"
    libraries = {name: cache_folder() / f"{name}-{key}{suffix}" for name in names}
    loaded = _load(libraries)
    if loaded:
        return loaded
    functions = derive(function)
    return (_compile(functions, libraries) and _load(libraries)) or functions


def _digest(library: Path) -> bytes:
    return hashlib.sha256(library.read_bytes()).digest()


def _is_whole(library: Path) -> bool:
    # Loading a truncated library kills the process, so each one ends with a digest of the rest.
    content = library.read_bytes()
    return hashlib.sha256(content[:-32]).digest() == content[-32:]


def _load(libraries: dict[str, Path]) -> list[ca.Function]:
    try:
        if all(map(_is_whole, libraries.values())):
            return [ca.external(name, str(path)) for name, path in libraries.items()]
    except (OSError, RuntimeError):
        pass
    return []


def _compile(functions: list[ca.Function], libraries: dict[str, Path]) -> bool:
    import subprocess
    import tempfile

    compiler = find_compiler()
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
                command = [compiler, *_FLAGS, f"{name}.c", "-o", f"{name}.out", "-lm"]
                quiet = subprocess.DEVNULL
                jobs.append(subprocess.Popen(command, cwd=scratch, stdout=quiet, stderr=quiet))
            if any([job.wait() for job in jobs]):
                return False
            for name, target in libraries.items():
                built = Path(scratch, f"{name}.out")
                built.write_bytes(built.read_bytes() + _digest(built))
                os.replace(built, target)  # atomic, so processes can share the cache
    except OSError:
        return False
    finally:
        for job in jobs:
            job.kill()
    return True
