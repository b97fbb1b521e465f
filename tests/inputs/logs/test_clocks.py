"""Which time a column gets, where a log has several."""

from itertools import zip_longest
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rollover

TIME, SLOW = np.arange(501) / 50, np.arange(101) / 10
ANGLE, SPEED = "swa [deg]", "v [m/s]"


def angle(time):
    return 60 * np.sin(1.5 * time)


def stamps(time, first=36_900):
    return [f"{t // 3600:02.0f}:{t // 60 % 60:02.0f}:{t % 60:06.3f}" for t in first + time]


def load(columns, **keys):
    rows = zip_longest(*columns.values(), fillvalue="")
    lines = [",".join(map(str, row)).replace("nan", "") for row in [columns, *rows]]
    Path("log.csv").write_text("\n".join(lines))
    speed = {"speed": {"column": "v"}} if SPEED in columns else {}
    steering = {"profile": "file", "path": "log.csv", **keys}
    return rollover.load_scenario({"vehicle": "vw_vanagon", "steering": steering} | speed)


def assert_starts_at(scenario, start):
    times, steering = np.array([0, 0.5, 1]), scenario.steering
    assert np.interp(times, steering.time, steering.angle) == pytest.approx(angle(start + times))
    if hasattr(scenario.speed, "time"):
        speed = np.interp(times, scenario.speed.time, scenario.speed.value)
        assert speed == pytest.approx(20 + start + times)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("RealTime", 1.2 * TIME),
        ("wall_time [s]", 1.7e9 + 0.4 * TIME),
        ("T_tire", 40 + TIME / 2),
        ("Time GPS [s]", np.append(0, 3e5 + TIME[1:])),
        ("PC time", stamps(TIME + np.maximum(0, 0.15 - 0.9 * TIME))),
    ],
)
def test_a_time_that_only_stands_nearer_is_pointed_out_and_not_used(here, name, values):
    columns = {"Time": TIME, "n": 0 * TIME, name: values, ANGLE: angle(TIME), SPEED: 20 + TIME}
    scenario = load(columns)
    assert_starts_at(scenario, 0)
    assert sum(f"'{name}' may be its own" in text for text in scenario.remarks.warnings) == 2
    assert_starts_at(load(columns, time_column="Time"), 0)


@pytest.mark.parametrize(
    "values", [(TIME + 3) % 4, TIME + 3, 1000 * TIME, 20 - TIME, np.floor(TIME)], ids=range(5)
)
def test_a_time_that_agrees_or_is_no_clock_needs_no_warning(here, values):
    scenario = load({"Time": TIME, SPEED: 20 + TIME, "Lap time": values, ANGLE: angle(TIME)})
    assert_starts_at(scenario, 0)
    assert not scenario.remarks.warnings


def test_a_named_time_that_starts_at_another_moment_is_pointed_out(here):
    columns = {"Time": TIME, SPEED: 20 + TIME, "t_swa": TIME + 2, ANGLE: angle(TIME + 2)}
    assert "'t_swa' may be its own" in load(columns).remarks.warnings[0]
    assert_starts_at(load(columns, time_column="t_swa", start=3), 3)


@pytest.mark.parametrize(
    ("own", "words"),
    [(np.where(TIME == 7, 6.98, TIME), "line 352: the time does not"), (1000 * TIME, "time_unit")],
)
@pytest.mark.parametrize("name", ["time_swa", "CAN time"])
def test_a_fault_in_a_columns_own_time_is_reported(here, name, own, words):
    with pytest.raises(rollover.InputError, match=words):
        load({"time": SLOW, SPEED: 20 + SLOW, name: own, ANGLE: angle(TIME)})


@pytest.mark.parametrize("name", ["Lap time", "Engine run time", "T_oil [degC]"])
@pytest.mark.parametrize("other", [TIME + 3, (TIME + 3) % 4, np.floor(TIME)], ids=range(3))
def test_empty_cells_do_not_make_a_timer_or_a_temperature_the_clock(here, name, other):
    late = np.where(TIME < 1, np.nan, TIME)
    assert_starts_at(load({"Time": late, name: other, ANGLE: angle(TIME)}, start=3), 3)
    assert_starts_at(load({"Time": TIME, name: other[:-20], ANGLE: angle(TIME)[:-20]}, start=3), 3)


@pytest.mark.parametrize("name", ["T_oil [degC]", "Injection Time [ms]", "Lap time"])
def test_a_second_tables_time_is_found_past_others(here, name):
    second = {"CAN Time": TIME, name: 3 + np.sin(9 * TIME), ANGLE: angle(TIME)}
    scenario = load({"Time": SLOW, SPEED: 20 + SLOW} | second)
    assert_starts_at(scenario, 0)
    assert "timed by 'CAN Time', though 'Time'" in scenario.remarks.warnings[0]


def test_a_short_table_does_not_borrow_the_time_of_a_long_one_beside_it(here):
    columns = {"Time": SLOW, ANGLE: angle(SLOW), "Lap [s]": TIME}
    assert_starts_at(load(columns), 0)
    with pytest.raises(rollover.InputError, match="several columns may be the time"):
        load(columns | {"GPS Time": TIME})


