"""Opens a log by its content, whatever the file is called."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TextIO

from rollover.errors import InputError
from rollover.inputs.encodings import find_encoding
from rollover.inputs.limits import MAX_LOG_BYTES
from rollover.inputs.log_spec import LogSpec
from rollover.inputs.logs import matlab, mdf, workbook
from rollover.inputs.logs.channel import Log
from rollover.inputs.logs.table import read_table
from rollover.inputs.logs.vbo import read_vbo
from rollover.inputs.text import read_bytes


def open_log(path: Path, head: bytes, spec: LogSpec) -> Log:
    """`head` is the file's first eight bytes."""
    if head.startswith(workbook.MAGIC):
        return workbook.read_workbook(path, spec.sheet, spec.decimal)
    if spec.sheet is not None:
        raise InputError(f"{path}: this is no workbook; remove steering.sheet")
    if head in mdf.MAGIC:
        return mdf.MdfLog(path)
    is_marked = head.startswith(matlab.MAGIC) and head[6:8] in (b" 5", b" 7")
    is_level_4 = path.suffix.lower() == ".mat" and b"\0" in head  # it has no mark
    if is_level_4 or (is_marked and _is_binary(path)):
        return matlab.MatlabLog(path)
    encoding = find_encoding(path, lambda: path.open("rb"), spec.encoding)

    def opened() -> TextIO:
        return encoding.open(path.open("rb"))

    table = read_vbo(path, opened, spec.decimal) or read_table(path, opened, spec.decimal)
    return replace(table, is_guessed=encoding.is_guess)


def _is_binary(path: Path) -> bool:
    return b"\0" in read_bytes(path, MAX_LOG_BYTES, count=256)
