"""The derivatives of an Opti's NLP: the assembled ones, joined to those of what a user added.

The user's objective and constraints are written as φ(x, y), where y stands for the transcription's
objective and for signals. CasADi differentiates φ alone, and the chain rule brings in the compiled
derivatives of y. Whatever is not recognised as a y stays in φ, which is slower and as exact.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import accumulate
from typing import NamedTuple

import casadi as ca

from rollover.datatypes import Array
from rollover.ocp.derivatives import Oracle, assemble, block_diagonal
from rollover.ocp.solvers import oracle_for
from rollover.ocp.transcription import Transcription


class OptiExpressions(NamedTuple):
    """An Opti's NLP in the solver's units, without the rows that become bounds.

    `x` and `p` begin with the transcription's unknowns and data. `inner` has each y as it stands in
    `objective` and `added`, under its signal's name, or under None for the transcription's
    objective. `own_rows` are the transcription's constraints that remain. The user's x is the
    solver's times the first of `x_scaling`, plus the second.
    """

    x: ca.MX
    p: ca.MX
    objective: ca.MX
    added: ca.MX
    inner: dict[str | None, ca.MX]
    own_rows: list[int]
    x_scaling: tuple[Array, Array]


class _Inner(NamedTuple):
    """One y. `hessian` gives the upper triangle of the Hessian of its weighted sum."""

    value: ca.MX
    jacobian: ca.MX
    hessian: Callable[[ca.MX], ca.MX]


def with_symbols_for(
    expressions: Sequence[ca.MX], parts: Sequence[ca.MX]
) -> tuple[list[ca.MX], list[ca.MX]]:
    """The expressions with a new symbol in place of each part, and those symbols."""
    symbols = [ca.MX.sym("y", part.sparsity()) for part in parts]
    return ca.graph_substitute(list(expressions), list(parts), symbols), symbols


def _signals(
    transcription: Transcription, names: tuple[str, ...], unknowns: ca.MX, data: ca.MX, native: bool
) -> _Inner:
    """As one y, node after node, since signals share most of their equations."""
    kernels, layout = transcription.node.kernels_of(names, native), transcription.banded
    nodes, (local, constants, _) = transcription.nodes, transcription.split_data(data)
    arguments = (transcription.node_variables(layout, unknowns), local, constants)

    def hessian(weights: ca.MX) -> ca.MX:
        blocks = kernels.hessian.map(nodes)(*arguments, ca.reshape(weights, -1, nodes), 0)
        return block_diagonal(layout, blocks, kernels.hessian.sparsity_out(0), True)

    blocks = kernels.jacobian.map(nodes)(*arguments)[1]
    jacobian = block_diagonal(layout, blocks, kernels.jacobian.sparsity_out(1), False)
    return _Inner(ca.vec(kernels.value.map(nodes)(*arguments)[0]), jacobian, hessian)


def _padded(matrix: ca.MX, rows: int, columns: int) -> ca.MX:
    """With empty rows and columns for the user's variables."""
    if matrix.shape == (rows, columns):
        return matrix
    return ca.diagcat(matrix, ca.MX(rows - matrix.size1(), columns - matrix.size2()))


class _Outer:
    """φ and its derivatives with respect to x and each y, evaluated at the true y."""

    def __init__(self, nlp: OptiExpressions) -> None:
        (f, g), symbols = with_symbols_for([nlp.objective, nlp.added], list(nlp.inner.values()))
        named, whole = dict(zip(nlp.inner, symbols, strict=True)), ca.vertcat(f, g)
        self.names = tuple(sorted(n for n in named if n and ca.depends_on(whole, named[n])))
        inputs, used = [nlp.p, nlp.x, named[None]], [named[name] for name in self.names]
        if used:
            inputs.append(ca.MX.sym("signals", len(used) * used[0].numel()))
            each = ca.horzsplit(ca.reshape(inputs[-1], len(used), -1).T)
            f, g = ca.substitute([f, g], used, each)
        function = ca.Function("outer", inputs, [f, g])
        with suppress(RuntimeError):  # not all that an MX can hold has a scalar form
            function = function.expand()
        is_scalar = function.is_a("SXFunction")
        self.kind = ca.SX if is_scalar else ca.MX
        self.arguments = function.sx_in() if is_scalar else function.mx_in()
        (p, x, *inner), (factor, offset) = self.arguments, nlp.x_scaling
        self.f, self.g = function.call([p, x * ca.DM(factor) + ca.DM(offset), *inner])
        self.variables = self.arguments[1:]

    def at(
        self, results: list[ca.SX], point: list[ca.MX], *more: tuple[ca.SX, ca.MX]
    ) -> list[ca.MX]:
        """An argument that the results do not need is not computed."""
        symbols = [*self.arguments, *(symbol for symbol, _ in more)]
        values = [*point, *(value for _, value in more)]
        whole = ca.veccat(*results)
        needed = [i for i, symbol in enumerate(symbols) if ca.depends_on(whole, symbol)]
        function = ca.Function("outer", [symbols[i] for i in needed], results)
        return list(function.call([values[i] for i in needed] or list[ca.MX]()))


