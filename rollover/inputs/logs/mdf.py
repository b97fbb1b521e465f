"""Reads ASAM MDF logs through `asammdf`."""

from __future__ import annotations

import gc
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rollover.datatypes import Array
from rollover.errors import InputError
from rollover.inputs import units
from rollover.inputs.limits import MAX_LOG_ROWS
from rollover.inputs.logs.channel import Channel, Column, split_name, too_many_rows

MAGIC = (b"MDF     ", b"UnFinMF ")


_TIME_MASTER = 1  # of MDF 4's kinds; the others are angle, distance and index


class MdfLog:
    """The first channel stands for the master of every group whose master is time."""

    description = "ASAM MDF"

    def __init__(self, path: Path) -> None:
        self.path = path
        self.channels = [Channel(0, "time", "s")]
        self._addresses: dict[int, tuple[int, int]] = {}
        self._timed: set[object] = set()
        with self._opened() as log:
            for group_index, group in enumerate(log.groups):
                master = log.masters_db.get(group_index)
                for index, channel in enumerate(group.channels):
                    unit = log.get_channel_unit(group=group_index, index=index).strip()
                    if index != master:
                        number, unit = len(self.channels), unit or split_name(channel.name)[1]
                        self._addresses[number] = (group_index, index)
                        self.channels.append(Channel(number, channel.name, unit, True, group_index))
                    elif _is_seconds(
                        channel.name, unit, getattr(channel, "sync_type", _TIME_MASTER)
                    ):
                        self._timed.add(group_index)

    def has_time_master(self, channel: Channel) -> bool:
        return channel.group in self._timed

    def is_master(self, clocks: list[Channel], channel: Channel) -> bool:
        return self.has_time_master(channel) and clocks == self.channels[:1]

    def read(self, wanted: list[Channel]) -> tuple[list[Column], NDArray[np.int32]]:
        columns = []
        with self._opened() as log:
            group = self._addresses[max(channel.index for channel in wanted)][0]
            if log.groups[group].channel_group.cycles_nr <= MAX_LOG_ROWS:
                columns = [Column(self._samples(log, group, channel)) for channel in wanted]
        if not columns:
            raise too_many_rows(self.path)
        return columns, np.arange(1, len(columns[0].values) + 1, dtype=np.int32)

    def _samples(self, log: Any, group: int, channel: Channel) -> Array:
        if not channel.index:
            return np.array(log.get_master(group), float)
        index = self._addresses[channel.index][1]
        signal = log.get(group=group, index=index, ignore_invalidation_bits=True)
        values = np.array(signal.samples, float).reshape(signal.timestamps.shape)
        if signal.invalidation_bits is not None:
            values[np.asarray(signal.invalidation_bits, bool)] = np.nan
        return values

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            from asammdf import MDF
        except ImportError:
            raise InputError(
                f"{self.path}: an ASAM MDF log needs the 'mdf' extra; run: pip install asammdf"
            ) from None
        try:
            with MDF(self.path) as log:
                yield log
            return
        except Exception as error:  # asammdf raises many kinds for a damaged file
            cause = str(error)
            # Its half-built reader raises again when collected, which would print a traceback.
            hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
        gc.collect()
        sys.unraisablehook = hook
        raise InputError(
            f"{self.path}: cannot be read as numeric ASAM MDF ({cause}); export it again"
        )


def _is_seconds(name: str, unit: str, kind: int) -> bool:
    """MDF 3 has no kinds of master, and some writers of MDF 4 call every master time."""
    if kind != _TIME_MASTER or (unit and units.TIME.factor(unit) != 1):
        return False
    return not re.search("dist|weg|strecke|index|idx|count|angle|odo|^s$|^samples?$", name.lower())
