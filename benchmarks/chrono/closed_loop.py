"""Exported laws, as compiled C, drive a Chrono vehicle through NHTSA's fishhook.

    python -m benchmarks.chrono.closed_loop --python DIR/bin/python

Each law is made from the vehicle's data sheet alone. In Chrono the brakes are torques on spinning
wheels, under an anti-lock that limits their slip. It needs a C compiler named `cc`.
"""

from __future__ import annotations

import argparse
import os
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

import rollover
from benchmarks.chrono import cases
from benchmarks.chrono.bridge import Chrono, ChronoError
from benchmarks.chrono.data_sheet import Sheet
from benchmarks.chrono.outcomes import Outcome, chrono_setup, scenario
from benchmarks.chrono.route import RECORDED
from benchmarks.common import ROOT, report, table
from rollover.inputs.controller import sized_for
from rollover.inputs.scenario import under_law
from rollover.inputs.units import KMH
from rollover.simulation.run_setup import RunSetup
from rollover.simulation.simulator import Simulator
from rollover.studies.speed_search import lowest_tipping_speed

ANTI_LOCK = (0.1, 0.2)  # the wheel slips between which the brake's torque fades to nothing
COMMON_SPEED, LOWEST, SCAN_STEP = 80 * KMH, 40 * KMH, 10 * KMH
PLAN = ROOT / "scenarios" / "synthesis_brakes.yaml"
_BRAKING = {"braking": "stability_control", "sample_time": 0.01}
LAWS = {
    "passive": ("none", None),
    "stability_control": ("none", _BRAKING),
    "with_roll_damping": ("modest", _BRAKING | {"gains": {"roll_rate": -4000}, "max_force": 5000}),
}
HEADER = ("law", "Chrono, km/h", "ours, km/h", "Chrono's peak index", "ours")
HEADER += ("Chrono's exit, km/h", "ours", "Chrono's index at 130 km/h", "ours")


class Ending(NamedTuple):
    """Of one fishhook. `event` is `tips`, `spins` or `holds`."""

    event: str
    peak_index: float
    speed: float

    @property
    def exit(self) -> str:
        return f"{self.speed / KMH:.1f}" if self.event == "holds" else self.event


def control(
    case: rollover.Scenario, law: rollover.Controller, anti_lock: tuple[float, ...] = ANTI_LOCK
) -> dict[str, Any]:
    """All that Chrono's side needs. It holds the C itself, so a changed law gets a new answer."""
    with tempfile.TemporaryDirectory() as folder:
        names = rollover.export(law, "c", folder)["files"]
        files = {name: Path(folder, name).read_text(encoding="utf-8") for name in names}
    hardware = {
        name: {key: float(getattr(group, key)) for key in (*group.NUMBERS, "delay")}
        for name, group in Simulator.of(under_law(case, law)).under(law).groups.items()
    }
    period = case.actuator.sample_time or law.sample_time
    return {"files": files, "sample_time": period, "hardware": hardware, "anti_lock": anti_lock}


def in_chrono(chrono: Chrono, request: dict[str, Any], speed: float) -> Ending:
    run = chrono.ask("controlled_fishhook", speed=round(speed, 6), **request)
    return Ending(run["outcome"], run["peak_rollover_index"], run["end_speed"])


def in_ours(case: rollover.Scenario, law: rollover.Controller | None, speed: float) -> Ending:
    run = RunSetup(under_law(case, law).at_speed(speed), law).run(law)
    tips = run.tip_up_time(case.vehicle_model) is not None
    event = "tips" if tips else "spins" if run.stop == "spin" else "holds"
    return Ending(event, run.peak("rollover_index"), float(run["speed"][-1]))


def searched(drive: Callable[[float], Ending]) -> tuple[Outcome, str, str, str]:
    """The lowest speed that is lost, the common speed's index and exit, and the highest's index."""
    drive = cache(drive)
    lost = lowest_tipping_speed(
        lambda v: drive(v).event != "holds", LOWEST, cases.HIGHEST, SCAN_STEP
    )
    common = drive(COMMON_SPEED)
    outcome = Outcome.of(0, drive(lost).event if lost else "holds", lost)
    highest = "-" if lost else f"{drive(cases.HIGHEST).peak_index:.2f}"
    return outcome, f"{common.peak_index:.2f}", common.exit, highest


