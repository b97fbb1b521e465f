"""Finds the presets in `configs`, and lays a section over the preset or file that it names."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from rollover.inputs.document import Document, FileContents, read_document
from rollover.inputs.text import canonical, quoted, suggest
from rollover.inputs.tir import read_tir
from rollover.inputs.vehicle_spec import PER_AXLE_KEYS, both_axles

DEFAULT_VEHICLE = "parida2013"
_MAX_CHAIN = 8


def configs_folder() -> Path:
    """Inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "configs" if (package / "configs").is_dir() else package.parent / "configs"


@cache
def presets(kind: str) -> dict[str, Path]:
    """The preset files of `vehicle`, `tire` or `actuator`, by name."""
    files = sorted((configs_folder() / f"{kind}s").glob("*.yaml"))
    return {canonical(file.stem): file for file in files}


@dataclass
class Resolver:
    """Replaces names of presets and files by their content, and notes what it read.

    A file in `known` is not read again. `files` collects all that are used.
    """

    known: FileContents = field(default_factory=dict)
    files: FileContents = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def resolve(self, kind: str, owner: Document, key: str, depth: int = 0) -> Document:
        """The section `key` of `owner`, with its chain of bases merged in."""
        section = owner.part(key)
        if not isinstance(section.data, dict):
            return self._named(kind, owner, (key,), section.data, depth)
        return self._layered(kind, section, depth)

    def _layered(self, kind: str, section: Document, depth: int) -> Document:
        section = Document(dict(section.data), section.places)
        base = None
        if "base" in section.data:
            base = self._named(kind, section, ("base",), section.data.pop("base"), depth)
        if kind == "vehicle":
            return self._vehicle(section, base)
        return section.over(base) if base else section

    def _vehicle(self, section: Document, base: Document | None) -> Document:
        for key in set(PER_AXLE_KEYS) & set(section.data):
            section.data[key] = section.data[key] and both_axles(section.data[key])
        if "tire" not in section.data:
            return section.over(base) if base else section
        given = section.data["tire"]
        adjusts = isinstance(given, dict) and not {"base", "model"} & set(given)
        tire = self.resolve("tire", section, "tire")
        if adjusts:
            inherits = base is not None and "tire" in base.data
            default = read_document(presets("tire")[DEFAULT_VEHICLE])
            tire = tire.over(base.part("tire") if base and inherits else default)
        merged = section.over(base) if base else section
        merged.put("tire", tire)
        # A friction factor belongs to the tire that it was given with.
        is_papers = canonical(str(tire.data.get("model"))) == "paper"
        if not (adjusts or is_papers or "friction" in section.data):
            merged.data.pop("friction", None)
        return merged

    def _named(
        self, kind: str, owner: Document, keys: tuple[str], name: object, depth: int
    ) -> Document:
        if not isinstance(name, str | os.PathLike):
            raise owner.error(keys, f"found {quoted(name)}; name a preset or a file, or give keys")
        if depth > _MAX_CHAIN:
            raise owner.error(keys, "these files name each other in a circle; remove one 'base'")
        name = os.fspath(name)
        if preset := presets(kind).get(canonical(name)):
            # Its values are sound, so a problem with one belongs to the line that chose it.
            chosen = Document(read_document(preset).data, {(): owner.place(keys)})
            return self._layered(kind, chosen, depth + 1)
        entry = (owner.place(keys), name)
        content, note = self.files[entry] = self.known.get(entry) or _read(kind, owner, keys, name)
        self.notes += [note] if note else []
        return self._layered(kind, content, depth + 1)


def _read(kind: str, owner: Document, keys: tuple[str], name: str) -> tuple[Document, str | None]:
    """The file that `keys` names, and any note about it."""
    path = owner.path(keys, name)
    if not os.path.exists(path):
        remedy = "check the path" if path.suffix else suggest(name, presets(kind))
        raise owner.error(keys, f"no {kind} preset or file {quoted(str(path))}; {remedy}")
    if kind == "tire" and path.suffix.lower() not in (".yaml", ".yml", ".json"):
        tire, family = read_tir(path)
        return tire, f"Read {path}: {family}, measured on the {tire.data['side']}."
    return read_document(path), None
