"""The exported C and FMU, compiled and run."""

import ctypes
import json
import shutil
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pytest
from conftest import PAPERS_LAW, ROOT, standard

import rollover
from rollover.control.sensors import SENSORS
from rollover.ocp.native import find_compiler
from rollover.simulation.run_setup import RunSetup

pytestmark = pytest.mark.skipif(find_compiler() is None, reason="no C compiler")
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "-O2", "-fPIC", "-shared"]
PORTS = (*SENSORS, "speed")
TABLE = {
    "max_force": 8000,
    "speeds": [15, 19, 23],
    "gains": {
        "roll": -4000,
        "roll_rate": [-3800, -3500, -5400],
        "yaw_rate": [-1400, -4100, -4300],
        "heave": 50,
        "heave_rate": -20,
        "lateral_accel": [-380, -370, -430],
        "steer": [-16000, -17000, -13000],
    },
}
AWKWARD = ['*/ #error "??/', "<a&b>\x07]]>", "9 車 $name\\", "int", "../../x"]


def compiled_step(law):
    _, source = rollover.export(law, "c", "c")["files"]
    subprocess.run(
        [find_compiler(), *STRICT, "-nostdlib", f"c/{source}", "-o", "law.so"], check=True
    )
    function = getattr(ctypes.CDLL(str(Path("law.so").resolve())), f"{Path(source).stem}_step")

    def step(values):
        forces = (ctypes.c_double * 2)(7, 7)
        return function((ctypes.c_double * len(PORTS))(*values), forces), *forces

    return step


@pytest.mark.parametrize("data", [TABLE, PAPERS_LAW | {"max_force": 5000}])
def test_c_matches_the_python_law(here, data):
    law, generator = rollover.load_controller(data), np.random.default_rng(7)
    step, saturated = compiled_step(law), 0
    for _ in range(2000):
        signals = {
            name: generator.uniform(-2, 2) * sensor.typical for name, sensor in SENSORS.items()
        }
        speed = generator.uniform(5, 35)
        force = law.force(signals, speed)
        assert step([*signals.values(), speed]) == pytest.approx(
            (0, force, -force), abs=1e-6 * law.max_force
        )
        saturated += abs(force) == law.max_force
    assert 100 < saturated < 1900


def test_bad_inputs_give_zero_force(here):
    step = compiled_step(TABLE)
    for index in range(len(PORTS)):
        for bad in (np.nan, np.inf, -np.inf, 1e3, -1e3):
            assert step([bad if place == index else 0.1 for place in range(len(PORTS))]) == (
                1,
                0,
                0,
            )


def test_an_unused_input_may_be_anything(here):
    readings = [0.5 if name == "yaw_rate" else np.nan for name in PORTS]
    assert compiled_step(PAPERS_LAW)(readings) == (0, -2398.1, 2398.1)


@pytest.mark.parametrize("name", AWKWARD)
def test_no_name_breaks_the_c_or_the_xml(here, name):
    validation = pytest.importorskip("fmpy.validation")
    assert compiled_step(TABLE | {"name": name})([0] * 8) == (0, 0, 0)
    (unit,) = rollover.export(TABLE | {"name": name}, "fmu", "fmu")["files"]
    assert validation.validate_fmu(f"fmu/{unit}") == []
    zipfile.ZipFile(f"fmu/{unit}").extractall("unit")
    subprocess.run([find_compiler(), *STRICT, "unit/sources/fmi2.c", "-o", "unit.so"], check=True)


