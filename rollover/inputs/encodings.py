"""Finds how a text file is encoded. Nothing marks a code page, so that reading is only a guess."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple, TextIO

from rollover.errors import InputError

GUESSED = "the file is not UTF-8, so it is taken as Windows-1252"
_PIECE = 1_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or an Excel workbook",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF document",
    b"{\\rtf": "a rich-text document",
}
_STRAY = re.compile("[\udc80-\udcff]")  # a byte that is not UTF-8, as `surrogateescape` keeps it
_UNIT_SIGNS = dict.fromkeys(map(ord, "°µ²³·\u00a0"))


class Encoding(NamedTuple):
    """With `is_guess` the file is UTF-8 at most in part, and its text must be `repaired`."""

    name: str
    is_guess: bool = False

    def open(self, file: BinaryIO) -> TextIO:
        return io.TextIOWrapper(file, self.name, "surrogateescape" if self.is_guess else "strict")


def find_encoding(path: Path, opened: Callable[[], BinaryIO], given: str | None = None) -> Encoding:
    """The first that suits the whole file, which is read a piece at a time."""
    with opened() as file:
        head = file.read(2000)
    for magic, kind in _NOT_TEXT.items():
        if head.startswith(magic):
            raise InputError(f"{path}: this is {kind}; save it as plain text")
    name = _marked(head) or given or "utf-8"
    for is_guess in (False, True) if name.startswith("utf-8") else (False,):
        with suppress(UnicodeError), Encoding(name, is_guess).open(opened()) as text:
            if (line := _line_with_nul(text)) is None:
                return Encoding(name, is_guess)
            if line > 1 and b"\0" not in head[:100]:
                raise InputError(
                    f"{path}, line {line}: NUL bytes, as a power cut leaves them; remove them, "
                    "with the line that they cut short"
                )
    tried = given if name == given else "UTF-8, UTF-16 or Windows-1252"
    raise InputError(f"{path}: not text in {tried}; save it as UTF-8")


def _line_with_nul(text: TextIO) -> int | None:
    line = 1
    for piece in iter(partial(text.read, _PIECE), ""):
        before, nul, _ = piece.partition("\0")
        line += before.count("\n")
        if nul:
            return line
    return None


def _marked(head: bytes) -> str | None:
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def repaired(text: str) -> str:
    """With Windows-1252 for what is not UTF-8. By line, since two editors may have saved a file."""
    if text.isascii() or not _STRAY.search(text):
        return text
    return "\n".join(map(_repaired_line, text.split("\n")))


def _repaired_line(line: str) -> str:
    def western(text: str) -> str:
        return text.encode(errors="surrogateescape").decode("cp1252", "replace")

    # Two bytes of a code page may be valid UTF-8 by chance, but seldom most of a line's.
    strays = len(_STRAY.findall(line))
    sound = len(line) - len(line.encode("ascii", "ignore")) - strays
    return _STRAY.sub(lambda stray: western(stray[0]), line) if sound > strays else western(line)


def depends_on_code_page(text: str) -> bool:
    """The signs of units are the same bytes in the Windows code pages of Europe."""
    return not text.translate(_UNIT_SIGNS).isascii()


def parse_encoding(value: object) -> str:
    """Python's name of an encoding that keeps ASCII as it is, or of UTF-16 or UTF-32."""
    sample = "0.5,;\t+-\\u~{"
    with suppress(LookupError, ValueError):
        name = codecs.lookup(str(value)).name
        if name.startswith(("utf-16", "utf-32")) or sample.encode().decode(name) == sample:
            return name
    raise ValueError("this encoding is not known; give one such as cp1251, gbk, cp932 or cp949")
