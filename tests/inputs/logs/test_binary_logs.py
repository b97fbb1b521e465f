"""Workbooks, MATLAB and MDF files. All are invented, and hold the same steering."""

import datetime
from pathlib import Path

import asammdf
import numpy as np
import openpyxl
import pytest
from log_helpers import HAND, TIME, assert_read_right, load
from scipy.io import savemat

import rollover
from rollover.inputs.logs import matlab


@pytest.mark.parametrize("clock", ["number", "datetime", "time"])
def test_a_workbook(here, clock):
    book, noon = openpyxl.Workbook(), datetime.datetime(2024, 2, 28, 11, 59, 58)
    book.active.append(["Laps", 3])
    sheet = book.create_sheet("Run 1")
    for row in (["Track day"], [], ["Time", "Steering wheel angle", "Note"], [None, "deg"]):
        sheet.append(row)
    for t, angle in zip(TIME, HAND, strict=True):
        moment = noon + datetime.timedelta(seconds=t)
        sheet.append([{"number": t, "datetime": moment, "time": moment.time()}[clock], angle])
    book.save("log.xlsx")
    assert_read_right(load("log.xlsx"))
    book.copy_worksheet(sheet)
    book.save("log.xlsx")
    with pytest.raises(rollover.InputError, match="several sheets"):
        load("log.xlsx")
    assert_read_right(load("log.xlsx", sheet="Run 1"))


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ({"t": TIME, "swa_deg": HAND[:, None], "laps": [1, 2]}, {}),
        ({"run": {"time": TIME, "signals": {"values": HAND, "label": "SWA", "unit": "deg"}}}, {}),
        ({"gps": {"time": TIME[::2]}, "can": {"time": TIME, "SWA_deg": HAND}}, {}),
        (
            {"data": np.column_stack([TIME, HAND])},
            {"column": 2, "time_column": "data:1", "unit": "deg", "at": "hand_wheel"},
        ),
    ],
)
def test_a_matlab_file(here, content, keys):
    savemat("log.mat", content)
    assert_read_right(load("log.mat", **keys))
    Path("cut.mat").write_bytes(Path("log.mat").read_bytes()[:300])
    with pytest.raises(rollover.InputError, match=r"cut\.mat: cannot be read"):
        load("cut.mat")


def test_a_matlab_file_of_level_4_and_one_that_unpacks_too_far(here, monkeypatch):
    content = {"t": TIME, "swa_deg": HAND, "rest": np.zeros(50_000)}
    savemat("log.mat", content, format="4")
    assert_read_right(load("log.mat"))
    savemat("log.mat", content, do_compression=True)
    assert_read_right(load("log.mat"))
    monkeypatch.setattr(matlab, "MAX_LOG_BYTES", 400_000)
    with pytest.raises(rollover.InputError, match="unpacked, it is past the limit"):
        load("log.mat")


def save_mdf(master, stamps, with_clock):
    signals = [asammdf.Signal(HAND, stamps, name="SWA", unit="deg", master_metadata=master)]
    signals += [asammdf.Signal(1e3 * TIME, stamps, name="GPS time", unit="ms")] * with_clock
    with asammdf.MDF() as log:
        log.append(signals)
        log.save("log.mf4", overwrite=True)


def test_mdf_with_a_second_clock(here):
    save_mdf(("time", 1), TIME, with_clock=True)
    for keys in ({}, {"time_column": "GPS time"}, {"time_column": "time"}):
        assert_read_right(load("log.mf4", **keys))


@pytest.mark.parametrize("master", [("s", 3), ("n", 4), ("Weg", 1)])
def test_mdf_over_distance_or_an_index(here, master):
    save_mdf(master, 20 * TIME, with_clock=True)
    assert_read_right(load("log.mf4"))
    save_mdf(master, 20 * TIME, with_clock=False)
    for keys in ({}, {"time_column": "time"}):
        with pytest.raises(rollover.InputError, match="sample_rate"):
            load("log.mf4", **keys)
    assert_read_right(load("log.mf4", sample_rate=20))


def test_a_matlab_channel_has_the_time_of_its_own_structure(here):
    channels = {f"c{i}": {"Time": TIME, "Value": TIME} for i in range(5)}
    steering = {"Time": TIME + 1, "Value": HAND, "Units": "deg", "Name": "SWA"}
    savemat("log.mat", channels | {"c5": steering})
    assert_read_right(load("log.mat"))
    assert load("log.mat", start=2).steering.angle[0] == pytest.approx(HAND[20])
