"""Tire property files."""

import csv
import re
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from conftest import PUBLIC_DATA, ROOT, needs_public_data, standard
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import rollover

CLEAN = (ROOT / "scenarios/own_vehicle/van.tir").read_text()


def scenario_with(text, **changes):
    Path("t.tir").write_bytes(text.encode())
    return standard(**{"vehicle.tire": "t.tir"}, **changes)


def forces(text, side=1):
    tire = scenario_with(text).vehicle.tire.build()
    return [tire.lateral_force(load, slip, side) for load in (2000, 8000) for slip in (-0.1, 0.1)]


def textbook_force(path, load, slip):
    """Pacejka's equations 4.E19 to 4.E30 at zero camber, on the file's own numbers."""
    pairs = re.findall(r"^(\w+)\s*=\s*([-+.\deE]+)", path.read_text("latin-1"), re.MULTILINE)
    given = {name: float(value) for name, value in pairs}
    is_mf6 = given.get("FITTYP", 0) > 60

    def c(name):
        return given.get(name, 2 if name == "PKY4" else int(name[0] == "L"))

    nominal = c("FNOMIN") * c("LFZO")
    dfz, dpi = load / nominal - 1, c("INFLPRES") / c("NOMPRES") - 1 if is_mf6 else 0
    shifted = slip + (c("PHY1") + c("PHY2") * dfz) * c("LHY")
    shape = c("PCY1") * c("LCY")
    peak = (c("PDY1") + c("PDY2") * dfz) * (1 + c("PPY3") * dpi + c("PPY4") * dpi**2)
    peak *= c("LMUY") * load
    bend = (c("PEY1") + c("PEY2") * dfz) * (1 - c("PEY3") * np.sign(shifted)) * c("LEY")
    angle = c("PKY4") * np.arctan(load / nominal / c("PKY2") / (1 + c("PPY2") * dpi))
    stiffness = c("PKY1") * nominal * (1 + c("PPY1") * dpi) * np.sin(angle) * c("LKY")
    x = stiffness / (shape * peak) * shifted
    offset = load * (c("PVY1") + c("PVY2") * dfz) * c("LVY") * c("LMUY")
    return peak * np.sin(shape * np.arctan(x - min(bend, 1) * (x - np.arctan(x)))) + offset


@pytest.mark.parametrize("file", ["tests/data/invented_mf61.tir", "scenarios/own_vehicle/van.tir"])
def test_our_own_files_follow_the_textbook(file):
    tire = standard(**{"vehicle.tire": ROOT / file}).vehicle.tire.build()
    for load, slip in product((1500, 4300, 9000), (-0.2, -0.03, 0, 0.05, 0.3)):
        force = tire.lateral_force(load, slip, tire.measured_side)
        assert force == pytest.approx(textbook_force(ROOT / file, load, slip), abs=0.01)


@needs_public_data
def test_all_reference_forces():
    rows = list(
        csv.DictReader((PUBLIC_DATA / "tires/mfeval_reference_Fy.csv").read_text().splitlines())
    )
    assert len(rows) == 36
    for row in rows:
        tire = standard(
            **{"vehicle.tire": PUBLIC_DATA / "tires" / row["tir_file"]}
        ).vehicle.tire.build()
        force = tire.lateral_force(float(row["Fz_N"]), float(row["alpha_rad"]), tire.measured_side)
        assert force == pytest.approx(float(row["Fy_N"]), abs=0.01)
        file, point = PUBLIC_DATA / "tires" / row["tir_file"], (row["Fz_N"], row["alpha_rad"])
        assert force == pytest.approx(textbook_force(file, *map(float, point)), abs=0.01)


def test_slope_and_peak_are_those_of_the_formula(here):
    tire = scenario_with(CLEAN.replace("LMUY = 1 ", "LMUY = 0.8\nLKY = 1.1")).vehicle.tire.build()
    slope = (
        tire.lateral_force(5500, -0.002 + 1e-6, 1) - tire.lateral_force(5500, -0.002, 1)
    ) / 1e-6
    assert slope == pytest.approx(1.1 * -17 * 5500 * 2 * 1.8 / (1 + 1.8**2), rel=1e-5)
    assert max(tire.lateral_force(5500, -n / 1000, 1) for n in range(500)) == pytest.approx(
        0.8 * 5500 * 1.02, rel=1e-5
    )


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n").replace(" = ", "\t=\t"),
        str.lower,
        lambda text: "\ufeff" + text.replace("radians", "radian"),
        lambda text: text + "[SHAPE]\n{radial width}\n 1.0 0.0\n! PDY1 = 7\n$ PDY1 = 8\n",
        lambda text: text.replace("PDY1 = 1.0", "PDY1 = -1.0D+00").replace("PDY2 = -", "PDY2 = "),
        lambda text: text.replace("newton", "kN").replace("5500", "5.5").replace("15000", "15"),
        lambda text: text[text.index("[VERTICAL]") :],
        *(
            lambda text, n=n: text.replace("PROPERTY_FILE_FORMAT = 'PAC2002'", f"FITTYP = {n}")
            for n in (5, 6, 52, 61, 62)
        ),
    ],
)
def test_the_same_tire_written_differently(here, change):
    assert forces(change(CLEAN)) == pytest.approx(forces(CLEAN))


def test_the_other_side_is_the_mirror_image(here):
    left, right = forces(CLEAN), forces(CLEAN, side=-1)
    assert right == pytest.approx([-left[1], -left[0], -left[3], -left[2]])
    assert right != pytest.approx(left)
    assert forces(CLEAN.replace("LEFT", "RIGHT")) == pytest.approx(right)


