"""What a user added to an Opti, in a form that can be pickled. The Opti itself cannot."""

from __future__ import annotations

from typing import NamedTuple

import casadi as ca
import numpy as np

from rollover.datatypes import Array, Data
from rollover.ocp.opti_derivatives import with_symbols_for
from rollover.ocp.opti_rows import OWN_CONSTRAINTS
from rollover.ocp.solver_choice import SolverChoice
from rollover.ocp.transcribed_opti import TranscribedOpti


class _Symbol(NamedTuple):
    is_variable: bool
    value: ca.DM
    is_integer: bool


class OptiRecipe(NamedTuple):
    """`function` gives the objective and the added constraints.

    Its arguments are the symbols, ours first, and then the parts that `inner` names.
    """

    function: ca.Function
    symbols: list[_Symbol]
    inner: list[str | None]
    notes: list[dict[str, Data]]
    row_scales: list[ca.DM]
    x_scaling: tuple[Array, Array]
    objective_scale: float
    choice: SolverChoice | None
    revision: int
    has_users_start: bool

    @classmethod
    def of(cls, opti: TranscribedOpti) -> OptiRecipe:
        shared, _ = opti.shared, opti.rows
        constraints = shared.constraints()[OWN_CONSTRAINTS:]
        values = {
            symbol.name(): _Symbol(
                kind == ca.OPTI_VAR,
                value,
                kind == ca.OPTI_VAR and shared.get_meta(symbol).domain == ca.OPTI_DOMAIN_INTEGER,
            )
            for kind in (ca.OPTI_VAR, ca.OPTI_PAR)
            for symbol, value in zip(
                shared.active_symvar(kind), shared.active_values(kind), strict=True
            )
        }
        symbols = [symbol for symbol in shared.symvar() if symbol.name() in values]
        results, inner = with_symbols_for(
            [shared.objective(), *constraints], list(opti.inner.values())
        )
        return cls(
            ca.Function("added", symbols + inner, results),
            [values[symbol.name()] for symbol in symbols],
            list(opti.inner),
            [shared.user_dict(constraint) for constraint in constraints],
            # A two-sided constraint has its scales twice.
            [
                ca.vec(shared.get_meta_con(item).linear_scale)[: item.numel()]
                for item in constraints
            ],
            (opti.rows.x_scale, opti.rows.x_offset),
            opti.f_linear_scale,
            opti.choice if opti.has_users_solver else None,
            opti.revision,
            opti.has_users_start,
        )

    def restore(self, opti: TranscribedOpti) -> None:
        """Onto a new Opti of the same transcription."""
        symbols = [opti.unknowns, opti.data, opti.box, opti.limits]
        for is_variable, value, _ in self.symbols[len(symbols) :]:
            symbols.append((opti.variable if is_variable else opti.parameter)(value.sparsity()))
        variables = [
            symbol for symbol, saved in zip(symbols, self.symbols, strict=True) if saved.is_variable
        ]
        ends = np.cumsum([variable.nnz() for variable in variables])
        for variable, start, end in zip(variables[1:], ends, ends[1:], strict=False):
            scaling = (ca.DM(variable.sparsity(), part[start:end]) for part in self.x_scaling)
            opti.set_linear_scale(variable, *scaling)
        for symbol, (is_variable, value, is_integer) in zip(symbols, self.symbols, strict=True):
            if is_variable:
                opti.set_domain(symbol, "integer" if is_integer else "real")
            if value.is_regular():
                (opti.set_initial if is_variable else opti.set_value)(symbol, value)
        inner = [opti.inner[None] if name is None else opti.signal(name) for name in self.inner]
        objective, *constraints = self.function.call(symbols + inner, True, False)
        opti.minimize(objective, self.objective_scale)
        for constraint, notes, scale in zip(constraints, self.notes, self.row_scales, strict=True):
            opti.subject_to(
                constraint, scale.reshape(constraint.shape), {"stacktrace": notes["stacktrace"]}
            )
        if self.choice:
            opti.solver(*self.choice)
        opti.revision, opti.has_users_start = self.revision, self.has_users_start
