"""Opens a log by its content, whatever the file is called."""

from __future__ import annotations

from pathlib import Path

from rollover.errors import InputError
from rollover.inputs.limits import MAX_LOG_BYTES
from rollover.inputs.logs import matlab, mdf, workbook
from rollover.inputs.logs.channel import Log
from rollover.inputs.logs.table import read_table, text_opener
from rollover.inputs.logs.vbo import read_vbo
from rollover.inputs.text import read_bytes


def open_log(path: Path, head: bytes, decimal: str | None, sheet: str | None) -> Log:
    """`head` is the file's first eight bytes."""
    if head.startswith(workbook.MAGIC):
        return workbook.read_workbook(path, sheet, decimal)
    if sheet is not None:
        raise InputError(f"{path}: this is no workbook; remove steering.sheet")
    if head in mdf.MAGIC:
        return mdf.MdfLog(path)
    if head.startswith(matlab.MAGIC) and (head[6:8] in (b" 5", b" 7")) and _is_binary(path):
        return matlab.MatlabLog(path)
    opened = text_opener(path)
    return read_vbo(path, opened, decimal) or read_table(path, opened, decimal)


def _is_binary(path: Path) -> bool:
    return b"\0" in read_bytes(path, MAX_LOG_BYTES, count=256)
