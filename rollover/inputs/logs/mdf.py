"""Reads ASAM MDF logs through `asammdf`."""

from __future__ import annotations

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rollover.datatypes import Array
from rollover.errors import InputError
from rollover.inputs.logs.channel import Channel, split_name

MAGIC = (b"MDF     ", b"UnFinMF ")


class MdfLog:
    """Each channel has its own time, so the one time column stands for all of them."""

    description = "ASAM MDF"

    def __init__(self, path: Path) -> None:
        self.path = path
        self.channels = [Channel(0, "time", "s")]
        self._addresses: dict[int, tuple[int, int]] = {}
        with self._opened() as log:
            for group_index, group in enumerate(log.groups):
                for index, channel in enumerate(group.channels):
                    if index != log.masters_db.get(group_index):
                        unit = log.get_channel_unit(group=group_index, index=index)
                        number = len(self.channels)
                        self._addresses[number] = (group_index, index)
                        unit = unit or split_name(channel.name)[1]
                        self.channels.append(Channel(number, channel.name, unit))

    def read(self, wanted: list[Channel]) -> tuple[list[Array], NDArray[np.intp]]:
        """The numbers of some channels, and each sample's number."""
        with self._opened() as log:
            group, index = self._addresses[max(channel.index for channel in wanted)]
            signal = log.get(group=group, index=index)
            time, values = (np.array(part, float) for part in (signal.timestamps, signal.samples))
            values = values.reshape(time.shape)
        return [values if channel.index else time for channel in wanted], np.arange(
            1, len(time) + 1
        )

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
