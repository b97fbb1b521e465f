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


@pytest.mark.parametrize(
    "header",
    ["Time,v,Time,steer_deg", "Time [s],v,Time.1 [s],steer_deg", "time,v,time_steer,steer_deg"],
)
@pytest.mark.parametrize("keys", [{}, {"time_column": 3}])
def test_each_column_of_a_table_may_have_its_own_time(here, header, keys):
    rows = np.column_stack([2 * TIME, 20 + 2 * TIME, TIME, np.sin(TIME)])
    np.savetxt("log.csv", rows, "%.9g", ",", header=header, comments="")
    scenario = load("log.csv", {"column": "v", "unit": "m/s"}, keys)
    assert np.interp(3, scenario.speed.time, scenario.speed.value) == pytest.approx(23)
    assert np.degrees(RunSetup(scenario).steering(TIME)) == pytest.approx(np.sin(TIME))


@pytest.mark.parametrize(
    ("header", "order"),
    [
        ("Time,steer_deg,Time,v", "tswv"),
        ("steer_deg,Time,v,Time", "stvw"),
        ("Time,steer_deg,GPS Time,v", "tswv"),
        ("Time,steer_deg,Time GPS,v", "tswv"),
        ("t_steer,steer_deg,t_v,v", "tswv"),
    ],
)
def test_a_slower_column_with_its_own_time_ends_higher_up(here, header, order):
    slow = [f"{t:g}" for t in TIME[::5]] + [""] * 240
    columns = {"t": TIME, "s": np.sin(TIME), "w": slow, "v": [t and 20 + float(t) for t in slow]}
    rows = zip(*(columns[key] for key in order), strict=True)
    Path("log.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    speed = load("log.csv", {"column": "v", "unit": "m/s"}).speed
    assert np.interp(3, speed.time, speed.value) == pytest.approx(23)


def test_a_stamp_of_the_steering_does_not_shift_it_against_the_speed(here):
    rows = np.column_stack([TIME, TIME + 3, np.sin(TIME), 20 + TIME])
    header = "Time,steer_timestamp,steer_deg,v [m/s]"
    np.savetxt("log.csv", rows, "%.9g", ",", header=header, comments="")
    scenario = load("log.csv", {"column": "v"}, {"start": 4})
    assert (float(scenario.speed), scenario.steering.angle[0]) == pytest.approx((24, np.sin(4)))


def test_a_column_that_starts_after_the_minute_shares_the_hhmmss_clock(here):
    rows = [
        f"{100058 + t + 40 * (t >= 2):.2f},{t},{20 + t if t > 2.5 else ''}\n" for t in TIME.round(2)
    ]
    Path("log.csv").write_text("Time,steer_deg,v [knots]\n" + "".join(rows))
    assert float(load("log.csv", {"column": "v"}, {"start": 3}).speed) == pytest.approx(
        23 * 0.514444
    )


@pytest.mark.parametrize(("name", "keys"), [("t_v", {}), ("stamps", {"time_column": "stamps"})])
def test_a_vector_is_timed_by_one_that_is_named_after_it_or_given(here, name, keys):
    slow = TIME[::5]
    savemat("log.mat", {"t_steer": TIME, "steer_deg": np.sin(TIME), name: slow, "v": 20 + slow})
    speed = load("log.mat", {"column": "v", "unit": "m/s"} | keys).speed
    assert np.interp(3, speed.time, speed.value) == pytest.approx(23)


def test_a_vbos_header_gives_the_speeds_unit(here):
    rows = "".join(f"{101500 + t:.2f} 72 {t}\n" for t in TIME)
    head = "[header]\ntime\nvelocity kmh\nSteer\n[channel units]\ndeg\n\n"
    Path("log.vbo").write_text(head + "[column names]\ntime velocity Steer\n[data]\n" + rows)
    assert float(load("log.vbo", {"column": "velocity"}).speed) == pytest.approx(20)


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
