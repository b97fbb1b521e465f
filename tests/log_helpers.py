"""One steering trace, to write as a log and read back."""

import datetime
from pathlib import Path

import numpy as np
import pytest
from conftest import standard

from rollover.simulation.run_setup import RunSetup

TIME = np.arange(81) * 0.05
HAND = np.round(30 * np.sin(2 * TIME), 3)
RATIO = 20


def load(path="log", text=None, **keys):
    if text is not None:
        Path(path).write_text(text, encoding="utf-8")
    return standard(steering={"profile": "file", "path": path, **keys}, duration=4)


def assert_read_right(scenario):
    assert np.degrees(RunSetup(scenario).steering(TIME)) * RATIO == pytest.approx(HAND, abs=1e-3)
    assert "81 samples over 4 s" in scenario.remarks.notes[0]
    assert scenario.remarks.warnings == ()


def rows(template, start="2024-02-28 10:14:58"):
    first = datetime.datetime.fromisoformat(start)
    return "".join(
        template.format(t=t, a=a, d=first + datetime.timedelta(seconds=t), e=1.7e9 + t) + "\n"
        for t, a in zip(TIME, HAND, strict=True)
    )
