"""Judges whether a column goes with a time of its own, or with the one that the log shares.

A row is one instant, unless the cells show tables side by side or a name says otherwise.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rollover.datatypes import Array
from rollover.errors import InputError
from rollover.inputs.logs.channel import Channel, Column, Log
from rollover.inputs.logs.time_scale import JITTER, scale_of

_FEW_SAMPLES = 5
_RISES_A_FALL = 10  # at least, in anything that could be a clock


class Verdict(NamedTuple):
    """The clocks to use, and any other that is as plausible."""

    clocks: list[Channel]
    passed_over: Channel | None = None


def own_or_shared(
    log: Log,
    channel: Channel,
    shared: list[Channel],
    rivals: list[Channel],
    error: Callable[[str, str], InputError],
) -> Verdict:
    """`rivals` are the times whose name or place suggests that they belong to `channel`."""
    doubtful = None
    for rival in rivals:
        try:
            (column, own, *others), _ = log.read([channel, rival, *shared])
        except InputError:  # if the cause is not the rival, it comes up again
            doubtful = doubtful or (rival if rival.numeric else None)
            continue
        rows = np.flatnonzero(~np.isnan(column.values))
        own_rows = rows[np.isfinite(own.values[rows])]
        steps = np.diff(own.values[own_rows])
        rises, falls = np.sum(steps > 0), np.sum(steps < 0)
        if rises <= _RISES_A_FALL * falls:
            continue
        counts = [np.isfinite(other.values[rows]).sum() for other in others]
        source, usual = shared[np.argmax(counts)], others[np.argmax(counts)]
        if len(own_rows) > max(counts) + _FEW_SAMPLES:
            return Verdict([rival])
        offset = _offset(own_rows, (rival, own), (source, usual), error)
        is_fine = not falls and 2 * rises > len(rows)
        if offset is None:
            is_side_by_side = _ends_with(own.values, rows) and not _ends_with(usual.values, rows)
            if is_side_by_side or (is_fine and rival.times(channel)):
                return Verdict([rival])
        # Two loggers at one rate look like one with two clocks, if those overlap.
        is_shifted = offset is not None and JITTER < offset[0] < offset[1]
        if is_fine and (offset is None or (is_shifted and (rival.is_time or rival.times(channel)))):
            doubtful = doubtful or rival
    return Verdict(shared, doubtful)


def _ends_with(stamps: Array, rows: NDArray[np.intp]) -> bool:
    rows_a_sample = (rows[-1] - rows[0]) / (len(rows) - 1)
    return bool(np.isfinite(stamps[rows[-1] :]).sum() <= _FEW_SAMPLES * rows_a_sample)


def _offset(
    rows: NDArray[np.intp],
    own: tuple[Channel, Column],
    usual: tuple[Channel, Column],
    error: Callable[[str, str], InputError],
) -> tuple[float, float] | None:
    """The seconds between two clocks and those that they last. None unless they run alike."""
    rows = rows[np.isfinite(usual[1].values[rows])]
    if len(rows) < 2:
        return None
    (one, is_known), (other, is_other_known) = (_seconds(*c, rows, error) for c in (own, usual))
    if np.ptp(one) and np.ptp(other) and not (is_known and is_other_known):
        factor = 1000.0 ** np.round(np.log10(np.ptp(other) / np.ptp(one)) / 3)  # ms, us or ns
        one, other = (one, other / factor) if is_known else (one * factor, other)
    apart = one - other
    if np.abs(apart - apart[0]).max() > JITTER:
        return None
    return abs(float(apart[0])), float(np.ptp(other))


def _seconds(
    source: Channel, column: Column, rows: NDArray[np.intp], error: Callable[[str, str], InputError]
) -> tuple[Array, bool]:
    """As they stand, if their unit is not known."""
    try:
        scale = scale_of(source, column, None, error)
    except InputError:
        return column.values[rows], False
    return column.values[rows] * scale.seconds, True
