"""Text logs as real loggers write them. All are invented, and hold the same steering."""

import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from log_helpers import HAND, TIME, assert_read_right, load, rows

import rollover
from rollover.inputs.logs import table


def vbo(start):
    head = (
        "File created on 28/02/2024 @ 10:14:58\n\n[header]\nsatellites\ntime\nvelocity kmh\n"
        "Steering_Wheel\nBrake\n\n[channel units]\ndeg\n\n\n[comments]\nLog Rate (Hz) : 20.00\n\n"
        "[column names]\nsats time velocity Steering_Wheel Brake\n\n[data]\n"
    )
    return head + rows("009 {d:%H%M%S.%f} 080.000 {a:+.6E} +0.0E+00", start)


@pytest.mark.parametrize("start", ["10:14:58", "10:59:58", "23:59:58", "00:00:58"])
@pytest.mark.parametrize(
    "make",
    [
        vbo,
        lambda start: "UTC time,SWA [deg]\n" + rows("{d:%H%M%S.%f},{a}", start),
        lambda start: "Time,SWA [deg]\n" + rows("{d:%Y-%m-%d %H:%M:%S.%f},{a}", start),
        lambda start: "timestamp,SWA [deg]\n" + rows("{d:%Y-%m-%dT%H:%M:%S.%f}+01:00,{a}", start),
        lambda start: "Date,Time,SWA [deg]\n" + rows("{d:%d/%m/%y,%I:%M:%S.%f %p},{a}", start),
        lambda start: "Zeit;SWA [deg]\n" + rows("{d:%d.%m.%Y %H:%M:%S,%f};{a}", start),
        lambda start: "Time [sec],SWA [deg]\n" + rows("{d:%H%M%S.%f},{a}", start),
        lambda start: "Time (UTC),SWA [deg]\n" + rows("{d:%H%M%S.%f},{a}", start),
        lambda start: "Time [us],SWA [deg]\n" + rows("{d:%H%M%S%f},{a}", start),
        lambda start: "Time,SWA [deg]\n" + rows("{d:%d %b %Y %H:%M:%S.%f},{a}", start),
        lambda start: "Time\tSWA [deg]\n" + rows("{d:%M:%S.%f}\t{a}", start),
    ],
    ids=range(11),
)
def test_clocks_run_on_over_the_minute_the_hour_and_midnight(here, make, start):
    assert_read_right(load(text=make(f"2024-02-28 {start}")))


@pytest.mark.parametrize("start", [2.5, 101500.5, "10:15:00.5"])
def test_a_window_on_a_clock_is_in_seconds_or_as_written(here, start):
    scenario = load(text=vbo("2024-02-28 10:14:58"), start=start)
    assert scenario.steering.angle[0] == pytest.approx(HAND[50])


def test_a_window_just_after_midnight_is_in_doubt_unless_it_has_colons(here):
    text = vbo("2024-02-28 23:59:59")
    assert "also a time of day" in load(text=text, start="000002").remarks.warnings[0]
    scenario = load(start="00:00:02")
    assert scenario.steering.angle[0] == pytest.approx(HAND[60])
    assert not any("time of day" in warning for warning in scenario.remarks.warnings)
    with pytest.raises(rollover.InputError, match=r"from 23:59:59\.000 to 00:00:03\.000"):
        load(start="12:00:00")


@pytest.mark.parametrize(
    ("template", "first", "start"),
    [
        ("{d:%M:%S.%f}", "00:01:03", 65),
        ("{d:%H:%M:%S.%f}", "00:00:00", 2),
        ("{d:%H%M%S.%f}", "10:00:05", "10:00:07"),
    ],
)
def test_a_window_on_a_stopwatch_or_within_one_minute(here, template, first, start):
    text = "Time,SWA [deg]\n" + rows(template + ",{a}", f"2024-02-28 {first}")
    scenario = load(text=text, start=start).with_values(duration=1)
    assert (scenario.steering.angle[0], scenario.remarks.warnings) == (pytest.approx(HAND[40]), ())


