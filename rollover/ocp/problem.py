"""A continuous-time optimal control problem: the paper's problem (1)."""

from __future__ import annotations

from dataclasses import dataclass, field
from math import inf
from typing import Literal

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike, NDArray

from rollover.datatypes import Array, Expression

Kind = Literal["state", "control", "algebraic", "parameter"]
Where = Literal["path", "start", "end"]
Bounds = dict[str, tuple[ArrayLike, ArrayLike]]


@dataclass(frozen=True)
class Variable:
    """An unknown. The solver works with `symbol / scale`."""

    name: str
    kind: Kind
    symbol: ca.SX
    lower: float = -inf
    upper: float = inf
    scale: float = 1.0
    initial: float | None = None
    guess: float = 0.0
    rate_weight: float | None = None


@dataclass(frozen=True)
class Constraint:
    """`lower <= expression <= upper` on every node, or on the first or last alone."""

    name: str
    expression: ca.SX
    lower: float
    upper: float
    where: Where


@dataclass(frozen=True)
class Instance:
    """The numbers of one solve. Changing them needs no rebuild.

    `values` holds each constant and profile. `bounds`, `initial` and `rate_weights` replace what
    was declared under that name; a bound is a number or one number a node. `defects` (states by
    steps) is what each step of the scheme must leave over, zero by default.
    """

    duration: float
    values: dict[str, ArrayLike] = field(default_factory=dict)
    bounds: Bounds = field(default_factory=dict)
    initial: dict[str, float] = field(default_factory=dict)
    rate_weights: dict[str, float] = field(default_factory=dict)
    defects: Array | None = None
    objective_scale: float = 1.0


class OptimalControlProblem:
    """Declares variables, dynamics, constraints and costs as scalar CasADi expressions."""

    def __init__(self) -> None:
        self.time = ca.SX.sym("time")
        self.variables: list[Variable] = []
        self.constraints: list[Constraint] = []
        self.rates: dict[str, ca.SX] = {}
        self.constants: dict[str, ca.SX] = {}
        self.profiles: dict[str, ca.SX] = {}
        self.outputs: dict[str, ca.SX] = {}
        self.running_cost = ca.SX(0)
        self.final_cost = ca.SX(0)

    def state(
        self,
        name: str,
        initial: float | None = None,
        lower: float = -inf,
        upper: float = inf,
        scale: float = 1.0,
    ) -> ca.SX:
        """A differential state; free at the start unless `initial` is given."""
        symbol = ca.SX.sym(name)
        return self._add(
            Variable(name, "state", symbol, lower, upper, scale, initial, initial or 0.0)
        )

    def control(
        self,
        name: str,
        lower: float = -inf,
        upper: float = inf,
        scale: float = 1.0,
        rate_weight: float | None = None,
    ) -> ca.SX:
        """A control, linear between nodes. `rate_weight` multiplies the integral of its rate²."""
        symbol = ca.SX.sym(name)
        return self._add(
            Variable(name, "control", symbol, lower, upper, scale, rate_weight=rate_weight)
        )

    def algebraic(
        self,
        name: str,
        lower: float = -inf,
        upper: float = inf,
        scale: float = 1.0,
        guess: float = 0.0,
    ) -> ca.SX:
        """A variable on every node that path constraints determine."""
        symbol = ca.SX.sym(name)
        return self._add(Variable(name, "algebraic", symbol, lower, upper, scale, guess=guess))

    def parameter(
        self, name: str, lower: float = -inf, upper: float = inf, scale: float = 1.0
    ) -> ca.SX:
        """One unknown for the whole horizon. Each node has a copy, which keeps the NLP banded."""
        return self._add(Variable(name, "parameter", ca.SX.sym(name), lower, upper, scale))

    def constant(self, name: str, size: int = 1) -> ca.SX:
        """Known numbers that an `Instance` supplies."""
        self.constants[name] = ca.SX.sym(name, size)
        return self.constants[name]

    def profile(self, name: str) -> ca.SX:
        """A known function of time that an `Instance` supplies, one value a node."""
        self.profiles[name] = ca.SX.sym(name)
        return self.profiles[name]

    def set_rate(self, state: ca.SX, rate: Expression) -> None:
        """Declare `d state / dt = rate`."""
        self.rates[state.name()] = ca.SX(rate)

    def subject_to(
        self,
        name: str,
        expression: Expression,
        lower: float = -inf,
        upper: float = inf,
        where: Where = "path",
    ) -> None:
        """Bound an expression. Equal bounds make an equality."""
        self._claim(name)
        self.constraints.append(Constraint(name, ca.SX(expression), lower, upper, where))

    def minimize(self, running: Expression = 0, final: Expression = 0) -> None:
        """Minimise the integral of `running` plus `final` at the end."""
        self.running_cost, self.final_cost = ca.SX(running), ca.SX(final)

    def output(self, name: str, expression: Expression) -> None:
        """Name an expression, so that it can be read on every node."""
        self.outputs[name] = ca.SX(expression)

    def rows_of(self, kind: Kind) -> NDArray[np.intp]:
        """Where the variables of one kind stand among all variables."""
        return np.flatnonzero([variable.kind == kind for variable in self.variables])

    def _add(self, variable: Variable) -> ca.SX:
        self._claim(variable.name)
        self.variables.append(variable)
        self.output(variable.name, variable.symbol)
        return variable.symbol

    def _claim(self, name: str) -> None:
        taken = [v.name for v in self.variables] + [c.name for c in self.constraints]
        if name in taken:
            raise ValueError(f"'{name}' is declared twice; give each item its own name")
