"""Finds the table in a delimited text log: its separator, names, units and numbers."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from rollover.datatypes import Array
from rollover.errors import InputError
from rollover.inputs.logs.channel import Channel, is_unit, split_name
from rollover.inputs.text import MEGABYTE, quoted, read_text

MAX_BYTES = 300 * MEGABYTE
_SAMPLE_LINES = 1000
_SEPARATORS = ("\t", ";", "|", ",", " ")
_COMMENT = re.compile(r"\s*\"?(#(?![A-Z/0]{3,}[!?]?([,;\t]|$))|%|//|!)")
_NUMBER = re.compile(r"[-+\u2212]?([0-9][0-9.,'\u00a0\u202f]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_EMPTY = frozenset(("", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--"))
_MARKS = {"point": ".", "comma": ","}


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """A row for each line. One line at a time where quotes occur, so a stray one stays local."""
    for line in lines:
        if '"' in line:
            line = re.sub(r"\s+", " ", line.strip()) if separator == " " else line
            try:
                yield next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            except csv.Error:
                yield [line]
        else:
            yield line.split(None if separator == " " else separator)


def _cells(lines: Iterable[str], separator: str) -> list[list[str]]:
    return [[cell.strip() for cell in row] for row in _split(lines, separator)]


def _separator(lines: list[str], decimal: str | None) -> str:
    """The first that splits the later lines into numbers. A comma may be the decimal mark."""
    tail = lines[len(lines) // 2 :][-100:]

    def numbers(separator: str) -> int:
        counts = sorted(
            sum(map(_is_number, row)) for row in _cells(tail, separator) if len(row) > 1
        )
        return counts[len(counts) // 2] if len(counts) > len(tail) / 2 else 0

    for separator in _SEPARATORS:
        if separator == ",":
            spaced = not any(", " in line for line in tail) and numbers(" ") > 1
            titled_once = not _is_number(lines[0].strip()) and "," not in lines[0]
            lone = all(_is_number(line.strip()) and "." not in line for line in tail)
            header = any(re.search(r"[^\W\d].*,.*[^\W\d]", line) for line in lines[:50])
            if spaced or (lone and (decimal == "comma" or (titled_once and not header))):
                continue
        if numbers(separator):
            return separator
    return "\t"


@dataclass
class LogTable:
    path: Path
    channels: list[Channel]
    separator: str
    width: int
    lines: list[str]
    first_line: int
    decimal: str | None

    @property
    def description(self) -> str:
        return {"\t": "tab", " ": "space"}.get(self.separator, f"'{self.separator}'") + "-separated"

    def read(self, wanted: list[Channel]) -> tuple[list[Array], Array]:
        """The numbers of some columns, with NaN for an empty cell, and each row's line number."""
        columns: list[list[str]] = [[] for _ in wanted]
        targets = [(channel.index, cells) for channel, cells in zip(wanted, columns, strict=True)]
        numbers = []
        rows = zip(self.lines, _split(self.lines, self.separator), strict=True)
        for number, (line, row) in enumerate(rows, start=self.first_line):
            if not line[:1].isdigit() and (not line.strip() or _COMMENT.match(line)):
                if len(self.channels) > 1 or line.strip():
                    continue
                row = []  # in a single column, an empty line is an empty cell
            elif len(row) != self.width:
                self._check_width(row, number)
            numbers.append(number)
            for index, cells in targets:
                cells.append(row[index] if index < len(row) else "")
        mark = self._decimal_mark(columns)
        parsed = [self._parse(*pair, numbers, mark) for pair in zip(wanted, columns, strict=True)]
        return parsed, np.array(numbers)

    def _check_width(self, row: list[str], number: int) -> None:
        # Between spaces an empty cell leaves no trace, and the later cells would shift left.
        shifted = self.separator == " " and 1 < len(row) < self.width
        if shifted or any(cell.strip() for cell in row[self.width :]):
            raise InputError(
                f"{self.path}, line {number}: {len(row)} cells where the table has {self.width}; "
                "correct or remove this row"
            )

    def _decimal_mark(self, columns: list[list[str]]) -> str:
        if self.decimal:
            return _MARKS[self.decimal]
        text = "\n".join("\n".join(cells) for cells in columns)
        if "," not in text:
            return "."
        # A mark is decimal where it cannot be a thousands separator.
        for mark in ",.":
            escaped = re.escape(mark)
            if re.search(rf"{escaped}(?![0-9]{{3}}(?![0-9]))|(?<![0-9.,])0?{escaped}", text):
                return mark
        raise InputError(
            f"{self.path}: a comma in these numbers may be a decimal mark or a thousands "
            "separator; set steering.decimal to 'comma' or 'point'"
        )

    def _parse(self, channel: Channel, cells: list[str], numbers: list[int], mark: str) -> Array:
        other = "," if mark == "." else "."
        grouped = re.compile(
            rf"[-+]?[1-9][0-9]{{0,2}}([{other}' \u00a0\u202f][0-9]{{3}})+([{mark}][0-9]*)?"
        )

        def value(cell: str, number: int) -> float:
            text = cell.strip().replace("\u2212", "-")
            if text.lower() in _EMPTY:
                return np.nan
            if grouped.fullmatch(text):
                text = re.sub(rf"[^-0-9{mark}]", "", text)
            if other not in text and _is_number(text):
                try:
                    return float(text.replace(",", "."))
                except ValueError:
                    pass
            raise InputError(
                f"{self.path}, line {number}: {quoted(cell)} in {channel.label} is not a number "
                f"with '{mark}' as its decimal mark; correct it, or leave the cell empty"
            )

        joined = "\n".join(cells)
        if other not in joined and "_" not in joined:
            try:
                return np.array(
                    [float(cell or "nan") for cell in joined.replace(",", ".").split("\n")]
                )
            except ValueError:
                pass
        return np.array(list(map(value, cells, numbers)))


