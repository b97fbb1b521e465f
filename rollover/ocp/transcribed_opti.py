"""A transcription as a `casadi.Opti` that works by itself, with the assembled derivatives."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import casadi as ca
import numpy as np

from rollover.datatypes import Array, Data
from rollover.errors import InputError
from rollover.exclusive import exclusive
from rollover.ocp.blas import use_one_thread
from rollover.ocp.declaration import Instance
from rollover.ocp.derivatives import Oracle
from rollover.ocp.diagnosis import FEASIBILITY_TOLERANCE, NOT_A_NUMBER, cause_of_failure
from rollover.ocp.interrupts import deferred_interrupt
from rollover.ocp.linear_solver import linear_solver_options
from rollover.ocp.opti_derivatives import OptiExpressions, opti_oracle, with_symbols_for
from rollover.ocp.opti_rows import OWN_CONSTRAINTS, PROBE, OptiRows, powers_of_ten
from rollover.ocp.settings import QUIET, Settings, SolverOptions, ipopt_options
from rollover.ocp.solver_choice import SolverChoice
from rollover.ocp.transcription import Trajectory, Transcription

_UNBOUNDED = 1e20  # Opti's parameters must be finite, and IPOPT reads this as no bound
_MOST_ITERATIONS = 1000
_LEAST_SHARE = 1e-5
NEW_BARRIER = 1e-2  # for a start that knows nothing of the user's additions


def own_parameters(transcription: Transcription, instance: Instance) -> list[Array]:
    """The values of `data`, `box` and `limits`."""
    data = transcription.data(instance)
    box = transcription.variable_bounds(instance).transpose(2, 1, 0).reshape(-1, 2)
    limits = transcription.constraint_bounds(transcription.banded, instance).T
    return [data, *(np.clip(bounds, -_UNBOUNDED, _UNBOUNDED) for bounds in (box, limits))]


class TranscribedOpti(ca.Opti):
    """Its first variable and first three parameters, and its first two constraints, are ours.

    `revision` counts the changes to its objective and constraints. `has_users_start` says that
    `set_initial` was called since the last start that we set.
    """

    def __init__(self, transcription: Transcription) -> None:
        super().__init__()
        # `advanced` would give a copy. Making this drops any callback, so it is made once.
        self.shared = ca.OptiAdvanced(self)
        self.transcription, layout = transcription, transcription.banded
        height, width = layout.linear.shape
        self.unknowns, self.data = self.variable(width), self.parameter(transcription.data_size)
        self.box, self.limits = self.parameter(width, 2), self.parameter(height, 2)
        objective, constraints = transcription.expressions(
            layout, transcription.node.function, self.unknowns, self.data
        )
        super().minimize(objective)
        super().subject_to(self.bounded(self.box[:, 0], self.unknowns, self.box[:, 1]))
        super().subject_to(self.bounded(self.limits[:, 0], constraints, self.limits[:, 1]))
        self.inner: dict[str | None, ca.MX] = {None: objective}
        self.choice = SolverChoice("ipopt", {}, {})
        self.settings, self.usual_scale = Settings(max_iterations=_MOST_ITERATIONS), 1.0
        self.times = np.zeros(transcription.nodes)
        self.revision, self.has_users_start, self.has_users_solver = 0, False, False
        self.on_iteration: Callable[[int], object] | None = None
        self.held_stats: dict[str, Data] | None = None
        self.built: dict[object, Any] = {}  # oracles and solvers, for the problem as it stands
        self._rows: OptiRows | None = None
        self._configured: SolverOptions | None = None
        self.row_scales: Array | None = None
        self._configure(self._options(1.0))

    @property
    def has_own_objective(self) -> bool:
        return not ca.is_equal(self.shared.objective(), self.inner[None])

    @property
    def is_customised(self) -> bool:
        return self.has_own_objective or len(self.shared.constraints()) > OWN_CONSTRAINTS

    @property
    def rows(self) -> OptiRows:
        if self.shared.problem_dirty():
            self.shared.bake()
        self._rows = self._rows or OptiRows(self.shared, self.transcription)
        return self._rows

    @property
    def debug(self) -> ca.OptiAdvanced:
        return _DebugView(self)

    def signal(self, name: str) -> ca.MX:
        transcription, ocp = self.transcription, self.transcription.ocp
        variables = transcription.node_variables(transcription.banded, self.unknowns)
        for row, variable in enumerate(ocp.variables):
            if ca.is_equal(variable.symbol, ocp.outputs[name]):
                return variables[row, :].T * variable.scale
        local, constants, _ = transcription.split_data(self.data)
        function = transcription.node.output(name).map(transcription.nodes)
        signal = function(variables, local, constants)[0].T
        if ca.is_linear(ocp.outputs[name], ca.vcat([v.symbol for v in ocp.variables])):
            return signal
        # CasADi can substitute for the result of an operation, and not for that of a call.
        return self.inner.setdefault(name, ca.fmax(signal, -np.inf))

    def set_instance(self, instance: Instance, start: Trajectory) -> None:
        values = own_parameters(self.transcription, instance)
        for symbol, value in zip((self.data, self.box, self.limits), values, strict=True):
            self.set_value(symbol, value)
        self.times = self.transcription.times(instance, start)
        self.usual_scale = instance.objective_scale

    def set_start(self, symbols: ca.MX, values: Array) -> None:
        """Initial values that are not the user's."""
        offsets = np.cumsum([symbol.nnz() for symbol in symbols.primitives()])
        for symbol, part in zip(symbols.primitives(), np.split(values, offsets), strict=False):
            super().set_initial(symbol, ca.DM(symbol.sparsity(), part))
        self.has_users_start = False

    def point(self) -> tuple[Array, Array]:
        """The initial values of the unknowns, and the values of the parameters."""
        shared, _ = self.shared, self.rows
        parameters = shared.active_values(ca.OPTI_PAR)
        for symbol, value in zip(shared.active_symvar(ca.OPTI_PAR), parameters, strict=True):
            if not value.is_regular():
                raise InputError(f"{shared.describe(symbol)}: it has no value; call opti.set_value")
        return _flat(shared.active_values(ca.OPTI_VAR)), _flat(parameters)

    def objective_size(self, x: Array, p: Array) -> float:
        """The part of the objective that the unknowns make: no constant, and no idle penalty."""
        rows = self.rows
        if not self.has_own_objective:
            return abs(rows.at(x, p).objective)
        if "size" not in self.built:
            (f,), (own,) = with_symbols_for([self.shared.objective()], [self.inner[None]])
            unknowns = ca.vertcat(rows.x, own)
            terms = ca.Function("terms", [unknowns, rows.p], [f, ca.gradient(f, unknowns)])
            self.built["size"] = terms, ca.Function("own", [rows.x, rows.p], [self.inner[None]])
        terms, own_objective = self.built["size"]
        point = np.append(x, float(own_objective(x, p)))
        value, slopes = (item.full().ravel() for item in terms(point, p))
        size = float(np.fmin(abs(value[0]), np.abs(slopes * point).sum()))
        if x[rows.width :].any():
            return size
        # The user's variables still have to leave zero, and may then make all of the objective.
        moved = point + np.concatenate([np.zeros(rows.width), rows.x_scale[rows.width :], [0]])
        change = abs(float(terms(moved, p)[0]) - value[0])
        return max(size, _LEAST_SHARE * change) if size else change

    def needs_larger_scale(self, before: float, x: Array, p: Array) -> bool:
        """Whether an optimum is too small for the size that its solve was scaled to."""
        return self.has_own_objective and 1e-12 < self.objective_size(x, p) < before / 100

    def require_continuous(self) -> None:
        for symbol in self.shared.active_symvar(ca.OPTI_VAR):
            if self.shared.get_meta(symbol).domain == ca.OPTI_DOMAIN_INTEGER:
                raise InputError(
                    "set_domain: IPOPT has no integer variables; solve once for each value"
                )

    def scale_rows(self, x: Array, p: Array, probe: bool = True) -> None:
        """For the scalable oracle: once for each form of the problem, and again at a solution."""
        if self.row_scales is None or not probe:
            self.row_scales, self.built = self.rows.scales(x, p, probe), {}

    def oracle(self, native: bool = True, scalable: bool = False) -> Oracle:
        if (native, scalable) not in self.built:
            rows, general = self.rows, np.flatnonzero(self.rows.bounded_unknown < 0)
            if (rows.x_scale[: rows.width] != 1).any() or rows.x_offset[: rows.width].any():
                raise InputError("the problem's own variables are scaled; scale only yours")
            is_own = general < rows.own_count
            scales = ca.DM(self.row_scales if scalable else self.g_linear_scale)
            added = rows.added / scales[rows.own_count :, 0]
            nlp = OptiExpressions(
                rows.x,
                rows.p,
                self.shared.objective() / self.f_linear_scale,
                added[(general[~is_own] - rows.own_count).tolist(), 0],
                self.inner,
                (general[is_own] - rows.width).tolist(),
                (rows.x_scale, rows.x_offset),
            )
            self.built[native, scalable] = opti_oracle(self.transcription, nlp, native, scalable)
        return self.built[native, scalable]

    # The rest are methods of casadi.Opti, with its arguments.

    def subject_to(self, *arguments: Any) -> None:
        if not arguments:
            raise InputError(
                "opti.subject_to() would also clear the equations of motion; build the problem "
                "again, or switch your constraint off with a parameter"
            )
        constraint, *more = arguments
        options = dict(more.pop()) if more and isinstance(more[-1], dict) else {}
        caller = sys._getframe(1)
        frame = {"file": caller.f_code.co_filename, "line": caller.f_lineno}
        options.setdefault("stacktrace", [frame | {"name": caller.f_code.co_name}])
        for item in constraint if isinstance(constraint, list | tuple) else [constraint]:
            # Checked first, since a constraint that Opti refuses would stay on its list.
            if not isinstance(item, ca.MX) or self.shared.is_parametric(item):
                raise InputError("subject_to: this depends on no variable; correct or remove it")
            meta = self.shared.canon_expr(item)
            if meta.type in (ca.OPTI_UNKNOWN, ca.OPTI_PSD):
                raise InputError("subject_to: compare vectors with <=, >= or ==")
            scale = more[0] if more else self._scale_of(meta.canon, item.sparsity())
            super().subject_to(item, scale, options)
            self._changed()

    def minimize(self, *arguments: Any) -> None:
        super().minimize(*arguments)
        self._changed()

    def set_linear_scale(self, *arguments: Any) -> None:
        super().set_linear_scale(*arguments)
        self.shared.mark_problem_dirty()
        self._changed()

    def set_initial(self, *arguments: Any) -> None:
        target = arguments[0]
        if len(arguments) == 2 and isinstance(target, ca.MX) and ca.depends_on(target, self.data):
            super().set_initial(self.unknowns, self._unknowns_giving(target, arguments[1]))
        else:
            super().set_initial(*arguments)
        self.has_users_start = True

    def solver(self, name: str, plugin_options: Data = None, solver_options: Data = None) -> None:
        self.choice = SolverChoice.of(name, plugin_options or {}, solver_options or {})
        self.has_users_solver = True
        self._configure(self._options(1.0))

    def callback(self, function: Callable[[int], object] | None = None) -> None:
        self.on_iteration, self._configured = function, None
        guarded = function and (lambda iteration: self._report(function, iteration))
        super().callback(guarded)

    def solve(self) -> ca.OptiSol:
        return self._solve(super().solve)

    def solve_limited(self) -> ca.OptiSol:
        return self._solve(super().solve_limited)

    @exclusive
    def to_function(self, *arguments: Any) -> ca.Function:
        """It raises if its solve fails, and holds no compiled code, so it can be saved."""
        options = {"error_on_fail": True} | self._prepared(native=False)
        plain = ca.Opti.copy(self)
        plain.solver(self.choice.name, options)
        return plain.to_function(*arguments)

    def stats(self) -> dict[str, Data]:
        return dict(self.held_stats or super().stats())

    def return_status(self) -> str:
        return str(self.held_stats["return_status"] if self.held_stats else super().return_status())

    def copy(self) -> TranscribedOpti:
        twin = super().copy()
        twin.__class__ = type(self)
        vars(twin).update({key: value for key, value in vars(self).items() if key != "this"})
        twin.shared, twin.inner, twin.built = ca.OptiAdvanced(twin), dict(self.inner), {}
        twin.callback(self.on_iteration)
        return twin

    def _changed(self) -> None:
        self.revision += 1
        self.settings = replace(self.settings, barrier=max(self.settings.barrier, NEW_BARRIER))
        self._rows, self.built, self._configured, self.row_scales = None, {}, None, None

    def _scale_of(self, rows: ca.MX, shape: ca.Sparsity) -> ca.DM:
        """IPOPT's tolerances are absolute, so a constraint is scaled by its first slope."""
        shared, generator, values = self.shared, np.random.default_rng(0), []
        symbols, start = shared.symvar(rows), self.initial()
        for symbol in symbols:
            try:
                value = ca.vec(ca.DM(self.value(symbol, start))).full()
            except RuntimeError:  # a parameter that has no value yet
                value = np.ones((symbol.numel(), 1))
            steps = generator.uniform(-PROBE, PROBE, (len(value), 4)) * [0, 1, 1, 1]
            values.append(value + steps * (shared.get_meta(symbol).type == ca.OPTI_VAR))
        function = ca.Function("rows", [ca.veccat(*symbols)], [ca.vec(rows)])
        probed = function(np.vstack(values)).full()
        slopes = np.fmax.reduce(np.abs(probed - probed[:, :1]), axis=1) / PROBE
        scales = powers_of_ten(slopes.reshape(-1, shape.numel()).max(axis=0))
        return ca.DM(shape, scales)

    def _unknowns_giving(self, signal: ca.MX, values: Data) -> Array:
        """For a signal that is one variable times a constant, as a force is."""
        slope = ca.jacobian(signal, self.unknowns)
        rows, columns = slope.sparsity().get_triplet()
        if sorted(rows) != list(range(signal.numel())):
            raise InputError("set_initial: this is computed from others; give a state or a force")
        wanted = np.ravel(values)
        if wanted.size not in (1, signal.numel()) or not np.isfinite(wanted).all():
            raise InputError(f"set_initial: give one finite value, or {signal.numel()} of them")
        unknowns, now, slopes = (
            np.ravel(self.value(part, self.initial()))
            for part in (self.unknowns, signal, slope.nz[:])
        )
        unknowns[columns] += (wanted - now)[rows] / slopes
        if not np.allclose(self.value(signal, [self.unknowns == unknowns]), wanted):
            raise InputError("set_initial: this is not linear; give a state or a force")
        return unknowns

    def _options(self, scale: float) -> SolverOptions:
        choice = self.choice
        options = QUIET | {"detect_simple_bounds": True} if choice.name == "ipopt" else {}
        own = choice.solver_options
        if choice.name == "ipopt":
            tuned = ipopt_options(self.settings, warm=False)
            scaled = {"obj_scaling_factor": scale, "dual_inf_tol": 1 / scale}
            own = scaled | tuned | {"compl_inf_tol": tuned["compl_inf_tol"] / scale} | own
        return options | choice.plugin_options | ({choice.name: own} if own else {})

    def _prepared(self, native: bool, scaled_at: Array | None = None) -> SolverOptions:
        """The options of the solver for the problem as it stands."""
        try:
            x, p = self.point()
        except InputError:  # an argument of to_function need not have a value
            x, p = (_flat(self.shared.active_values(kind)) for kind in (ca.OPTI_VAR, ca.OPTI_PAR))
            p = np.nan_to_num(p, nan=1.0)
        size = self.objective_size(x if scaled_at is None else scaled_at, p) / self.f_linear_scale
        most = np.inf if self.has_own_objective else 1e3 * self.usual_scale
        scale = min(10.0 ** round(np.log10(30 / size)), most) if 1e-12 < size < np.inf else 1.0
        options = self._options(scale)
        if self.choice.takes_our_derivatives:
            options["cache"] = self.oracle(native).derivatives
            if native:
                ours = linear_solver_options(self.oracle(), options["ipopt"])
                options["ipopt"] = ours | options["ipopt"]
        return options

    def _configure(self, options: SolverOptions) -> None:
        super().solver(self.choice.name, options)
        self._configured = None

    @contextmanager
    def _with_our_derivatives(self, scaled_at: Array | None) -> Iterator[None]:
        """Only while it solves, since a plain copy of this Opti may go on to other constraints."""
        options, shared = self._prepared(True, scaled_at), self.shared
        plain = {key: value for key, value in options.items() if key != "cache"}
        if self._configured != plain or shared.solver_dirty():
            self._configure(options)
        try:
            yield
        finally:
            was_built, was_solved = not shared.solver_dirty(), shared.solved()
            self._configure(plain)
            if was_built:
                shared.mark_solver_dirty(False)
                shared.mark_solved(was_solved)
                self._configured = plain

    def _report(self, function: Callable[[int], object], iteration: int) -> None:
        self._deferred.call(function, iteration)
        if self._deferred.is_set():
            raise RuntimeError("stopped")

    @exclusive
    def _solve(self, run: Callable[[], ca.OptiSol]) -> ca.OptiSol:
        x, p = self.point()
        if contradiction := self.rows.contradiction(x, p, self.times):
            raise RuntimeError(f"Solver failed: {contradiction}.")
        use_one_thread()
        self.held_stats, solution = None, self._run(run, p)
        found = np.ravel(self.value(self.x))
        if self.stats()["success"] and self.needs_larger_scale(self.objective_size(x, p), found, p):
            solution = self._run(run, p, scaled_at=found)
        excess = self.rows.at(np.ravel(self.value(self.x)), p).excess[self.rows.own_count :]
        if self.stats()["success"] and excess.max(initial=0) > self._allowed_excess:
            raise RuntimeError(
                f"Solver failed, though it reports success: {self._cause(p)}. Give that constraint "
                "its typical size as the second argument of subject_to, or call problem.solve()."
            )
        return solution

    def _run(
        self, run: Callable[[], ca.OptiSol], p: Array, scaled_at: Array | None = None
    ) -> ca.OptiSol:
        try:
            with deferred_interrupt() as self._deferred, self._with_our_derivatives(scaled_at):
                return run()
        except RuntimeError as error:
            if "return_status" not in str(error):
                raise
            raise RuntimeError(f"{error}\n{self._cause(p)}".strip()) from None

    @property
    def _allowed_excess(self) -> float:
        asked = self.choice.solver_options.get("constr_viol_tol", 0)
        return max(FEASIBILITY_TOLERANCE, 10 * asked) if self.choice.name == "ipopt" else 1e-3

    def _cause(self, p: Array) -> str:
        x = np.ravel(self.value(self.x))
        if self.return_status() == NOT_A_NUMBER and (row := self.rows.undefined(x, p, self.times)):
            return row
        here = self.rows.at(x, p)
        infeasible = self.return_status() == "Infeasible_Problem_Detected"
        weights = np.ravel(self.value(self.lam_g)) * here.sizes
        return cause_of_failure(self.rows.names(here), self.times, here.excess, weights, infeasible)


class _DebugView(ca.OptiAdvanced):
    """`opti.debug`, with our rows by name."""

    def __init__(self, opti: TranscribedOpti) -> None:
        super().__init__(ca.Opti.copy(opti))
        self._opti = opti

    def stats(self) -> dict[str, Data]:
        return self._opti.stats()

    def return_status(self) -> str:
        return self._opti.return_status()

    def g_describe(self, row: int, *options: Data) -> str:
        rows = self._opti.rows
        return rows.names(rows.at(*self._opti.point()))[row].at(self._opti.times)

    def show_infeasibilities(self, tol: float = FEASIBILITY_TOLERANCE, *options: Data) -> None:
        rows = self._opti.rows
        here = rows.at(np.ravel(self.value(self.x)), np.ravel(self.value(self.p)))
        names = rows.names(here)
        for row in np.flatnonzero(here.excess > tol):
            limits = f"{here.lower[row]:.6g} <= {here.values[row]:.6g} <= {here.upper[row]:.6g}"
            print(f"{names[row].at(self._opti.times)}: {limits}")


def _flat(values: list[ca.DM]) -> Array:
    return np.concatenate([value.nonzeros() for value in values])
