"""Reads a sheet of an Excel workbook (.xlsx) as a table."""

from __future__ import annotations

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from rollover.errors import InputError
from rollover.inputs.limits import MAX_LOG_BYTES
from rollover.inputs.logs.channel import too_large_unpacked
from rollover.inputs.logs.clock import DAY
from rollover.inputs.logs.table import LogTable
from rollover.inputs.logs.table_layout import TableLayout, find_layout
from rollover.inputs.text import quoted, suggest

MAGIC = b"PK\x03\x04"
_SAMPLE_ROWS = 2000


def read_workbook(path: Path, sheet: str | None, decimal: str | None) -> LogTable:
    """By default the only sheet with a table, or else the only one with a steering angle."""
    from openpyxl import load_workbook  # slow to import, and few scenarios need it

    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > MAX_LOG_BYTES:
            raise too_large_unpacked(path, "save the sheet as CSV")
        with (
            path.open("rb") as file,
            warnings.catch_warnings(action="ignore"),
            closing(load_workbook(file, read_only=True, data_only=True)) as book,
        ):
            name, layout = _chosen(path, book, sheet, decimal)
            text = "".join(_lines(book[name]))
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds for a damaged file
        raise InputError(
            f"{path}: a zip archive that cannot be read as an Excel workbook ({error}); unpack "
            "it, or save the log as .xlsx or CSV"
        ) from None
    kind = f"sheet {quoted(name)}"
    return LogTable(path, lambda: io.StringIO(text), layout, decimal, kind)


def _chosen(
    path: Path, book: Any, sheet: str | None, decimal: str | None
) -> tuple[str, TableLayout]:
    names = [page.title for page in book.worksheets]
    if sheet is not None and sheet not in names:
        raise InputError(
            f"{path}: steering.sheet: no sheet {quoted(sheet)}; {suggest(sheet, names)}"
        )
    tables = {
        name: layout
        for name in ([sheet] if sheet else names)
        if (layout := find_layout(islice(_lines(book[name]), _SAMPLE_ROWS), decimal, "\t"))
    }
    steered = {n: t for n, t in tables.items() if any(c.is_steering for c in t.channels)}
    if len(tables := steered or tables) == 1:
        return next(iter(tables.items()))
    if not tables:
        raise InputError(f"{path}: no rows of numbers found; name the workbook with the log")
    listed = ", ".join(map(quoted, tables))
    raise InputError(f"{path}: several sheets may hold the log ({listed}); set steering.sheet")


def _lines(sheet: Any) -> Iterator[str]:
    """As tab-separated text. The size that a sheet states may be wrong, so it is not used."""
    sheet.reset_dimensions()
    width = max(map(len, islice(sheet.iter_rows(values_only=True), _SAMPLE_ROWS)), default=0)
    for row in sheet.iter_rows(values_only=True):
        yield "\t".join(map(_text, row)) + "\t" * (width - len(row)) + "\n"


def _text(cell: object) -> str:
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds() % DAY, 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if cell is None else " ".join(str(cell).replace('"', "").split())