def read_table(path: Path, decimal: str | None) -> LogTable:
    lines = read_text(path, MAX_BYTES).rstrip().split("\n")
    filled = (index for index, line in enumerate(lines) if line.strip(' \t,;|"'))
    sample = list(islice(filled, _SAMPLE_LINES))
    plain = [index for index in sample if not _COMMENT.match(lines[index])]
    no_table = InputError(f"{path}: no rows of numbers found; export the log as a CSV table")
    if not plain:
        raise no_table
    separator = _separator([lines[index] for index in plain], decimal)
    rows = dict(zip(plain, _cells((lines[index] for index in plain), separator), strict=True))
    with_numbers = [row for row in rows.values() if any(map(_is_number, row))]
    if not with_numbers:
        raise no_table
    tail = with_numbers[len(with_numbers) // 2 :]
    width = Counter(map(len, tail)).most_common(1)[0][0]
    numeric = [column for column in range(width) if _mostly_numbers(tail, column)]

    def is_data(index: int) -> bool:
        row = rows[index]
        cells = [row[column] for column in numeric if column < len(row)]
        words = sum(not _is_number(cell) and cell.lower() not in _EMPTY for cell in cells)
        found = sum(map(_is_number, cells))
        # A word first is a label above the header, but below it a bad cell, to be reported.
        is_label = index <= header and not _is_number(row[0])
        return (
            len(row) >= min(width, 2) and found > 0 and found >= words and not (words and is_label)
        )

    header = next(
        (i for i, row in rows.items() if len(row) >= width and _names_signals(row)), len(lines)
    )
    first = next(filter(is_data, rows), None)
    if first is None:
        raise no_table
    above = [lines[index] for index in sample if index < first]
    channels = _channels(above, separator, width, numeric)
    width = max(width, len(channels))
    return LogTable(path, channels, separator, width, lines[first:], first + 1, decimal)


def _names_signals(row: list[str]) -> bool:
    channels = [Channel(0, name, split_name(name)[1]) for name in row if not _is_number(name)]
    known = any(channel.is_time or channel.is_steering for channel in channels)
    return known and len(channels) == len(row)


def _mostly_numbers(rows: list[list[str]], column: int) -> bool:
    cells = [row[column] for row in rows if column < len(row) and row[column].lower() not in _EMPTY]
    return sum(map(_is_number, cells)) > len(cells) / 2


def _channels(above: list[str], separator: str, width: int, numeric: list[int]) -> list[Channel]:
    """Names and units from the rows above the data. Titles and comments lack the table's width."""
    uncommented = [re.sub(r"^\s*(\"?)(#+|%|//|!)\s*", r"\1", line) for line in above]
    if separator == " ":  # keep a bracketed unit with its name
        uncommented = [
            line if line.lstrip()[:1] in "[(" else re.sub(r"\s+(?=[\[(])", "", line)
            for line in uncommented
        ]
    rows = [row for row in _cells(uncommented, separator) if not any(row[max(width, 1) :])]
    rows = [row + [""] * (width - len(row)) for row in rows if len(row) > max(numeric, default=0)]

    def is_unit_row(row: list[str]) -> bool:
        cells = [cell for cell in row if cell]
        return sum(map(is_unit, cells)) > len(cells) / 2

    def as_channels(names: list[str], units: list[str]) -> list[Channel]:
        return [
            Channel(index, name, unit.strip("[]() -") or split_name(name)[1], index in numeric)
            for index, (name, unit) in enumerate(zip(names[:width], units, strict=False))
        ]

    def merit(row: list[str]) -> tuple[bool, int]:
        return _names_signals(row), len({cell for cell in row if cell and not _is_number(cell)})

    blank = [""] * width
    names = max((row for row in reversed(rows) if not is_unit_row(row)), key=merit, default=blank)
    below = rows[rows.index(names) + 1 :] if names in rows else rows
    units = next(
        (row for row in [*below, *rows] if row is not names and is_unit_row(row)),
        next((row for row in below if any(map(is_unit, row))), blank),
    )
    channels = as_channels(names, units)
    while not channels[-1].name and not channels[-1].numeric and len(channels) > 1:
        channels.pop()  # from a separator at the end of each line
    return channels
