"""A transcription as a `casadi.Opti`, open to its user's own constraints and objective."""

from __future__ import annotations

from dataclasses import replace

import casadi as ca
import numpy as np

from rollover.datatypes import Array
from rollover.ocp.interrupts import deferred_interrupt
from rollover.ocp.problem import Instance
from rollover.ocp.settings import Settings, SolverOptions, ipopt_options
from rollover.ocp.solvers import IterationCallback, Solution, judge, worst_violation
from rollover.ocp.transcription import Trajectory, Transcription

_UNBOUNDED = 1e20  # Opti's parameters must be finite, and IPOPT reads this as no bound
_LEAST_BARRIER = 1e-2  # a start knows nothing of the user's constraints


class OptiProgram:
    """A transcription as a `casadi.Opti`, in the attribute `opti`, open to more constraints.

    It holds the same expressions that `solvers.solve` uses, differentiated by CasADi as a whole.

    Parameters
    ----------
    transcription : Transcription
        The problem on its grid.
    instance : Instance
        Its numbers.

    Examples
    --------
    >>> from rollover.ocp.node import Node
    >>> from rollover.ocp.opti import OptiProgram
    >>> from rollover.ocp.problem import Instance, OptimalControlProblem
    >>> from rollover.ocp.schemes import alpha_method
    >>> from rollover.ocp.transcription import Transcription
    >>> ocp = OptimalControlProblem()
    >>> x, u = ocp.state("x", initial=0), ocp.control("u")
    >>> ocp.set_rate(x, u)
    >>> ocp.minimize(running=u**2)
    >>> program = OptiProgram(Transcription(Node(ocp), 21, alpha_method()), Instance(duration=1))
    >>> _ = program.opti.subject_to(program.signal("x")[-1] == 2)
    >>> round(program.opti.solve().value(program.opti.f), 2)
    4.0
    """

    def __init__(self, transcription: Transcription, instance: Instance) -> None:
        self.transcription, layout = transcription, transcription.banded
        self.opti = opti = ca.Opti()
        height, width = layout.linear.shape
        self._unknowns, self._data = opti.variable(width), opti.parameter(transcription.data_size)
        self._box, self._limits = opti.parameter(width, 2), opti.parameter(height, 2)
        objective, constraints = transcription.expressions(
            layout, transcription.node.function, self._unknowns, self._data
        )
        opti.minimize(objective)
        opti.subject_to(opti.bounded(self._box[:, 0], self._unknowns, self._box[:, 1]))
        opti.subject_to(opti.bounded(self._limits[:, 0], constraints, self._limits[:, 1]))
        self._variables = transcription.node_variables(layout, self._unknowns)
        self._outputs = transcription.outputs(self._variables, self._data)
        self._as_built = (opti.f, opti.ng)
        self._callback, self._options = IterationCallback(), SolverOptions()
        self.set_instance(instance)
        self.set_start(Trajectory({}))
        self._configure(Settings(), instance.objective_scale)

    @property
    def has_own_objective(self) -> bool:
        return not ca.is_equal(self.opti.f, self._as_built[0])

    @property
    def is_customised(self) -> bool:
        return self.has_own_objective or self.opti.ng != self._as_built[1]

    def signal(self, name: str) -> ca.MX:
        """Get a named output as a symbol of `opti`.

        Parameters
        ----------
        name : str
            Of a variable or an output of the problem.

        Returns
        -------
        casadi.MX
            A column with an entry for each node.
        """
        transcription = self.transcription
        if name in transcription.names:  # directly, so that it takes bounds and initial values
            row = transcription.names.index(name)
            return self._variables[row, :].T * transcription.node.scales[row]
        return self._outputs[list(transcription.ocp.outputs).index(name), :].T

    def set_instance(self, instance: Instance) -> None:
        transcription = self.transcription
        box = transcription.variable_bounds(instance).transpose(2, 1, 0).reshape(-1, 2)
        limits = transcription.constraint_bounds(transcription.banded, instance).T
        self.opti.set_value(self._data, transcription.data(instance))
        self.opti.set_value(self._box, np.clip(box, -_UNBOUNDED, _UNBOUNDED))
        self.opti.set_value(self._limits, np.clip(limits, -_UNBOUNDED, _UNBOUNDED))

    def set_start(self, start: Trajectory) -> None:
        self._start = self.transcription.scaled(start).T.ravel()
        self.opti.set_initial(self._unknowns, self._start)

    def users_start(self) -> Trajectory | None:
        """The initial values, if `opti.set_initial` has changed them."""
        values = self._initial(self._unknowns)
        return None if np.array_equal(values, self._start) else self._trajectory(values)

    def value(self, expression: ca.MX, solution: Solution) -> Array:
        """Any expression of the Opti, at one of its solutions."""
        function = ca.Function("value", [self.opti.x, self.opti.p], [expression])
        return np.squeeze(function(solution.unknowns, self._initial(self.opti.p)).full())

    def assess(self, instance: Instance, trajectory: Trajectory) -> Solution:
        """Any trajectory by the user's objective, and by the user's constraints alone."""
        opti = self.opti
        self.set_instance(instance)
        point = [*opti.initial(), self._unknowns == self.transcription.scaled(trajectory).T.ravel()]
        objective, values, lower, upper, unknowns = (
            np.ravel(opti.value(part, point))
            for part in (opti.f, opti.g, opti.lbg, opti.ubg, opti.x)
        )
        added = slice(self._as_built[1], None)
        violation = worst_violation(values[added], lower[added], upper[added])
        return Solution(
            trajectory, float(objective[0]), "not_converged", "", 0, violation, unknowns
        )

    def solve(self, instance: Instance, start: Trajectory, settings: Settings) -> Solution:
        opti = self.opti
        self.set_instance(instance)
        self.set_start(start)
        scale = instance.objective_scale
        if self.has_own_objective:
            size = abs(float(self._initial(opti.f)[0]))
            scale = 10.0 ** round(float(np.log10(100 / size))) if 1e-9 < size < np.inf else 1.0
        self._configure(replace(settings, barrier=max(settings.barrier, _LEAST_BARRIER)), scale)
        with deferred_interrupt() as pressed:
            self._callback.settings, self._callback.interrupted = settings, pressed.is_set
            try:
                opti.solve()
            except RuntimeError as error:
                if "return_status" not in str(error):
                    raise
        stats = opti.stats()
        values, lower, upper, unknowns, own = (
            np.ravel(opti.debug.value(part))
            for part in (opti.g, opti.lbg, opti.ubg, opti.x, self._unknowns)
        )
        violation = worst_violation(values, lower, upper)
        return Solution(
            self._trajectory(own),
            float(opti.debug.value(opti.f)),
            judge(stats, violation),
            stats["return_status"],
            stats["iter_count"],
            violation,
            unknowns,
        )

    def _configure(self, settings: Settings, scale: float) -> None:
        own = {"obj_scaling_factor": scale} | ipopt_options(settings, warm=False)
        if own != self._options:  # setting a solver again would rebuild it
            self._options = own
            quiet = {"print_time": False, "show_eval_warnings": False}
            general = {"detect_simple_bounds": True, "iteration_callback": self._callback}
            self.opti.solver("ipopt", quiet | general, own)

    def _initial(self, expression: ca.MX) -> Array:
        return np.ravel(self.opti.value(expression, self.opti.initial()))

    def _trajectory(self, unknowns: Array) -> Trajectory:
        return Trajectory(
            self.transcription.unscaled(unknowns[self.transcription.banded.variables])
        )
