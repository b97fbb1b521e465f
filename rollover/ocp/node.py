"""Everything nonlinear in the problem, as one function of a single grid node."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import casadi as ca
import numpy as np

from rollover.ocp.native import compiled
from rollover.ocp.problem import OptimalControlProblem


class Kernels(NamedTuple):
    """The node function with its exact derivatives, ready for the solver's inner loop."""

    value: ca.Function
    jacobian: ca.Function
    gradient: ca.Function
    hessian: ca.Function


class Node:
    """All that is nonlinear in a problem, as one function of a single grid node.

    `function(scaled variables, local data, constants)` gives the terms and the cost. The terms are
    `h f` of each state, scaled, and then the constraints. The local data are the time, the weights
    of the running and final costs, and the profiles. The constants start with h.

    Parameters
    ----------
    ocp : OptimalControlProblem
        Fully declared. Later changes to it are not seen.

    Raises
    ------
    ValueError
        If a state has no rate.

    Examples
    --------
    >>> from rollover.ocp.node import Node
    >>> from rollover.ocp.problem import OptimalControlProblem
    >>> ocp = OptimalControlProblem()
    >>> ocp.set_rate(ocp.state("x", scale=10), 1)
    >>> Node(ocp).scales
    array([10.])
    """

    def __init__(self, ocp: OptimalControlProblem) -> None:
        states = [variable for variable in ocp.variables if variable.kind == "state"]
        missing = [state.name for state in states if state.name not in ocp.rates]
        if missing:
            raise ValueError(f"no rate for the state '{missing[0]}'; call set_rate")
        self.ocp = ocp
        self.scales = np.array([variable.scale for variable in ocp.variables], dtype=float)
        step, running, final = (ca.SX.sym(name) for name in ("h", "running", "final"))
        self._arguments = [
            ca.vcat([variable.symbol for variable in ocp.variables]),
            ca.vertcat(ocp.time, running, final, *ocp.profiles.values()),
            ca.vertcat(step, *ocp.constants.values()),
        ]
        terms = [step * ocp.rates[state.name] / state.scale for state in states]
        terms += [constraint.expression for constraint in ocp.constraints]
        cost = running * ocp.running_cost + final * ocp.final_cost
        self.function = self._of_scaled("node", [ca.vcat(terms), cost])

    @cached_property
    def outputs(self) -> ca.Function:
        """All named outputs of the problem, from the same arguments."""
        return self._of_scaled("outputs", [ca.vcat(list(self.ocp.outputs.values()))])

    @cached_property
    def kernels(self) -> Kernels:
        names = [f"node_{name}" for name in Kernels._fields]
        return Kernels(*compiled(self.function, names, _differentiate))

    def _of_scaled(self, name: str, results: list[ca.SX]) -> ca.Function:
        variables, *data = self._arguments
        results = ca.substitute(results, [variables], [variables * ca.DM(self.scales)])
        return ca.Function(name, [variables, *data], [ca.densify(result) for result in results])


def _differentiate(node: ca.Function) -> list[ca.Function]:
    arguments = node.sx_in()
    variables = arguments[0]
    terms, cost = ca.cse(node.call(arguments))
    multipliers, cost_multiplier = ca.SX.sym("multipliers", terms.numel()), ca.SX.sym("sigma")
    lagrangian = ca.dot(multipliers, terms) + cost_multiplier * cost
    hessian = ca.triu(ca.hessian(lagrangian, variables)[0])
    merge = {"cse": True}
    return [
        ca.Function("node_value", arguments, [terms, cost]),
        ca.Function("node_jacobian", arguments, [terms, ca.jacobian(terms, variables)], merge),
        ca.Function("node_gradient", arguments, [cost, ca.densify(ca.gradient(cost, variables))]),
        ca.Function("node_hessian", [*arguments, multipliers, cost_multiplier], [hessian], merge),
    ]
