"""Time discretisations, as two-step formulas.

With `F = h f`, the step to node `n` is

    x[n] = a1 x[n-1] + a2 x[n-2] + b0 F[n] + b1 F[n-1] + b2 F[n-2]
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rollover.datatypes import Array


class Step(NamedTuple):
    a1: float
    a2: float
    b0: float
    b1: float
    b2: float


@dataclass(frozen=True)
class Scheme:
    """The first step, which cannot look two nodes back, and every later one."""

    first: Step
    later: Step

    def table(self, nodes: int) -> Array:
        """A row of `Step` coefficients for each of the `nodes - 1` steps."""
        return np.array([self.first] + [self.later] * (nodes - 2), dtype=float)


def alpha_method(rho: float = 0.5) -> Scheme:
    """The paper's α-method: of second order, with a chosen damping of stiff modes.

    Its auxiliary variable `a` enters linearly, so two consecutive steps eliminate it and halve
    the unknowns. `a[0] = df/dt` is taken as `(f[1] - f[0]) / h`, which keeps the order, needs no
    rate of an algebraic variable, and makes the first step the trapezoidal rule.

    Parameters
    ----------
    rho : float
        The factor by which a very stiff mode shrinks in each step.

    Returns
    -------
    Scheme
        For a `Transcription`.

    Raises
    ------
    ValueError
        Unless 0 <= rho < 1.

    Examples
    --------
    >>> from rollover.ocp.schemes import alpha_method
    >>> alpha_method(0.5).first
    Step(a1=1, a2=0, b0=0.5, b1=0.5, b2=0)
    """
    if not 0 <= rho < 1:
        raise ValueError(f"rho is {rho}; it must be at least 0 and below 1")
    gamma = 2 / (rho + 1) - 0.5
    beta = 1 / (rho + 1) ** 2
    implicit = beta / gamma
    memory = 1 - 1 / gamma
    slope = (0.5 - implicit) / gamma
    later = Step(
        a1=1 + memory,
        a2=-memory,
        b0=implicit,
        b1=1 - implicit - memory * implicit + slope,
        b2=-memory * (1 - implicit) - slope,
    )
    return Scheme(Step(1, 0, 0.5, 0.5, 0), later)


def backward_euler() -> Scheme:
    """The first-order scheme that the paper compares the α-method with.

    Returns
    -------
    Scheme
        For a `Transcription`.

    Examples
    --------
    >>> from rollover.ocp.schemes import backward_euler
    >>> backward_euler().later
    Step(a1=1, a2=0, b0=1, b1=0, b2=0)
    """
    step = Step(1, 0, 1, 0, 0)
    return Scheme(step, step)
