"""The search for the tip-up speed."""

import pytest
from conftest import PAPERS_LAW, standard

import rollover
from rollover.studies.speed_search import lowest_tipping_speed


@pytest.mark.parametrize(("law", "low", "high"), [(None, 55, 57), (PAPERS_LAW, 60, 65)])
def test_tip_up_speed_of_the_standard_fishhook(law, low, high):
    summary = rollover.tipup(standard(duration=3.95), law).summary
    assert summary["status"] == "found"
    assert low < summary["tipup_speed_mps"] * 3.6 <= high + 1e-9
    assert summary["static_stability_factor"] == pytest.approx(1.5 / 1.4)
    assert [row["first_turn"] for row in summary["ladder"]] == ["left", "right"] * 5


def test_no_tip_up_in_range_and_a_short_run_warns():
    result = rollover.tipup(standard(), high=20)
    assert (result.status, result.summary["tipup_speed_mps"], result.ok) == (
        "none_in_range",
        None,
        True,
    )
    assert any("duration" in warning for warning in result.warnings)
    with pytest.raises(rollover.InputError, match="no tip-up speed"):
        rollover.tipup(standard(model="published"))


def test_the_scan_finds_a_band_that_bisection_would_miss():
    speed = lowest_tipping_speed(lambda v: 12.3 < v < 14 or v > 30, 8, 36, 0.7)
    assert 12.3 < speed < 12.3 + 0.5 / 3.6