def test_the_fmu_drives_the_vehicle_in_closed_loop(here):
    fmpy, referee = pytest.importorskip("fmpy"), pytest.importorskip("benchmarks.referee")
    law = rollover.load_controller(TABLE)
    path = "fmu/" + rollover.export(law, "fmu", "fmu")["files"][0]
    description = fmpy.read_model_description(path)
    ports = {variable.name: variable for variable in description.modelVariables}
    assert [ports[name].unit for name in ("yaw_rate", "speed", "force_left")] == [
        "rad/s",
        "m/s",
        "N",
    ]
    unit = fmpy.instantiate_fmu(fmpy.extract(path, here / "unit"), description)
    unit.setupExperiment(startTime=0)
    unit.enterInitializationMode()
    unit.exitInitializationMode()
    clock = iter(np.arange(0, 4, 0.002))

    def through_fmu(signals, speed):
        unit.setReal(
            [ports[name].valueReference for name in PORTS],
            [*(signals[name] for name in SENSORS), speed],
        )
        unit.doStep(next(clock), 0.002)
        return unit.getReal([ports["force_left"].valueReference])[0]

    setup = RunSetup(standard(model="unsprung", actuator="high-end", duration=3), law)
    driven = referee.Referee(setup.simulator.vehicle).run(setup, through_fmu)
    assert setup.passive.stop == "rollover"
    assert driven["t"][-1] > 2.99
    assert driven["roll"] == pytest.approx(
        setup.run(law).at(driven["t"], "roll"), abs=np.radians(0.1)
    )
    assert through_fmu(dict.fromkeys(SENSORS, np.nan), 20) == 0
    assert unit.getBoolean([ports["fault"].valueReference]) == [True]
    unit.terminate()
    unit.freeInstance()


def test_a_missing_compiler_gets_a_clear_message(cli, monkeypatch):
    Path("law.yaml").write_text("gains: {yaw_rate: -4796.2}\n")
    monkeypatch.setenv("CC", "no-such-compiler")
    status, _, error = cli("export", "law.yaml", "--format", "fmu")
    assert (status, "needs a C compiler" in error) == (1, True)
    status, _, error = cli("export", "law.yaml", "--format", "c")
    assert (status, "saturates at 10000 N" in error) == (0, True)
    assert Path("results/law/rollover_law.c").is_file()


def test_a_record_covers_only_the_law_that_was_judged(here):
    control = {"feedback": ["yaw_rate"], "bounds": {"yaw_rate": [-9000, -9000]}}
    keys = {"steering": "step_steer", "duration": "auto", "N": 31, "control": control}
    hostile = {"base": "parida2013", "name": "*/ int x; /* ??/\n\x01"}
    rollover.solve(keys | {"vehicle": hostile, "objective": "effort"}).save("good", plots=False)
    summary = rollover.export("good", "fmu", "code")
    assert summary["warnings"] == []
    assert "'solve' as 'verified', over 1 run; step_steer; 80.0 km/h" in summary["notes"][0]
    for change in ({"gains.yaw_rate": -900}, {"max_force": 100}):
        (warning,) = rollover.export("good", "c", "code", overrides=change)["warnings"]
        assert "changed since" in warning
    assert "changed since" in Path("code/rollover_controller.h").read_text()
    subprocess.run(["cc", *STRICT, "code/rollover_controller.c", "-o", "law.so"], check=True)


def test_a_simulated_law_that_was_edited_or_runs_slower_warns(here):
    keys = {"steering": "step_steer", "duration": "auto", "actuator": {"sample_time": "1 ms"}}
    law = {"gains": {"yaw_rate": -3000}, "max_force": 5000}
    rollover.simulate(keys, law).save("run", plots=False)
    assert rollover.export("run", "c", "code")["warnings"] == []
    slower = rollover.export("run", "c", "code", overrides={"sample_time": 0.5})
    assert "judged with a shorter" in slower["warnings"][0]
    file = Path("run/controller.yaml")
    file.write_text(file.read_text().replace("-3000", "3000"))
    assert "changed since" in rollover.export("run", "c", "code")["warnings"][0]
    Path("run/scenario.yaml").unlink()
    assert "no record" in rollover.export(file, "c", "code")["notes"][0]


def test_a_failure_stored_by_the_first_release_warns(here):
    folder = shutil.copytree(ROOT / "tests" / "data" / "format1", here / "old")
    summary = json.loads((folder / "summary.json").read_text())
    (folder / "summary.json").write_text(json.dumps(summary | {"status": "failed_verification"}))
    for source in (folder, folder / "controller.yaml"):
        assert "ended 'failed_verification'" in rollover.export(source, "c", "code")["warnings"][0]
