"""Reads the numeric vectors of a MATLAB file (.mat), also inside structures and matrices."""

from __future__ import annotations

import struct
import warnings
import zlib
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from rollover.datatypes import Array, Data
from rollover.errors import InputError
from rollover.inputs.limits import MAX_LOG_BYTES, MAX_LOG_ROWS
from rollover.inputs.logs.channel import (
    Channel,
    Column,
    split_name,
    too_large_unpacked,
    too_many_rows,
)

MAGIC = b"MATLAB"
_MOST_COLUMNS, _MOST_DEPTH = 1000, 8
_DATA_FIELDS, _NAME_FIELDS = ("data", "values", "value"), ("name", "label")
_UNIT_FIELDS = ("unit", "units")
_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15  # the types of a variable's element


def _unpacked_size(file: BinaryIO) -> int:
    """From the tag of each variable, which gives its type and its bytes."""
    header, total = file.read(_HEADER_BYTES), 0
    tag = struct.Struct("<II" if header.endswith(b"IM") else ">II")
    while header.startswith(MAGIC) and len(head := file.read(tag.size)) == tag.size:
        kind, size = tag.unpack(head)
        end = file.tell() + size
        if kind == _COMPRESSED:
            size = tag.unpack(zlib.decompressobj().decompress(file.read(4096), tag.size))[1]
        elif kind != _MATRIX:
            break
        total += size
        file.seek(end)
    file.seek(0)
    return total


class MatlabLog:
    """Vectors of one length make a group."""

    description = "MATLAB"

    def __init__(self, path: Path) -> None:
        from scipy.io import loadmat  # slow to import, and few scenarios need it

        self.path, self.channels = path, list[Channel]()
        self._vectors: list[Array] = []
        self._structures: list[str] = []  # the one that holds each vector
        try:
            with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
                if _unpacked_size(file) > MAX_LOG_BYTES:
                    raise too_large_unpacked(path, "save only the variables that are needed")
                content = loadmat(file, simplify_cells=True)
        except InputError:
            raise
        except NotImplementedError:
            raise InputError(f"{path}: a MATLAB 7.3 file; save it with '-v7'") from None
        except Exception as error:  # SciPy raises many kinds for a damaged file
            raise InputError(
                f"{path}: cannot be read as a MATLAB file ({error!r}); save it again"
            ) from None
        for name, value in content.items():
            if not name.startswith("__"):
                self._add(name, value, "", "")
        if not self.channels:
            raise InputError(
                f"{path}: no numeric vectors found; save tables and timeseries as plain arrays"
            )

    def read(self, wanted: list[Channel]) -> tuple[list[Column], NDArray[np.int32]]:
        columns = [Column(self._vectors[channel.index].astype(float)) for channel in wanted]
        return columns, np.arange(1, len(columns[0].values) + 1, dtype=np.int32)

    def nearest(self, clocks: list[Channel], angle: Channel) -> list[Channel]:
        """Those in the innermost structure around `angle` that has any, or else all of them."""
        home = self._structures[angle.index]
        around = {
            clock: len(structure)
            for clock in clocks
            if home.startswith(structure := self._structures[clock.index])
        }
        return [clock for clock in around if around[clock] == max(around.values())] or clocks

    def first_column_beside(self, channel: Channel) -> list[Channel]:
        """Of its matrix, where many tools put the time."""
        matrix, colon, _ = channel.name.rpartition(":")
        found = [c for c in self.channels if c.name == f"{matrix}:1" and c.group == channel.group]
        return found if colon else []

    def _add(self, name: str, value: Data, unit: str, structure: str) -> None:
        if name.count(".") > _MOST_DEPTH:
            return
        if isinstance(value, dict):
            texts = {key.lower(): text for key, text in value.items() if isinstance(text, str)}
            title = next((texts[key] for key in _NAME_FIELDS if texts.get(key)), name)
            unit = next((texts[key] for key in _UNIT_FIELDS if key in texts), "")
            for key, part in value.items():
                is_data = key.lower() in _DATA_FIELDS
                called = title if is_data else f"{name}.{key}"
                self._add(called, part, unit if is_data else "", f"{structure}{name}/")
        elif isinstance(value, list):
            for index, part in enumerate(value, start=1):
                self._add(f"{name}({index})", part, "", structure)
        elif isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.size > 1:
            if max(value.shape) > MAX_LOG_ROWS:
                raise too_many_rows(self.path)
            if value.ndim == 1:
                unit = unit or split_name(name)[1]
                self.channels.append(Channel(len(self.channels), name, unit, True, len(value)))
                self._vectors.append(value)
                self._structures.append(structure)
            elif value.ndim == 2 and min(value.shape) <= _MOST_COLUMNS:
                for index, row in enumerate(value.T if len(value) >= len(value.T) else value, 1):
                    self._add(f"{name}:{index}", row, unit, structure)
