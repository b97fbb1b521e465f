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

    Attributes
    ----------
    duration : float
        The length of the horizon.
    values : dict
        Each constant and profile.
    bounds : dict
        Replaces the bounds declared under a name. A bound is a number, or one for each node.
    initial, rate_weights : dict
        Replace the initial values and rate weights declared under those names.
    defects : numpy.ndarray or None
        The residual that each step of the scheme must have, states by steps; zero by default.
    objective_scale : float
        The solver sees the objective times this.

    Examples
    --------
    >>> from rollover.ocp.problem import Instance
    >>> Instance(duration=2, bounds={"u": (-0.5, 0.5)}).objective_scale
    1.0
    """

    duration: float
    values: dict[str, ArrayLike] = field(default_factory=dict)
    bounds: Bounds = field(default_factory=dict)
    initial: dict[str, float] = field(default_factory=dict)
    rate_weights: dict[str, float] = field(default_factory=dict)
    defects: Array | None = None
    objective_scale: float = 1.0


class OptimalControlProblem:
    """Declares an optimal control problem in scalar CasADi expressions. It knows no grid.

    Examples
    --------
    >>> from rollover.ocp.problem import OptimalControlProblem
    >>> ocp = OptimalControlProblem()
    >>> x, u = ocp.state("x", initial=1), ocp.control("u", -1, 1)
    >>> ocp.set_rate(x, u)
    >>> ocp.minimize(running=x**2 + u**2)
    >>> list(ocp.outputs)
    ['x', 'u']
    """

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
        """Declare a differential state.

        Parameters
        ----------
        name : str
            Unique in the problem.
        initial : float, optional
            Its value at the start, which is otherwise free.
        lower, upper : float
            Its bounds on every node.
        scale : float
            Its typical size.

        Returns
        -------
        casadi.SX
            Its symbol.

        Raises
        ------
        ValueError
            If the name is taken.
        """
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
        """Declare a control, which is linear between nodes.

        Parameters
        ----------
        name : str
            Unique in the problem.
        lower, upper : float
            Its bounds.
        scale : float
            Its typical size.
        rate_weight : float, optional
            Adds this times the integral of its squared rate to the cost.

        Returns
        -------
        casadi.SX
            Its symbol.

        Raises
        ------
        ValueError
            If the name is taken.
        """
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
        """Declare an algebraic variable, which path constraints determine on every node.

        Parameters
        ----------
        name : str
            Unique in the problem.
        lower, upper : float
            Its bounds.
        scale : float
            Its typical size.
        guess : float
            Where the solver starts it.

        Returns
        -------
        casadi.SX
            Its symbol.

        Raises
        ------
        ValueError
            If the name is taken.
        """
        symbol = ca.SX.sym(name)
        return self._add(Variable(name, "algebraic", symbol, lower, upper, scale, guess=guess))

    def parameter(
        self, name: str, lower: float = -inf, upper: float = inf, scale: float = 1.0
    ) -> ca.SX:
        """Declare one unknown for the whole horizon.

        Each node has a copy of it, which keeps the NLP banded.

        Parameters
        ----------
        name : str
            Unique in the problem.
        lower, upper : float
            Its bounds.
        scale : float
            Its typical size.

        Returns
        -------
        casadi.SX
            Its symbol.

        Raises
        ------
        ValueError
            If the name is taken.
        """
        return self._add(Variable(name, "parameter", ca.SX.sym(name), lower, upper, scale))

    def constant(self, name: str, size: int = 1) -> ca.SX:
        """Declare known numbers that an `Instance` supplies.

        Parameters
        ----------
        name : str
            Their key in `Instance.values`.
        size : int
            How many there are.

        Returns
        -------
        casadi.SX
            A column of symbols.
        """
        self.constants[name] = ca.SX.sym(name, size)
        return self.constants[name]

    def profile(self, name: str) -> ca.SX:
        """Declare a known function of time that an `Instance` supplies, one value a node.

        Parameters
        ----------
        name : str
            Its key in `Instance.values`.

        Returns
        -------
        casadi.SX
            Its symbol.
        """
        self.profiles[name] = ca.SX.sym(name)
        return self.profiles[name]

    def set_rate(self, state: ca.SX, rate: Expression) -> None:
        """Give a state its differential equation.

        Parameters
        ----------
        state : casadi.SX
            The symbol that `state` returned.
        rate : expression
            Its derivative with respect to time.
        """
        self.rates[state.name()] = ca.SX(rate)

    def subject_to(
        self,
        name: str,
        expression: Expression,
        lower: float = -inf,
        upper: float = inf,
        where: Where = "path",
    ) -> None:
        """Bound an expression.

        Parameters
        ----------
        name : str
            Unique in the problem.
        expression : expression
            A scalar.
        lower, upper : float
            Its bounds. Equal ones make an equality.
        where : {'path', 'start', 'end'}
            On every node, or on the first or the last alone.

        Raises
        ------
        ValueError
            If the name is taken.
        """
        self._claim(name)
        self.constraints.append(Constraint(name, ca.SX(expression), lower, upper, where))

    def minimize(self, running: Expression = 0, final: Expression = 0) -> None:
        """Set the cost.

        Parameters
        ----------
        running : expression
            Integrated over the horizon.
        final : expression
            Taken at its end.
        """
        self.running_cost, self.final_cost = ca.SX(running), ca.SX(final)

    def output(self, name: str, expression: Expression) -> None:
        """Name an expression, so that it can be read on every node.

        Parameters
        ----------
        name : str
            Its key in what `Transcription.evaluate` returns.
        expression : expression
            A scalar.
        """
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