def test_pressure_scales_grip_in_mf6_alone(here):
    pressure = CLEAN.replace("PVY1 = 0.02", "INFLPRES = 3e5\nNOMPRES = 2e5\nPPY3 = -0.2\n")
    scaled = CLEAN.replace("PVY1 = 0.02", "").replace("LMUY = 1", "LMUY = 0.9")
    assert forces(pressure + "FITTYP = 61") == pytest.approx(forces(scaled))
    assert forces(pressure) != pytest.approx(forces(scaled))


def test_a_fit_with_the_opposite_slip_sign_still_corners(here):
    flipped = CLEAN.replace("PKY1 = -17", "PKY1 = 17").replace("PHY1 = ", "PHY1 = -")
    assert forces(flipped) == pytest.approx(forces(CLEAN))
    assert "opposite sign" in scenario_with(flipped).remarks.warnings[0]


def test_the_papers_friction_never_silently_scales_a_file(here):
    assert scenario_with(CLEAN).vehicle.friction == 1
    assert "by 1.3" in scenario_with(CLEAN, **{"vehicle.friction": 1.3}).remarks.warnings[0]
    assert standard(**{"vehicle.tire.a2": 900}).vehicle.friction == 1.3


def test_leaving_the_valid_range_warns(here):
    assert not any("tire" in w for w in rollover.simulate(scenario_with(CLEAN)).warnings)
    narrow = CLEAN.replace("15000", "5000") + "ALPMIN = -0.05\nALPMAX = 0.05\n"
    load, slip = rollover.simulate(scenario_with(narrow)).warnings[:2]
    assert re.search(r"tire load .* 0 to 5000 N, at 0\.\d+ s", load)
    assert "slip angle" in slip


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "PAC2002",
            "FTIRE",
            "line 6: PROPERTY_FILE_FORMAT: the tire model 'FTIRE' is not supported",
        ),
        ("TYRESIDE", "FITTYP = 70\nTYRESIDE", "FITTYP 70 is not supported"),
        ("PKY1 = -17", "", "PKY1 not found"),
        ("PCY1 = 1.4", "PCY1 = 1,4", "line 16: PCY1: .* decimal point"),
        ("FNOMIN = 5500", "FNOMIN = 0", "line 9: .*FNOMIN"),
        ("newton", "stone", "'stone' is not known"),
        ("PDY2", "PDY1", "line 18: PDY1: differs"),
    ],
)
def test_bad_files(here, old, new, words):
    with pytest.raises(rollover.InputError, match=rf"t\.tir.*{words}"):
        scenario_with(CLEAN.replace(old, new))


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, len(CLEAN)), st.integers(0, 9), st.text("=0-e.9$'\n[]x", max_size=5))
def test_any_damage_gives_a_tire_or_a_message(here, place, length, inserted):
    try:
        assert len(forces(CLEAN[:place] + inserted + CLEAN[place + length :])) == 4
    except rollover.InputError as error:
        assert "t.tir" in str(error)


def test_pac2002_pressure_follows_chronos_equations(here):
    """In ChPac02Tire, dpi = IP / (IP_NOM LIP) - 1 scales the slope, its load and the peak."""
    terms = "\nIP = 275000\nIP_NOM = 200000\nLIP = 1.1\n"
    terms += "PPY1 = -0.6\nPPY2 = 0.4\nPPY3 = -0.2\nPPY4 = -0.3\n"
    tire, dpi = scenario_with(CLEAN + terms).vehicle.tire.build(), 0.25
    slope = np.diff([tire.lateral_force(5500, -0.002 + d, 1) for d in (0, 1e-7)])[0] / 1e-7
    stiffness = -17 * 5500 * (1 - 0.6 * dpi) * np.sin(2 * np.arctan(1 / 1.8 / (1 + 0.4 * dpi)))
    assert slope == pytest.approx(stiffness, rel=1e-5)
    peak = max(tire.lateral_force(5500, -n / 1000, 1) for n in range(500))
    assert peak == pytest.approx(5500 * (1 - 0.2 * dpi - 0.3 * dpi**2 + 0.02), rel=1e-5)


PRESSURE = "vehicle.tire.coefficients.INFLPRES"


def test_a_pressure_may_be_set_on_a_file_that_has_only_the_nominal_one(here):
    text = CLEAN + "\nIP_NOM = 200000\nPPY3 = -0.2\n"
    whole = scenario_with(text + "IP = 300000\n").vehicle.tire
    assert scenario_with(text, **{PRESSURE: 3e5}).vehicle.tire.build() == whole.build()
    with pytest.raises(rollover.InputError, match="both pressures in one unit"):
        scenario_with(text, **{PRESSURE: 3})
    with pytest.raises(rollover.InputError, match="both pressures in one unit"):
        scenario_with(text + "PPY2 = 1.2\n", **{PRESSURE: 3e4})
    assert "0.2 times its nominal" in scenario_with(text, **{PRESSURE: 4e4}).remarks.warnings[0]


def test_a_pressure_that_has_no_effect_says_so(here):
    assert "pressure has no effect" in scenario_with(CLEAN, **{PRESSURE: 3e5}).remarks.warnings[0]
    assert "INFLPRES" in scenario_with(CLEAN + "\nINFLPRES = 3e5\n").remarks.notes[0]


def test_a_negative_use_mode_mirrors_the_tire(here):
    assert forces(CLEAN + "USE_MODE = -14") == forces(CLEAN.replace("'LEFT'", "'RIGHT'"))
    assert forces(CLEAN + "USE_MODE = 14") == forces(CLEAN) != forces(CLEAN, -1)


def test_a_lifted_wheel_is_not_outside_the_range(here):
    result = rollover.simulate(scenario_with(CLEAN.replace("FZMIN = 0", "FZMIN = 200")))
    assert result.signal("load_fr").min() == 0
    assert not any("valid range" in warning for warning in result.warnings)