def test_a_time_of_day_is_in_the_logs_own_zone(here):
    text = "Time,SWA [deg]\n" + rows("{d:%Y-%m-%dT%H:%M:%S.%f}+02:00,{a}")
    assert load(text=text, start="10:15:00").steering.angle[0] == pytest.approx(HAND[40])


DATA = rows("{t:.2f},80,{a}")
TABLES = {
    "padded preamble": "Format,Logger CSV,\nTime,9:10 AM,\nRate,20,\nBeacons,1.5,4\n,,\n"
    "Time,Speed,Steering Wheel Angle\ns,km/h,deg\n,,\n" + DATA,
    "numbered channels": '"Time","09:10:22"\n"Duration","4"\n\n"Time","Speed","SWA"\n'
    '"Time","Speed","SWA"\n"sec","km/h","deg"\n"","1","2"\n\n' + DATA,
    "events above": "Events\nType,Event,Time,Comment\n1,start,0.0,\n2,stop,4.0,\nData1\n"
    "Time (s),Speed (km/h),Steering wheel angle (deg)\n" + DATA,
    "laps above": "Lap,Time,Top speed\n1,62.5,80\n2,61.9,82\n\nt,v,steeringWheelAngleDeg\n" + DATA,
    "two clocks": "timestamp,elapsed_time,steering_wheel_angle\nunix time,s,deg\n,,200: canbus\n"
    + rows("{e:.2f},{t:.2f},{a}"),
    "numbered, with a last comma": "Time,v,SWA,\ns,km/h,deg,\n,1,2,\n" + DATA.replace("\n", ",\n"),
    "a long table above": "Index,Value\n" + "1,2\n" * 1500 + "t,v,SWA [deg]\n" + DATA,
    "last cells left out": "t,v,SWA [deg],Comment\n" + DATA.replace("\n", ",cone\n", 1),
    "source after the unit": "Time (s),Speed (m/s),Steering wheel (deg) *canbus\n" + DATA,
    "video channels last": "[channel units]\nrpm\ndeg\n\n[column names]\ntime RPM SWA avitime\n"
    "[data]\n" + rows("{d:%H%M%S.%f} 900 {a} 1"),
    "a sparse GPS clock": "Time [s],UTC Time,SWA [deg]\n"
    + re.sub(r"[\d:]+\.(?!0{6})\d{6}", "", rows("{t:.2f},{d:%H:%M:%S.%f},{a}")),
    "a wall clock in seconds": "Time [s],Local time,SWA [deg]\n" + rows("{t:.2f},{d:%H:%M:%S},{a}"),
    "a counter named after it": "Time [s],SWA_Timestamp [ms],SWA [deg]\n"
    + rows("{t:.2f},{d.microsecond},{a}"),
    "a version in volts": "t,SWA_raw [V],SWA [deg]\n" + DATA,
    "blank units for video": "[channel units]\nm/s\nrpm\ndeg\n\n\n[column names]\n"
    "time vert-vel RPM SWA avitime\n[data]\n" + rows("{d:%H%M%S.%f} 0 900 {a} 1"),
    "a blank unit before video": "[channel units]\ndeg\n\n\n[column names]\n"
    "time SWA Gear avifileindex avitime\n[data]\n" + rows("{d:%H%M%S.%f} {a} 3 1 1"),
    "a unit for the video's time alone": "[channel units]\nrad\ndeg\ns\n\n[column names]\n"
    "time solution_type Slip SWA avifileindex avitime\n[data]\n"
    + rows("{d:%H%M%S.%f} 1 0 {a} 1 1"),
    "german unit": "Zeit [s],v,Lenkradwinkel [Grad]\n" + DATA,
    "understeer": "Time [s],Understeer Angle [deg],SAS [deg]\n" + DATA,
    "requested": "Time [s],Steering wheel target [deg],SWA [deg]\n" + DATA,
}
TABLES |= {
    name: f"Time,Vx,{name} [deg]\n" + DATA
    for name in ("Steer_SW", "SW Angle", "StrWhlAng", "delta_H", "DM.Steer.Ang")
}