def test_samples_with_no_time_and_a_table_that_starts_later_are_pointed_out(here):
    sparse = np.where(np.arange(len(TIME)) % 5, np.nan, TIME)
    assert "no time for 400 of" in load({"Time": sparse, ANGLE: angle(TIME)}).remarks.warnings[0]
    columns = {"Time": TIME, ANGLE: angle(TIME), "VBOX Time": TIME[100:], SPEED: 20 + TIME[100:]}
    assert "'VBOX Time' may be" in load(columns).remarks.warnings[0]


@pytest.mark.parametrize(
    ("time", "warnings"), [(np.repeat(TIME, 2), 0), (np.insert(TIME, 200, [TIME[200]] * 100), 1)]
)
def test_rows_that_are_written_again_leave_the_log_on_its_own_clock(here, time, warnings):
    wall = stamps(np.arange(len(time)) / (50 if warnings else 100))
    scenario = load({"Time": time + 2, "Timestamp": wall, ANGLE: angle(time)}, start=5.5)
    assert_starts_at(scenario, 3.5)
    assert sum("two clocks that differ" in text for text in scenario.remarks.warnings) == warnings


def test_a_clock_that_restarts_gives_way_with_a_warning(here):
    scenario = load({"Time": TIME % 4, "Timestamp": 1.7e9 + TIME, ANGLE: angle(TIME)})
    assert_starts_at(scenario, 0)
    assert "differ, 'Timestamp', 'Time'" in scenario.remarks.warnings[0]


def test_a_repeated_row_does_not_cost_a_column_its_own_time(here):
    slow = np.insert(SLOW, 50, SLOW[50])
    columns = {"Time": TIME, ANGLE: angle(TIME), "GPS Time": slow, SPEED: 20 + slow}
    assert_starts_at(load(columns), 0)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(row=st.integers(250, 500), is_empty=st.booleans())
def test_one_bad_cell_changes_neither_the_window_nor_a_refusal(tmp_path_factory, row, is_empty):
    time = TIME + 2
    time[row] = np.nan if is_empty else time[row - 1]
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("log"))
        columns = {"Time": time, "Timestamp": stamps(TIME), ANGLE: angle(TIME), SPEED: 20 + TIME}
        assert_starts_at(load(columns, start=5), 3)
        assert_starts_at(load(columns, start="10:15:03"), 3)
        with pytest.raises(rollover.InputError, match="several columns may be the time"):
            load(columns | {"Timestamp": 1.7e9 + 1.4 * TIME})


@pytest.mark.parametrize(
    "other",
    [stamps(np.floor(TIME)), 101_500 + np.floor(TIME), np.where(TIME < 0.6, 0, 3e5 + TIME)],
    ids=["whole seconds", "of no known unit", "zero until the fix"],
)
def test_a_poor_clock_gives_way_to_one_that_lacks_its_last_cell(here, other):
    assert_starts_at(load({"UTC Time": other, ANGLE: angle(TIME), "Time": TIME[:-1]}), 0)


def test_a_window_may_lie_on_a_clock_that_starts_late(here):
    utc = [""] * 100 + stamps(TIME)[100:]
    assert_starts_at(load({"Time": TIME, "UTC Time": utc, ANGLE: angle(TIME)}, start="10:15:03"), 3)


@pytest.mark.parametrize("first", [0, 2])
@pytest.mark.parametrize("keys", [{"end": 155}, {"end": 160}, {"start": 170}])
def test_seconds_past_the_end_are_not_minutes_and_seconds(here, first, keys):
    time = np.arange(1501) / 10
    with pytest.raises(rollover.InputError, match="is outside the log"):
        load({"Time": stamps(time, first), ANGLE: angle(time)}, **keys)


def test_a_matrix_with_a_time_of_its_own_is_pointed_out(here):
    from scipy.io import savemat

    savemat("log.mat", {"swa": np.c_[TIME, angle(TIME)], "v": np.c_[2 * TIME, 20 + 2 * TIME]})
    log = {"profile": "file", "path": "log.mat", "column": "swa:2", "time_column": "swa:1"}
    keys = {"vehicle": "vw_vanagon", "steering": log | {"unit": "deg"}}
    speed = {"column": "v:2", "unit": "m/s"}
    assert "'v:1' may be" in rollover.load_scenario(keys | {"speed": speed}).remarks.warnings[0]
    assert_starts_at(rollover.load_scenario(keys | {"speed": speed | {"time_column": "v:1"}}), 0)


@pytest.mark.parametrize("keys", [{}, {"time_column": "time"}])
def test_mdf_groups_meet_on_the_master_when_the_steering_has_another_clock(here, keys):
    from asammdf import MDF, Signal

    with MDF() as log:
        ecu = Signal(TIME + 2, TIME, name="ECU_Time", unit="s")
        log.append([Signal(angle(TIME), TIME, name="SWA", unit="deg"), ecu])
        log.append([Signal(20 + SLOW, SLOW, name="v", unit="m/s")])
        log.save("log.mf4")
    steering = {"profile": "file", "path": "log.mf4", "time_column": "ECU_Time", "start": 5}
    scenario = {"vehicle": "vw_vanagon", "steering": steering, "speed": {"column": "v"} | keys}
    assert_starts_at(rollover.load_scenario(scenario), 3)