def synthesized(case: rollover.Scenario, path: Path) -> tuple[str, rollover.Controller]:
    """By that plan, with this vehicle, its brakes and the modest actuator."""
    plan = yaml.safe_load(path.read_text(encoding="utf-8")) | {"actuator": "modest"}
    result = rollover.synthesize(plan | {"vehicle": case.vehicle.to_data(), "brakes": "standard"})
    if result.controller is None:
        raise SystemExit(f"The synthesis gave no law; its status is {result.status}.")
    return f"synthesized ({result.status})", result.controller


def tire_table(chrono: Chrono, name: str) -> str:
    """Shows that Chrono's tire has combined slip, under about its static load."""
    sheet, angles, slips = _sheet(name), (0, 4, 8, 16), (0, *ANTI_LOCK, 0.5)
    rig = {"deflection": sheet["tire"]["coefficients"]["FNOMIN"] / sheet["tire_stiffness"]}
    rig |= {"slips": np.radians(angles).tolist(), "wheel_slips": slips}
    model = cases.SUBJECTS[name].for_chrono(cases.STEP)
    forces = chrono.ask("braked_tire", model=model, **rig)["forces"]
    rows = [
        (f"{angle}°", *(f"{x:z.2f}, {y:z.2f}" for x, y in row))
        for angle, row in zip(angles, forces, strict=True)
    ]
    return table(("slip angle", *(f"wheel slip {slip:.0%}" for slip in slips)), rows)


def _law(name: str) -> tuple[str, rollover.Controller | None]:
    """With its actuator, which for a controller file is the modest one."""
    actuator, source = LAWS.get(name, ("modest", name))
    return actuator, rollover.load_controller(source) if source else None


def _sheet(name: str) -> Sheet:
    return yaml.safe_load((RECORDED / f"{name}.yaml").read_text(encoding="utf-8"))


def compare(options: argparse.Namespace) -> list[tuple[Any, ...]]:
    chrono, subject = Chrono(options.python), cases.SUBJECTS[options.vehicle]
    laws = {name: _law(name) for name in options.laws}
    fitted = partial(scenario, _sheet(options.vehicle), subject.loads[-1], brakes="standard")
    setup = chrono_setup(chrono, subject, subject.loads[-1], options.step)
    setup["amplitude"] = 6.5 * chrono.ask("slowly_increasing_steer", **setup)["angle"]
    if options.synthesize:
        name, found = synthesized(fitted(), options.synthesize)
        laws[name] = "modest", found
    rows = []
    for name, (actuator, source) in laws.items():
        case = fitted(actuator=actuator)
        law = sized_for(source, case.physical_vehicle())
        request = setup | {"control": law and control(case, law, tuple(options.anti_lock))}
        theirs, ours = (
            searched(partial(in_chrono, chrono, request)),
            searched(partial(in_ours, case, law)),
        )
        rows.append((name, *(cell for pair in zip(theirs, ours, strict=True) for cell in pair)))
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.chrono.closed_loop",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("laws", nargs="*", default=list(LAWS), help=f"of {', '.join(LAWS)}, or controller files")
    add("--python", type=os.path.abspath, help="Chrono's interpreter")
    add("--vehicle", choices=cases.SUBJECTS, default="vw", help="it carries its largest load")
    add(
        "--synthesize",
        nargs="?",
        const=PLAN,
        type=Path,
        metavar="PLAN",
        help="add a law from a plan",
    )
    add("--anti-lock", type=float, nargs=2, default=ANTI_LOCK, help="the slips that fade a brake")
    add("--step", type=float, default=cases.STEP, help="of Chrono's drives, in s")
    options = parser.parse_args()
    if not 0 <= options.anti_lock[0] < options.anti_lock[1] <= 1:
        parser.error("give --anti-lock two rising slips from 0 to 1")
    if not 0 < options.step <= cases.STEP:
        parser.error(f"give a --step above 0 and at most {cases.STEP:g} s")
    try:
        rows, tire = compare(options), tire_table(Chrono(options.python), options.vehicle)
    except (ChronoError, OSError, rollover.RolloverError) as error:
        raise SystemExit(str(error)) from None
    note = f"The peak rollover index and the exit speed are from {COMMON_SPEED / KMH:.0f} km/h."
    note += " Chrono's tire gives these braking and lateral forces, over its load:"
    report(f"chrono_closed_loop_{options.vehicle}", table(HEADER, rows), note, tire)


if __name__ == "__main__":
    main()
