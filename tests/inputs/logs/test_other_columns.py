"""The speed and the measured columns beside the steering."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import rollover
from rollover.simulation.run_setup import RunSetup
from rollover.studies.fitting.stretches import stretch

TIME = np.arange(301) / 50
SPEED = {"column": "b.v", "unit": "m/s"}


def load(path, speed, steering=(), **keys):
    log = {"profile": "file", "path": path, "at": "road_wheel", **dict(steering)}
    return rollover.load_scenario({"steering": log, "speed": speed, "duration": 6} | keys)


def two_structures(time):
    steering = {"time": TIME, "steer_deg": np.sin(TIME)}
    savemat("log.mat", {"a": steering, "b": {"time": time, "v": 20 + time}})


@pytest.mark.parametrize("time", [TIME[::2], 2 * TIME], ids=["shorter", "as long"])
def test_a_column_keeps_its_own_clock_when_the_steerings_is_named(here, time):
    two_structures(time)
    speed = load("log.mat", SPEED, {"time_column": "a.time"}).speed
    assert np.interp(3, speed.time, speed.value) == pytest.approx(23)


def test_the_steerings_rate_is_not_lent_to_a_slower_column(here):
    two_structures(TIME[::2])
    with pytest.raises(rollover.InputError, match="was not sampled with"):
        load("log.mat", SPEED, {"sample_rate": 50})


def table(speed, slip):
    rows = np.column_stack([TIME, 0 * TIME, speed, slip])
    header = "t [s],steer [deg],v [m/s],slip [rad]"
    np.savetxt("log.csv", rows, "%.9g", ",", header=header, comments="")
    return load("log.csv", {"column": "v"}, fit={"measured": {"sideslip": "slip"}})


def test_a_dropout_is_pointed_out_and_not_drawn(here):
    gap = np.where((TIME > 2) & (TIME < 4), np.nan, 0)
    run = rollover.simulate(table(20 + gap, gap))
    assert any("no speed from 2.00 s to 4.00 s" in warning for warning in run.warnings)
    assert np.isnan(run.signal("measured_sideslip_rad")).mean() == pytest.approx(1 / 3, abs=0.02)


def test_what_is_logged_at_a_standstill_counts_for_nothing(here):
    scenario = table(np.clip(3 * (TIME - 2), 0, None), np.where(TIME < 2, 3, 0))
    assert rollover.simulate(scenario).summary["measured"]["sideslip"]["rms_error"] < 1e-3
    assert stretch(RunSetup(scenario), scenario.remarks.measured, (3, 6), 0.01).state["x_rate"] > 1


@pytest.mark.parametrize("gap", [1, 2, 3])
@pytest.mark.parametrize("units", ["deg\nm/s\n\n", "\ns\nkm/h\ndeg\nm/s\n\n"])
def test_blank_lines_after_a_vbos_units_shift_nothing(here, units, gap):
    rows = "".join(f"9 {101500 + t:.2f} 72 1 20 0\n" for t in TIME)
    names = "[column names]\nsats time velocity Steer Wheel Brake\n\n[data]\n"
    Path("log.vbo").write_text("[channel units]\n" + units + "\n" * gap + names + rows)
    assert float(load("log.vbo", {"column": "Wheel"}).speed) == 20
