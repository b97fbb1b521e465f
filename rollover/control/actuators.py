"""How commands become forces: their allocation to the channels, saturation and lag."""

from __future__ import annotations

from collections.abc import Sequence

import casadi as ca

from rollover.datatypes import Expression
from rollover.vehicle.signals import ForceChannel

EVEN_SHARE = 0.5


def commanded_channels(
    channels: Sequence[ForceChannel], independent: bool
) -> Sequence[ForceChannel]:
    """Those with a command of their own. Antisymmetric forces follow the left ones."""
    return channels if independent else [channel for channel in channels if channel.side > 0]


def allocate(
    channels: Sequence[ForceChannel],
    commands: Sequence[Expression],
    front_share: Expression = EVEN_SHARE,
) -> list[Expression]:
    """A value for each channel. A lone command acts on the left, and opposite on the right."""
    if len(commands) == len(channels):
        return list(commands)
    if len(commands) == 2:  # one for each axle
        return [channel.side * commands[index // 2] for index, channel in enumerate(channels)]
    return [channel.part(front_share) * commands[0] for channel in channels]


def saturate(value: Expression, limit: Expression) -> Expression:
    """NaN stays NaN, which `fmin` and `fmax` would turn into a limit."""
    return ca.if_else(value > limit, limit, ca.if_else(value < -limit, -limit, value))


def smooth_saturate(value: Expression, width: Expression) -> Expression:
    """Within ±1, with both corners rounded over `width`."""
    return (ca.hypot(value + 1, width) - ca.hypot(value - 1, width)) / 2


def lag_rate(command: Expression, force: Expression, pole: Expression) -> Expression:
    """The rate of a force that follows its command through a first-order lag."""
    return pole * (command - force)