@pytest.mark.parametrize("name", TABLES)
def test_tables_and_names(here, name):
    assert_read_right(load(text=TABLES[name]))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("t,Understeer Angle [deg]\n" + rows("{t},{a}"), "no column is named as steering"),
        ("t,Yaw [deg]\n" + rows("{t},{a}"), "no column is named as steering"),
        ("t,delta_yaw [deg],v\n" + DATA, "no column is named as steering"),
        ("t,v,Steering Angle [deg]\n" + DATA + "9,80,120\n", "120 deg in this log"),
        ("t,v,SWA [deg]\n" + DATA.replace("0.50,", "t,v,SWA [deg]\n0.50,"), "line 12: 'SWA"),
        ("t,v,SWA [deg]\n" + DATA.replace("0.50,", "no,signal,here\n0.50,"), "line 12: 'here'"),
        ("t,state.steer_deg,control.steer_deg\n" + DATA, "several columns may be the steering"),
        ("t,delta_v [deg],delta_h [deg]\n" + DATA, "several columns may be the steering"),
    ],
    ids=range(8),
)
def test_what_could_be_misread_is_refused(here, text, words):
    with pytest.raises(rollover.InputError, match=words):
        load(text=text)


def test_an_assumed_road_wheel_warns_where_it_matters_and_the_log_is_drawn(here):
    scenario = load(text="t,v,Steering Angle [deg]\n" + DATA, start=1, end=2)
    assert "taken at the road wheels" in scenario.remarks.warnings[0]
    for settled in ({"steering.at": "road_wheel"}, {"speed": 3}):
        assert not any("taken at" in w for w in scenario.with_values(settled).remarks.warnings)
    axes, run = rollover.simulate(scenario.with_values(duration=0.5)).plot("steering_log").axes
    assert run.lines[0].get_ydata() == pytest.approx(HAND[20:31])
    assert axes.lines[0].get_ydata() == pytest.approx(HAND)
    assert (axes.patches[0].get_x(), axes.patches[0].get_width()) == pytest.approx((1, 0.5))


def test_an_assumed_road_wheel_is_judged_by_the_highest_speed(here):
    def warns(result):
        return any("taken at the road wheels" in warning for warning in result.warnings)

    slow = load(text="t,v,Steering Angle [deg]\n" + DATA).with_values(speed=3)
    assert not warns(slow.remarks)
    assert warns(slow.with_values(speed={"time": [0, 4], "value": [3, 20]}).remarks)
    assert warns(slow.at_speed(20).remarks)


def test_a_log_that_a_power_cut_left_with_nul_bytes_says_where(here):
    with pytest.raises(rollover.InputError, match="line 83: NUL bytes"):
        load(text="t,v,SWA [deg]\n" + DATA + "\0" * 200)


@pytest.mark.parametrize("name", ["padded preamble", "commas", "clock"])
def test_blocks_of_any_size_read_alike(here, monkeypatch, name):
    monkeypatch.setattr(table, "_BLOCK", 100)
    more = {
        "commas": "t;v;SWA [deg]\n" + DATA.replace(",", ";").replace(".", ","),
        "clock": "Time,SWA [deg]\n" + rows("{d:%H:%M:%S.%f},{a}", "2024-02-28 23:59:58"),
    }
    assert_read_right(load(text=(TABLES | more)[name]))


def test_a_log_is_not_held_as_text_and_too_many_rows_are_refused(here, monkeypatch):
    monkeypatch.setattr(table, "_BLOCK", 50_000)
    Path("log").write_text("t,SWA [deg]\n" + "".join(f"{i / 100},1.5\n" for i in range(200_000)))
    load()
    tracemalloc.start()
    load()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 60 * 200_000  # a Python string for each row would take more
    monkeypatch.setattr(table, "MAX_LOG_ROWS", 100_000)
    with pytest.raises(rollover.InputError, match="export the maneuver alone"):
        load()


def timed(header, stamps):
    return header + "\n" + "".join(f"{t},{a}\n" for t, a in zip(stamps, HAND, strict=True))


MICROSECONDS = np.round(TIME * 1e6).astype(np.int64)


