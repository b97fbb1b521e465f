"""Scenario files, folders and sweeps, as a list of checked cases."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from rollover.datatypes import Data
from rollover.errors import InputError
from rollover.inputs.document import Document, read_document
from rollover.inputs.loading import open_scenario
from rollover.inputs.overrides import Overrides, Source, override
from rollover.inputs.scenario import Scenario, scenario_from, without_origin
from rollover.journal import finish_killed_write
from rollover.moved import forward_old_names

MAX_CASES = 10_000
_OTHER_FILES = {"base", "mass", "gains", "synthesis", "bandwidth", "coefficients", "a1", "peak"}


@dataclass(frozen=True)
class SweepCase:
    """`swept` holds each swept key's value as it was written."""

    name: str
    swept: dict[str, str]
    scenario: Scenario


def load_cases(
    sources: Iterable[Source | Scenario], overrides: Overrides | None, notes: list[str]
) -> list[SweepCase]:
    """Every case is checked here, before any runs."""
    documents = [open_scenario(source, overrides) for source in _expanded(sources, notes)]
    # An override pins a key, and so takes it out of the sweep.
    sweeps = [_sweep(document, overrides or {}) for document in documents]
    total = 0
    for document, sweep in zip(documents, sweeps, strict=True):
        total += math.prod(map(len, sweep.values()))
        if total > MAX_CASES:
            raise document.error(
                ("sweep",), f"{total:,} cases are past the limit of {MAX_CASES:,}; split the batch"
            )
    if not documents:
        raise InputError("no scenarios to run; name at least one file or folder")
    return [case for pair in zip(documents, sweeps, strict=True) for case in _cases(*pair)]


def _expanded(
    sources: Iterable[Source | Scenario], notes: list[str]
) -> Iterator[Source | Scenario]:
    for source in sources:
        if isinstance(source, str | os.PathLike) and os.path.isdir(source):
            yield from _scenarios_in(Path(source), notes)
        else:
            yield source


def _scenarios_in(folder: Path, notes: list[str]) -> list[Path]:
    finish_killed_write(folder)
    files = []
    for path in sorted(folder.glob("[!.]*")):
        if path.suffix.lower() in (".yaml", ".yml") and path.is_file():
            keys = set(read_document(path).data)
            if "synthesis" in keys or ("steering" not in keys and keys & _OTHER_FILES):
                notes.append(f"Skipped {path}: it is not a scenario to run by itself.")
            else:
                files.append(path)
    if not files:
        raise InputError(f"{folder}: no scenario (.yaml) in this folder; check the path")
    return files


def _sweep(document: Document, pinned: Overrides) -> dict[str, list[Document]]:
    if "sweep" not in document.data:
        return {}
    sweep = document.part("sweep")
    del document.data["sweep"]
    if not isinstance(sweep.data, dict):
        raise document.error(
            ("sweep",), "give keys with lists, such as {speed: [70 km/h, 80 km/h]}"
        )

    def flat(group: Document, prefix: str) -> Iterator[tuple[str, list[Document]]]:
        for key, values in group.data.items():
            part = group.part(key)
            if isinstance(values, dict):
                yield from flat(part, f"{prefix}{key}.")
            elif (
                isinstance(values, Iterable)
                and not isinstance(values, str)
                and len(items := list(values))
            ):
                yield (
                    prefix + key,
                    [Document(v, {(): part.place((i,))}) for i, v in enumerate(items)],
                )
            else:
                raise Document(None, part.places).error(
                    ("sweep", prefix + key), "give a list of at least one value, such as [1, 2]"
                )

    return {key: values for key, values in flat(sweep, "") if key not in pinned}


def _shown(value: Data) -> str:
    if isinstance(value, dict | list):
        return json.dumps(value, ensure_ascii=False, default=str).replace('"', "")
    return str(value)


def _cases(document: Document, sweep: dict[str, list[Document]]) -> Iterator[SweepCase]:
    for values in product(*sweep.values()):
        variant = document.copy()
        for key, value in zip(sweep, values, strict=True):
            override(variant, key, value)
        swept = {key: _shown(value.data) for key, value in zip(sweep, values, strict=True)}
        settings = ", ".join(f"{key}={value}" for key, value in swept.items())
        try:
            scenario = without_origin(scenario_from(variant))
        except InputError as error:
            raise InputError(f"{error} (in the case {settings})" if swept else str(error)) from None
        yield SweepCase(f"{scenario.title} {settings}".rstrip(), swept, scenario)


forward_old_names(__name__)
