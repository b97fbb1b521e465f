"""Gives IPOPT our banded linear solver, where it can be compiled and the matrix suits it."""

from __future__ import annotations

import ctypes
import os
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import casadi as ca
import numpy as np

from rollover.ocp.cache import cache_folder, fetch, key_of
from rollover.ocp.derivatives import Oracle
from rollover.ocp.native import build_libraries, library_path, may_compile
from rollover.ocp.options import accepts
from rollover.ocp.settings import SolverOptions

SOURCE = Path(__file__).with_name("banded_ldl.c")
WIDEST_FRONT = 200  # past this, a dense front does more work than MUMPS's sparse ones
_FLAGS = ("-O3", "-fno-math-errno", "-fPIC", "-shared")
# NumPy's names for what the processor has, with the flags that use it.
_VECTOR_FLAGS = (
    ({"AVX512F", "X86_V4"}, ("-mavx512f", "-mfma", "-mprefer-vector-width=512")),
    ({"AVX2", "X86_V3"}, ("-mavx2", "-mfma")),
)
_OPTIONS = {
    "linear_solver": "ma27",
    "linear_system_scaling": "none",  # it equilibrates by itself
    "ma27_pivtol": 1e-4,
    "ma27_pivtolmax": 0.1,
    "ma27_la_init_factor": 2.0,
    "ma27_liw_init_factor": 2.0,
}


class _Library(NamedTuple):
    path: str
    code: ctypes.CDLL


def vector_flags() -> tuple[str, ...]:
    """They are part of the cache key, so machines that share a cache each get their own build."""
    simd = np.show_config(mode="dicts").get("SIMD Extensions", {})
    features = {*simd.get("baseline", ()), *simd.get("found", ())}
    return next((flags for names, flags in _VECTOR_FLAGS if names & features), ())


def library() -> _Library | None:
    return _library(cache_folder(), os.environ.get("CC", "")) if may_compile() else None


@lru_cache(maxsize=4)
def _library(folder: Path, compiler: str) -> _Library | None:
    """Once loaded here it stays loaded, whatever happens to its file."""
    source, flags = SOURCE.read_text(encoding="utf-8"), (*_FLAGS, *vector_flags())
    path = library_path("banded_ldl", key_of(source, flags, compiler))
    if not (fetch(path) or build_libraries({path: source}, flags)):
        return None
    try:
        found = _Library(str(path), ctypes.CDLL(str(path)))
    except OSError:
        return None
    return found if accepts("ipopt", _OPTIONS | {"hsllib": found.path}) else None


def linear_solver_options(oracle: Oracle, given: SolverOptions) -> SolverOptions:
    """Empty for MUMPS. `given` are the user's options, which may name a linear solver."""
    found = None if {"linear_solver", "hsllib"} & set(given) else library()
    if found is None or _front_width(found, oracle) > WIDEST_FRONT:
        return {}
    return _OPTIONS | {"hsllib": found.path}


def linear_solver_name(options: SolverOptions) -> str:
    is_ours = Path(options.get("hsllib", "")).name.startswith("banded_ldl")
    return "banded" if is_ours else str(options.get("linear_solver", "mumps"))


def _front_width(found: _Library, oracle: Oracle) -> int:
    """Of the matrix with the Hessian and the Jacobian. Bounds and slacks hardly add to it."""
    hessian = oracle.derivatives["nlp_hess_l"].sparsity_out(0)
    jacobian = oracle.derivatives["nlp_jac_g"].sparsity_out(1)
    whole = ca.vertcat(hessian, jacobian)
    columns = np.repeat(np.arange(whole.size2()), np.diff(whole.colind()))
    indices = [np.array(part, dtype=np.intc) + 1 for part in (whole.row(), columns)]
    pointers = [part.ctypes.data_as(ctypes.c_void_p) for part in indices]
    return int(found.code.banded_ldl_width(whole.size1(), whole.nnz(), *pointers, WIDEST_FRONT))
