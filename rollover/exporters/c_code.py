"""A controller as dependency-free C99."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from string import Template

from rollover.control.sensors import MAX_PLAUSIBLE_SPEED, SENSORS
from rollover.inputs.control_spec import Controller
from rollover.results.folder import Files
from rollover.vehicle.signals import SIDE_FORCES
from rollover.version import __version__

INPUT_UNITS = {name: sensor.unit for name, sensor in SENSORS.items()} | {"speed": "m/s"}
OUTPUTS = SIDE_FORCES


def identifier(title: str) -> str:
    """The prefix keeps a user's name clear of keywords and of the system's headers."""
    return ("rollover_" + re.sub(r"[^a-z0-9]+", "_", title.lower()).strip("_")[:32]).rstrip("_")


def _harmless(text: str) -> str:
    """Without the characters that could end a comment, open one, or join lines."""
    return re.sub(r"[^A-Za-z0-9 _.,:;'=+()/-]", "_", text)


def fill(template: str, title: str, **values: object) -> bytes:
    name, harmless = identifier(title), _harmless(title)[:60]
    text = Template((Path(__file__).parent / "templates" / template).read_text(encoding="ascii"))
    filled = text.substitute(
        values, name=name, NAME=name.upper(), title=harmless, version=__version__
    )
    return filled.encode("ascii")


def _numbers(values: Iterable[float]) -> str:
    return ", ".join(repr(float(value)) for value in values)


def _comment(remarks: Sequence[str]) -> str:
    lines = [line for remark in remarks for line in textwrap.wrap(_harmless(remark), 94)]
    return "".join(f" * {line}\n" for line in lines) + " *\n" * bool(lines)


def c_files(controller: Controller, remarks: Sequence[str] = ()) -> Files:
    """The header and the source, for a controller with its name, force limit and sample time.

    `remarks` go at the top of the header.
    """
    title, (speeds, table) = str(controller.name), controller.table()
    rows = {name: row for name, row in zip(SENSORS, table, strict=True) if name in controller.gains}
    used = {*rows, *(["speed"] if len(speeds) > 1 else [])}
    header = fill(
        "controller.h",
        title,
        remarks=_comment(remarks),
        sample_time=repr(controller.sample_time),
        max_force=repr(controller.max_force),
        outputs="\n".join(
            f"    double {c.name + ';':<12} /* {c.unit} {c.description} */" for c in OUTPUTS
        ),
        fields="\n".join(
            f"    double {name}; /* {unit}{'' if name in used else ', not used by this law'} */"
            for name, unit in INPUT_UNITS.items()
        ),
    )
    source = fill(
        "controller.c",
        title,
        speed_count=len(speeds),
        signal_count=len(rows),
        speeds=_numbers(speeds),
        max_speed=repr(MAX_PLAUSIBLE_SPEED),
        gains="\n".join(f"    {{{_numbers(row)}}}, /* {name} */" for name, row in rows.items()),
        plausible=_numbers(SENSORS[name].plausible for name in rows),
        no_forces="\n".join(f"    out->{c.name} = 0.0;" for c in OUTPUTS),
        forces="\n".join(f"    out->{c.name} = {'-' * (c.side < 0)}force;" for c in OUTPUTS),
        readings="\n".join(f"    signals[{i}] = in->{name};" for i, name in enumerate(rows)),
    )
    return {f"{identifier(title)}.h": header, f"{identifier(title)}.c": source}
