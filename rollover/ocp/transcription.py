"""Direct transcription: an optimal control problem on a grid, as a sparse NLP."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from rollover.datatypes import Array, Expression
from rollover.errors import InputError
from rollover.ocp.arrays import call_on_arrays
from rollover.ocp.declaration import DURATION, Constraint, Instance, Variable
from rollover.ocp.layout import Layout, banded_layout, smoothed_rows, staged_layout
from rollover.ocp.node import Node
from rollover.ocp.schemes import Scheme
from rollover.ocp.validation import require_fit


class Multipliers(NamedTuple):
    """Lagrange multipliers of the unscaled objective, a column for each node or step."""

    bounds: Array
    steps: Array
    links: Array
    constraints: Array

    @classmethod
    def of(cls, layout: Layout, of_bounds: Array, of_rows: Array) -> Multipliers:
        """From the NLP's two vectors."""
        padded = np.append(of_rows, 0)  # an absent constraint has row -1
        rows = (layout.step_rows, layout.link_rows, layout.constraint_rows)
        return cls(of_bounds[layout.variables], *(padded[indices] for indices in rows))

    def vectors(self, layout: Layout) -> tuple[Array, Array]:
        """The inverse of `of`."""
        height, width = layout.linear.shape
        of_bounds, padded = np.zeros(width), np.zeros(height + 1)
        of_bounds[layout.variables] = self.bounds
        padded[layout.step_rows], padded[layout.link_rows] = self.steps, self.links
        padded[layout.constraint_rows] = self.constraints
        return of_bounds, padded[:-1]


class Additions(NamedTuple):
    """The values of the variables, and the multipliers of the constraints, that an Opti gained.

    `revision` says which form of that Opti they belong to.
    """

    revision: int
    variables: Array
    multipliers: Array


@dataclass(frozen=True)
class Trajectory:
    """A solver's start, or its answer.

    Attributes
    ----------
    values : dict of numpy.ndarray
        Each variable on each node, unscaled. A missing one takes its declared guess.
    multipliers : Multipliers or None
        Those of a solution, for a warm start.
    additions : Additions or None
        The same for what a user added to an Opti.

    Examples
    --------
    >>> import numpy as np
    >>> from rollover.ocp.transcription import Trajectory
    >>> Trajectory({"x": np.array([0.0, 2.0])}).resampled(3)["x"]
    array([0., 1., 2.])
    """

    values: dict[str, Array]
    multipliers: Multipliers | None = None
    additions: Additions | None = None

    def __getitem__(self, name: str) -> Array:
        return self.values[name]

    def resampled(self, nodes: int) -> Trajectory:
        """Interpolate onto another grid.

        Parameters
        ----------
        nodes : int
            Its number of points.

        Returns
        -------
        Trajectory
            With its multipliers, if it has any.
        """
        if all(len(row) == nodes for row in self.values.values()):
            return self

        def stretch(rows: Array, count: int) -> Array:
            old, new = np.linspace(0, 1, rows.shape[1]), np.linspace(0, 1, count)
            return np.array([np.interp(new, old, row) for row in rows]).reshape(-1, count)

        values = {name: stretch(row[None], nodes)[0] for name, row in self.values.items()}
        if self.multipliers is None:
            return Trajectory(values)
        bounds, steps, links, constraints = self.multipliers
        density = steps.shape[1] / (nodes - 1)  # a path multiplier is proportional to the step
        return Trajectory(
            values,
            Multipliers(
                stretch(bounds, nodes) * density,
                stretch(steps, nodes - 1),
                stretch(links, nodes - 1),
                stretch(constraints, nodes) * density,
            ),
        )


