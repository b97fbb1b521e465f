"""Logs that are timed in frames."""

import numpy as np
import pytest
from log_helpers import assert_read_right, load, rows

import rollover


def timecodes(frames, rate, template="{:02}:{:02}:{:02}:{:02}"):
    return [
        template.format(f // rate // 3600, f // rate // 60 % 60, f // rate % 60, f % rate)
        for f in frames
    ]


def load_timecodes(stamps, separator=",", name="Timecode", **keys):
    """The angle is the row's number in hundredths, so each row's time can be read back."""
    lines = [f"{stamp}{separator}{k / 100}\n" for k, stamp in enumerate(stamps)]
    return load(text=f"{name}{separator}SWA [deg]\n" + "".join(lines), **keys)


def row_times(scenario, count):
    return np.interp(np.arange(count) / 100, scenario.steering.angle, scenario.steering.time)


@pytest.mark.parametrize(
    ("rate", "step", "template"),
    [
        *((rate, 1, "{:02}:{:02}:{:02}:{:02}") for rate in (24, 25, 30, 50, 60, 100)),
        (30, 3, "{:02}:{:02}:{:02}:{:02}"),
        (25, 2, "{}:{:02}:{:02}:{}"),
        (120, 1, "{:02}:{:02}:{:02}:{:03}"),
        (1000, 20, "{:02}:{:02}:{:02}:{:03}"),
        (1000, 5, "{:02}:{:02}:{:02}:{}"),
        (10, 1, "{:02}:{:02}:{:02}:{}"),
    ],
)
def test_a_timecode_is_read_at_its_own_frame_rate(here, rate, step, template):
    frames = range(3598 * rate + 7, 3603 * rate, step)
    scenario = load_timecodes(timecodes(frames, rate, template))
    expected = np.arange(len(frames)) * step / rate
    assert row_times(scenario, len(frames)) == pytest.approx(expected, abs=1e-6)
    assert scenario.remarks.warnings == ()


@pytest.mark.parametrize("separator", [",", "\t"])
@pytest.mark.parametrize("minute", [1, 10])
def test_a_drop_frame_timecode_has_no_gap_at_the_minute(here, separator, minute):
    first = minute * 1800
    frames = [f for f in range(first - 70, first + 70) if minute == 10 or f - first not in (0, 1)]
    scenario = load_timecodes(timecodes(frames, 30, "{:02}:{:02}:{:02};{:02}"), separator)
    expected = np.arange(len(frames)) * 1001 / 30_000
    assert row_times(scenario, len(frames)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("frames", [range(20), [5 * k // 2 for k in range(50)]])
def test_a_timecode_that_hides_its_rate_asks_for_one(here, frames):
    with pytest.raises(rollover.InputError, match=r"timecode .* steering\.sample_rate"):
        load_timecodes(timecodes(frames, 25))
    assert row_times(load_timecodes(timecodes(frames, 25), sample_rate=10), 11)[-1] == 1


def test_frames_that_look_like_seconds_are_warned_of(here):
    stamps = timecodes(range(100), 25, "{1:02}:{2:02}:{3:02}")
    assert "samples 1 s apart" in load_timecodes(stamps).remarks.warnings[0]


def test_a_timecode_gives_way_to_a_time(here):
    text = "Timecode,Time,SWA [deg]\n" + rows("{d:%H:%M:%S}:00,{t:.2f},{a}")
    assert_read_right(load(text=text))