def opti_oracle(
    transcription: Transcription, nlp: OptiExpressions, native: bool, scalable: bool
) -> Oracle:
    """A `scalable` oracle has one more parameter, last, which multiplies the objective."""
    height, width = transcription.banded.linear.shape
    own = oracle_for(transcription, "ipopt") if native else None
    own = own or assemble(transcription, transcription.banded, False, native=False)
    base, outer, size = own.derivatives, _Outer(nlp), nlp.x.numel()
    x, p = ca.MX.sym("x", size), ca.MX.sym("p", nlp.p.numel() + scalable)
    unknowns, data = x[:width], p[: transcription.data_size]
    scale, keeps_all = p[-1] if scalable else 1, len(nlp.own_rows) == height

    signals = [_signals(transcription, outer.names, unknowns, data, native)] if outer.names else []
    point = [p[: nlp.p.numel()], x, base["nlp_f"](unknowns, data), *(s.value for s in signals)]
    slopes = [base["nlp_grad_f"](unknowns, data)[1].T, *(s.jacobian for s in signals)]
    slopes = [_padded(slope, slope.size1(), size) for slope in slopes]

    def value_and_jacobian(expression: ca.SX) -> tuple[ca.MX, ca.MX]:
        partials = [ca.jacobian(expression, variable) for variable in outer.variables]
        (value,), (total, *rest) = outer.at([expression], point), outer.at(partials, point)
        for partial, slope in zip(rest, slopes, strict=True):
            total = total + partial @ slope if partial.nnz() else total
        return ca.MX(value), ca.MX(total)

    def kept(rows: ca.MX) -> ca.MX:
        return rows if keeps_all else rows[nlp.own_rows, :]

    (f, gradient), (added, added_jacobian) = map(value_and_jacobian, (outer.f, outer.g))
    own_g, own_jacobian = base["nlp_jac_g"](unknowns, data)
    jacobian = ca.vertcat(_padded(kept(own_jacobian), len(nlp.own_rows), size), added_jacobian)
    g = ca.vertcat(kept(base["nlp_g"](unknowns, data)), added)

    sigma, multipliers = ca.MX.sym("lam_f"), ca.MX.sym("lam_g", g.numel())
    of_own, of_added = ca.vertsplit(multipliers, [0, len(nlp.own_rows), g.numel()])
    if not keeps_all:
        of_own = ca.densify(ca.sparsity_cast(of_own, _column_pattern(height, nlp.own_rows)))
    weights = outer.kind.sym("weights", 1 + added.numel())
    whole = ca.vcat(outer.variables)
    curvature, pull = ca.hessian(ca.dot(weights, ca.vertcat(outer.f, outer.g)), whole)
    offsets = [0, *accumulate(variable.numel() for variable in outer.variables)]
    is_curved = [block.nnz() > 0 for block in ca.vertsplit(curvature, offsets)[1:]]
    curvature, of_objective, *of_signals = outer.at(
        [curvature, *ca.vertsplit(ca.densify(pull), offsets)[1:]],
        point,
        (weights, ca.vertcat(sigma * scale, of_added)),
    )
    hessian = base["nlp_hess_l"](unknowns, data, of_objective, of_own)
    for signal, weight in zip(signals, of_signals, strict=True):
        hessian += signal.hessian(weight)
    hessian = _padded(hessian, size, size)
    if curvature.nnz():
        pairs = zip(slopes, is_curved, strict=True)
        chain = ca.vertcat(ca.MX.eye(size), *(s if used else ca.MX(*s.shape) for s, used in pairs))
        hessian += ca.triu(chain.T @ curvature @ chain)

    def function(name: str, results: dict[str, ca.MX], **more: ca.MX) -> ca.Function:
        inputs = {"x": x, "p": p, **more}
        arguments = (list(inputs.values()), list(results.values()), list(inputs), list(results))
        return ca.Function(name, *arguments)

    f, gradient = scale * f, scale * ca.densify(gradient.T)
    derivatives = [
        function("nlp_f", {"f": f}),
        function("nlp_g", {"g": g}),
        function("nlp_grad_f", {"f": f, "grad_f_x": gradient}),
        function("nlp_jac_g", {"g": ca.vertcat(kept(own_g), added), "jac_g_x": jacobian}),
        function("nlp_hess_l", {"triu_hess_gamma_x_x": hessian}, lam_f=sigma, lam_g=multipliers),
    ]
    return Oracle(function("nlp", {"f": f, "g": g}), {item.name(): item for item in derivatives})


def _column_pattern(height: int, rows: list[int]) -> ca.Sparsity:
    return ca.Sparsity(height, 1, [0, len(rows)], rows)
