"""The C controller as an FMI 2.0 co-simulation unit."""

from __future__ import annotations

import io
import subprocess
import sys
import tempfile
import uuid
import zipfile
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from rollover.errors import OutputError
from rollover.exporters.c_code import INPUT_UNITS, OUTPUTS, c_files, fill, identifier
from rollover.inputs.control_spec import Controller
from rollover.inputs.text import printable
from rollover.ocp.native import find_compiler
from rollover.results.folder import Files
from rollover.version import __version__

_WRAPPER = "fmi2.c"
_PLATFORMS = {"win32": ("win64", "dll"), "darwin": ("darwin64", "dylib")}
_BASE_UNITS = {
    "rad": {"rad": "1"},
    "rad/s": {"rad": "1", "s": "-1"},
    "m": {"m": "1"},
    "m/s": {"m": "1", "s": "-1"},
    "m/s2": {"m": "1", "s": "-2"},
    "N": {"kg": "1", "m": "1", "s": "-2"},
}


def fmu_files(controller: Controller, remarks: Sequence[str] = ()) -> Files:
    """The unit holds its sources, and a binary for the platform that exports it."""
    title, sources = str(controller.name), c_files(controller, remarks)
    name, guid = identifier(title), f"{{{uuid.uuid5(uuid.NAMESPACE_OID, repr(sources))}}}"
    assignments = [f"    in.{port} = unit->reals[{i}];" for i, port in enumerate(INPUT_UNITS)]
    results = [f"    unit->reals[INPUT_COUNT + {i}] = out.{c.name};" for i, c in enumerate(OUTPUTS)]
    sources[_WRAPPER] = fill(
        _WRAPPER,
        title,
        guid=guid,
        input_count=len(INPUT_UNITS),
        output_count=len(OUTPUTS),
        assignments="\n".join(assignments),
        results="\n".join(results),
    )
    platform, suffix = _PLATFORMS.get(sys.platform, ("linux64", "so"))
    members = {
        "modelDescription.xml": _description(controller, guid, remarks),
        f"binaries/{platform}/{name}.{suffix}": _library(sources),
    } | {f"sources/{file}": content for file, content in sources.items()}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, content in members.items():
            archive.writestr(member, content)
    return {f"{name}.fmu": buffer.getvalue()}


def _library(sources: Files) -> bytes:
    compiler = find_compiler()
    remedy = "install gcc or clang, or name one in the CC variable. '--format c' needs none"
    if compiler is None:
        raise OutputError(f"an FMU needs a C compiler, and none was found; {remedy}")
    try:
        with tempfile.TemporaryDirectory() as scratch:
            for name, content in sources.items():
                Path(scratch, name).write_bytes(content)
            command = [compiler, "-std=c99", "-O2", "-fPIC", "-shared", _WRAPPER, "-o", "unit.out"]
            subprocess.run(command, cwd=scratch, capture_output=True, check=True)
            return Path(scratch, "unit.out").read_bytes()
    except (OSError, subprocess.CalledProcessError) as error:
        said = (getattr(error, "stderr", None) or b"").decode(errors="replace").strip()[:300]
        raise OutputError(f"the C compiler {compiler} failed ({said or error}); {remedy}") from None


def _description(controller: Controller, guid: str, remarks: Sequence[str]) -> bytes:
    about = " ".join(["Anti-rollover suspension law; SI units on ISO 8855 axes.", *remarks])
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=printable(str(controller.name)),
        guid=guid,
        description=printable(about),
        generationTool=f"rollover {__version__}",
        variableNamingConvention="flat",
    )
    simulation = SubElement(
        root,
        "CoSimulation",
        modelIdentifier=identifier(str(controller.name)),
        canHandleVariableCommunicationStepSize="true",
        canNotUseMemoryManagementFunctions="true",
    )
    SubElement(SubElement(simulation, "SourceFiles"), "File", name=_WRAPPER)
    definitions = SubElement(root, "UnitDefinitions")
    for unit, exponents in _BASE_UNITS.items():
        SubElement(SubElement(definitions, "Unit", name=unit), "BaseUnit", exponents)
    SubElement(root, "DefaultExperiment", startTime="0", stepSize=repr(controller.sample_time))
    variables = SubElement(root, "ModelVariables")

    def port(name: str, causality: str, **more: str) -> Element:
        reference = {"name": name, "valueReference": str(len(variables)), "causality": causality}
        return SubElement(variables, "ScalarVariable", reference | more)

    for name, unit in INPUT_UNITS.items():
        SubElement(port(name, "input"), "Real", unit=unit, start="0")
    for channel in OUTPUTS:
        SubElement(
            port(channel.name, "output", description=channel.description), "Real", unit=channel.unit
        )
    meaning = "an input is NaN or out of range, so both forces are zero"
    SubElement(port("fault", "output", variability="discrete", description=meaning), "Boolean")
    structure = SubElement(root, "ModelStructure")
    # Outputs change only in a step, so they do not feed through, except while initialising.
    for group, dependencies in (("Outputs", {"dependencies": ""}), ("InitialUnknowns", {})):
        listed = SubElement(structure, group)
        for index in range(len(INPUT_UNITS), len(variables)):
            SubElement(listed, "Unknown", {"index": str(index + 1)} | dependencies)
    indent(root)
    return bytes(tostring(root, encoding="UTF-8", xml_declaration=True))
