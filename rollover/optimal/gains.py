"""What a feedback solution says about its gains."""

from __future__ import annotations

import numpy as np

from rollover.control.sensors import SENSORS
from rollover.inputs.control_spec import Controller
from rollover.results.summary import ForceTerm
from rollover.simulation.simulator import Run

_AT_REST = 1e-2  # of the most excited signal, each in its typical size
_DOMINANT = 1 / 3  # of the largest term


def signals_at_rest(run: Run, names: tuple[str, ...]) -> list[str]:
    """Those that barely move, so that no sensible gain on them has an effect."""
    size = {name: run.peak(name) / sensor.typical for name, sensor in SENSORS.items()}
    return [name for name in names if size[name] <= _AT_REST * max(size.values())]


def force_terms(controller: Controller, run: Run) -> dict[str, ForceTerm]:
    """Each term's RMS force, and its share of the sum of them."""
    rms = {
        name: float(np.sqrt(np.mean((gain * run[name]) ** 2)))
        for name, gain in controller.gains.items()
    }
    total, largest = sum(rms.values()) or 1.0, max(rms.values())
    return {
        name: {"rms_N": size, "share": size / total, "dominant": 0 < size >= _DOMINANT * largest}
        for name, size in rms.items()
    }