@pytest.mark.parametrize(
    "stamps",
    [
        150_000_000 + MICROSECONDS,
        1_500_000_000 + MICROSECONDS,
        1_500_000_000_000 + 1000 * MICROSECONDS,
        133_500_000_000_000_000 + 10 * MICROSECONDS,
        45350.4 + TIME / 86400,
    ],
    ids=["uptime in us", "longer uptime", "uptime in ns", "windows ticks", "excel days"],
)
def test_a_clock_that_only_looks_like_seconds_or_epoch_time_is_refused(here, stamps):
    with pytest.raises(rollover.InputError, match=r"time_unit.*sample_rate"):
        load(text=timed("timestamp,SWA [deg]", stamps))
    assert_read_right(load(sample_rate=20))


def test_a_clock_whose_unit_is_hhmmss(here):
    assert_read_right(load(text="Time [hhmmss.ss],SWA [deg]\n" + rows("{d:%H%M%S.%f},{a}")))


@pytest.mark.parametrize(
    "name",
    [
        "Wheel angle camber FL",
        "Flywheel angle",
        "Steering column tilt",
        "Steering motor angle",
        "Querlenker Winkel",
        "Trailer steer angle",
    ],
)
def test_other_parts_angles_are_not_the_steering(here, name):
    assert_read_right(load(text=f"t,{name} [deg],SWA [deg]\n" + DATA))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("Steering wheel angle 1/10 deg", "convert"),
        ("SWA_0.1_deg", "convert"),
        ("SWA x10 [deg]", "convert"),
        ("SWA [0.1 deg]", "convert"),
        ("Lenkwinkel_Rad", "no unit"),
    ],
)
def test_what_only_looks_like_degrees_or_radians_is_refused(here, name, words):
    with pytest.raises(rollover.InputError, match=words):
        load(text=timed(f"t,{name}", TIME))


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (timed("t,Left hand road wheel angle [deg]", TIME), {}, "taken at the road wheels"),
        (timed("t,Steer wheel FL [deg]", TIME), {}, "taken at the road wheels"),
        (timed("t,SWA_rad\ns,deg", TIME), {}, "named as in rad"),
        (timed("t,SWA [0.1 deg]", TIME), {"unit": "deg"}, "in 0.1 deg"),
        (timed("t [ms],SWA [deg]", TIME), {"time_unit": "s"}, "time_unit says s"),
        (timed("t,SWA [deg]", TIME) + "Time,v,SWA [deg]\n" + DATA + "5,80,0\n", {}, "at line 1"),
        (timed("t,SWA [deg]", TIME + 2), {"start": 1, "end": 3.5}, "other from its first"),
        (timed("t,time,SWA [deg]", [f"{t},{t + 1}" for t in TIME]), {"start": 2}, "two clocks"),
        (timed("t,SWA [deg/s]", TIME), {"column": 2, "unit": "deg"}, "in deg/s"),
        (timed("t [10ms],SWA [deg]", TIME * 100), {"time_unit": "ms"}, "in 10ms"),
        (timed("t,SWA [deg]", TIME * 10), {}, "0.5 s apart"),
        (timed("t [ms],SWA [deg]", TIME), {}, "too short for a maneuver"),
        (timed("t,Steer foo [deg]", TIME), {}, "'foo' in its name"),
        ("t,SWA [deg]\n" + rows("{t},0"), {}, "never changes"),
        (timed("t,SWA [deg]", TIME).replace(f",{HAND[9]}\n", ",780\n"), {}, "jumps by 758 deg"),
        (timed("t,SWA [deg]", TIME) + rows("{e},"), {}, "no steering after line 82"),
        ("t,SWA_raw [deg],SWA [deg]\n" + DATA, {}, "also has 'SWA_raw"),
        (timed("t,LKA_Cmd.SWA [deg]", TIME), {}, "'cmd' in its name"),
        (timed("t,rate.swa [deg]", TIME), {}, "'rate' in its name"),
        (timed("t,Volant [deg]", TIME), {"at": "hand_wheel"}, "its name does not say so"),
    ],
    ids=range(20),
)
def test_a_second_reading_is_pointed_out(here, text, keys, words):
    assert any(words in warning for warning in load(text=text, **keys).remarks.warnings)
