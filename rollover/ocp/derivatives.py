"""The NLP's exact derivatives, assembled from those of one node.

Differentiating the whole graph gives the same numbers, but takes longer to build than to solve.
"""

from __future__ import annotations

from typing import NamedTuple

import casadi as ca

from rollover.ocp.layout import Layout
from rollover.ocp.transcription import Transcription


class Oracle(NamedTuple):
    """An NLP with its derivative functions, under the names by which CasADi looks them up."""

    nlp: ca.Function
    derivatives: dict[str, ca.Function]


def block_diagonal(layout: Layout, blocks: ca.MX, block: ca.Sparsity, square: bool) -> ca.MX:
    """Each node's block of a derivative, in the columns of that node's unknowns."""
    columns, width = layout.variables.T.ravel().tolist(), layout.linear.size2()
    pattern = ca.diagcat(*[block] * layout.variables.shape[1])
    rows = columns if square else list(range(pattern.size1()))
    pattern.enlarge(width if square else pattern.size1(), width, rows, columns)
    return ca.sparsity_cast(blocks, pattern)


def assemble(
    transcription: Transcription, layout: Layout, full_hessian: bool, native: bool = True
) -> Oracle:
    """With `full_hessian`, both triangles and the Lagrangian's gradient, as Fatrop wants."""
    nodes, kernels = transcription.nodes, transcription.node.kernels_of((), native)
    height, width = layout.linear.shape
    unknowns, data = ca.MX.sym("x", width), ca.MX.sym("p", transcription.data_size)
    sigma, multipliers = ca.MX.sym("lam_f"), ca.MX.sym("lam_g", height)
    local, constants, weights = transcription.split_data(data)
    arguments = (transcription.node_variables(layout, unknowns), local, constants)
    columns = layout.variables.T.ravel().tolist()

    terms, blocks = kernels.jacobian.map(nodes)(*arguments)
    constraints = layout.linear @ unknowns + layout.of_terms @ ca.vec(terms)
    of_nodes = block_diagonal(layout, blocks, kernels.jacobian.sparsity_out(1), square=False)
    jacobian = layout.linear + layout.of_terms @ of_nodes

    costs, blocks = kernels.gradient.map(nodes)(*arguments)
    changes = layout.differences @ unknowns
    objective = ca.sum2(costs) + ca.dot(weights * changes, changes)
    of_nodes = ca.sparsity_cast(blocks, ca.Sparsity(width, 1, [0, len(columns)], columns))
    gradient = ca.densify(of_nodes + layout.differences.T @ (2 * weights * changes))

    term_multipliers = ca.reshape(layout.of_terms.T @ multipliers, -1, nodes)
    blocks = kernels.hessian.map(nodes)(*arguments, term_multipliers, sigma)
    curvature = layout.differences.T @ ca.diag(2 * sigma * weights) @ layout.differences
    hessian = block_diagonal(layout, blocks, kernels.hessian.sparsity_out(0), True) + ca.triu(
        curvature
    )
    lagrangian_gradient = ca.densify(sigma * gradient + jacobian.T @ multipliers)
    second_order = {"triu_hess_gamma_x_x": hessian}
    if full_hessian:
        second_order = {
            "grad_gamma_x": lagrangian_gradient,
            "hess_gamma_x_x": ca.triu2symm(hessian),
        }

    def function(name: str, results: dict[str, ca.MX], **more: ca.MX) -> ca.Function:
        inputs = {"x": unknowns, "p": data, **more}
        return ca.Function(
            name, list(inputs.values()), list(results.values()), list(inputs), list(results)
        )

    f, g = transcription.expressions(layout, kernels.value, unknowns, data)
    first_order = {"grad_f_x": gradient} if full_hessian else {"f": objective, "grad_f_x": gradient}
    derivatives = [
        function("nlp_f", {"f": objective}),
        function("nlp_g", {"g": g}),
        function("nlp_grad_f", first_order),
        function("nlp_jac_g", {"g": constraints, "jac_g_x": jacobian}),
        function("nlp_hess_l", second_order, lam_f=sigma, lam_g=multipliers),
    ]
    if full_hessian:  # Fatrop asks for this at its end, and makes no use of the last result
        closing = {"f": objective, "g": constraints, "grad_gamma_x": lagrangian_gradient}
        closing["grad_gamma_p"] = ca.MX.nan(transcription.data_size)
        derivatives.append(function("nlp_grad", closing, lam_f=sigma, lam_g=multipliers))
    return Oracle(function("nlp", {"f": f, "g": g}), {item.name(): item for item in derivatives})