class Transcription:
    """A problem on an even grid, as a sparse NLP with a trapezoidal objective.

    Parameters
    ----------
    node : Node
        The problem.
    nodes : int
        The number of grid points.
    scheme : Scheme
        From `alpha_method` or `backward_euler`.

    Raises
    ------
    ValueError
        If there are fewer than 3 nodes.

    Examples
    --------
    >>> from rollover.ocp.node import Node
    >>> from rollover.ocp.problem import OptimalControlProblem
    >>> from rollover.ocp.schemes import alpha_method
    >>> from rollover.ocp.transcription import Transcription
    >>> ocp = OptimalControlProblem()
    >>> ocp.set_rate(ocp.state("x"), ocp.control("u"))
    >>> Transcription(Node(ocp), 11, alpha_method()).names
    ['x', 'u']
    """

    def __init__(self, node: Node, nodes: int, scheme: Scheme) -> None:
        if not isinstance(nodes, int | np.integer) or nodes < 3:
            raise InputError(f"a grid of {nodes!r} points will not do; use an integer, at least 3")
        self.node, self.ocp, self.nodes, self.scheme = node, node.ocp, nodes, scheme
        self.names = [variable.name for variable in self.ocp.variables]
        self._smoothed = smoothed_rows(self.ocp)
        sizes = [node.function.numel_in(1) * nodes, node.function.numel_in(2), len(self._smoothed)]
        self._data_offsets = np.cumsum([0, *sizes]).tolist()
        self.data_size = self._data_offsets[-1]
        self.solvers: dict[object, Any] = {}  # built solvers, kept for the next solve

    @cached_property
    def banded(self) -> Layout:
        return banded_layout(self.ocp, self.scheme, self.nodes)

    @cached_property
    def staged(self) -> Layout:
        return staged_layout(self.ocp, self.scheme, self.nodes)

    def data(self, instance: Instance, objective_scale: float = 1.0) -> Array:
        """The NLP's parameter vector."""
        require_fit(self.node, instance)
        duration = instance.duration if self.ocp.duration is None else 1.0
        step = duration / (self.nodes - 1)
        running, final = np.full(self.nodes, step), np.zeros(self.nodes)
        running[[0, -1]], final[-1] = step / 2, 1
        time = np.linspace(0, duration, self.nodes)
        local = [time, running * objective_scale, final * objective_scale]
        local += [np.broadcast_to(instance.values[name], self.nodes) for name in self.ocp.profiles]
        constants = [np.ravel(instance.values[name]) for name in self.ocp.constants]
        smoothed = [self.ocp.variables[row] for row in self._smoothed]
        weights = [
            instance.rate_weights.get(control.name, control.rate_weight or 0) * control.scale**2
            for control in smoothed
        ]
        rate_weights = np.array(weights) * objective_scale / step
        return np.concatenate([np.array(local).T.ravel(), [step], *constants, rate_weights])

    def times(self, instance: Instance, trajectory: Trajectory) -> Array:
        """Of the nodes."""
        is_free = self.ocp.duration is not None and DURATION in trajectory.values
        return np.linspace(0, trajectory[DURATION][0] if is_free else instance.duration, self.nodes)

    def split_data(self, data: Expression) -> tuple[Expression, Expression, Expression]:
        """The nodes' local data, the constants, and the weight of each squared control change."""
        local, constants, weights = ca.vertsplit(data, self._data_offsets)
        return ca.reshape(local, -1, self.nodes), constants, ca.repmat(weights, self.nodes - 1, 1)

    def node_variables(self, layout: Layout, unknowns: Expression) -> Expression:
        """The NLP's unknowns as a matrix with a column for each node."""
        if layout.variables.size < unknowns.numel():
            unknowns = unknowns[layout.variables.T.ravel().tolist()]
        return ca.reshape(unknowns, -1, self.nodes)

    def expressions(
        self, layout: Layout, function: ca.Function, unknowns: Expression, data: Expression
    ) -> tuple[Expression, Expression]:
        """The objective and the constraints, through the node function or its compiled form."""
        local, constants, weights = self.split_data(data)
        variables = self.node_variables(layout, unknowns)
        terms, costs = function.map(self.nodes)(variables, local, constants)
        changes = layout.differences @ unknowns
        objective = ca.sum2(costs) + ca.dot(weights * changes, changes)
        return objective, layout.linear @ unknowns + layout.of_terms @ ca.vec(terms)

    def outputs(self, variables: Expression, data: Expression) -> Expression:
        """The problem's named outputs, a row each, from the matrix of scaled variables."""
        local, constants, _ = self.split_data(data)
        return self.node.outputs.map(self.nodes)(variables, local, constants)

    def evaluate(self, instance: Instance, trajectory: Trajectory) -> dict[str, Array]:
        """Compute the problem's named outputs along a trajectory.

        Parameters
        ----------
        instance : Instance
            The numbers.
        trajectory : Trajectory
            On this grid.

        Returns
        -------
        dict of numpy.ndarray
            Each output on each node.
        """
        (table,) = call_on_arrays(self._outputs, self.scaled(trajectory), self.data(instance))
        return dict(zip(self.ocp.outputs, table, strict=True))

    def measure(self, instance: Instance, trajectory: Trajectory) -> tuple[float, Array]:
        """The objective of any trajectory, and its residual in each step of the scheme."""
        objective, rows = call_on_arrays(self._nlp, self.scaled(trajectory), self.data(instance))
        return objective.item(), rows.ravel()[self.banded.step_rows] * self._state_scales

    @cached_property
    def _outputs(self) -> ca.Function:
        arguments = [ca.MX.sym("x", len(self.names), self.nodes), ca.MX.sym("p", self.data_size)]
        return ca.Function("outputs", arguments, [self.outputs(*arguments)])

    @cached_property
    def _nlp(self) -> ca.Function:
        arguments = [ca.MX.sym("x", self.banded.variables.size), ca.MX.sym("p", self.data_size)]
        results = self.expressions(self.banded, self.node.kernels.value, *arguments)
        return ca.Function("nlp", arguments, [ca.densify(result) for result in results])

    def scaled(self, trajectory: Trajectory) -> Array:
        """The matrix of scaled variables. A missing one takes its declared guess."""
        rows = [
            np.broadcast_to(trajectory.values.get(variable.name, variable.guess), self.nodes)
            for variable in self.ocp.variables
        ]
        return np.array(rows, dtype=float) / self.node.scales[:, None]

    def unscaled(self, variables: Array) -> dict[str, Array]:
        return dict(zip(self.names, variables * self.node.scales[:, None], strict=True))

    def variable_bounds(self, instance: Instance) -> Array:
        """Lower and upper bounds of the scaled variables: 2 by variables by nodes."""
        bounds = self._declared_bounds(self.ocp.variables, instance.bounds)
        for row, variable in enumerate(self.ocp.variables):
            initial = instance.initial.get(variable.name, variable.initial)
            if initial is not None:
                bounds[:, row, 0] = initial
            if variable.kind == "parameter":  # the copies follow the first
                bounds[0, row, 1:], bounds[1, row, 1:] = -np.inf, np.inf
        return bounds / self.node.scales[:, None]

    def constraint_bounds(self, layout: Layout, instance: Instance) -> Array:
        """Lower and upper bounds of the NLP's constraints: 2 by rows."""
        bounds = np.zeros((2, layout.linear.size1()))
        present = layout.constraint_rows >= 0
        declared = self._declared_bounds(self.ocp.constraints, instance.bounds)
        bounds[:, layout.constraint_rows[present]] = declared[:, present]
        if instance.defects is not None:
            bounds[:, layout.step_rows] = instance.defects / self._state_scales
        return bounds

    @property
    def _state_scales(self) -> Array:
        return self.node.scales[self.ocp.rows_of("state"), None]

    def _declared_bounds(
        self,
        items: Sequence[Variable | Constraint],
        replaced: Mapping[str, tuple[ArrayLike, ArrayLike]],
    ) -> Array:
        bounds = np.empty((2, len(items), self.nodes))
        for row, item in enumerate(items):
            bounds[0, row], bounds[1, row] = replaced.get(item.name, (item.lower, item.upper))
        return bounds
