"""Reads a text file however it was saved."""

from __future__ import annotations

import codecs
import difflib
import io
import os
import stat
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from rollover.errors import InputError

MEGABYTE = 1_000_000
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


def read_bytes(path: Path, limit: int, count: int | None = None) -> bytes:
    """The first `count` bytes of a file, or all of them, if it holds no more than `limit`."""
    try:
        info = os.stat(path)
        if stat.S_ISDIR(info.st_mode):
            raise InputError(f"{path}: this is a folder; name a file")
        if info.st_size <= limit:
            with open(path, "rb") as file:
                content = file.read(count or limit + 1)
            if len(content) <= limit:
                return content
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path}: cannot be read ({reason}); check the path and its rights"
        ) from None
    raise InputError(f"{path}: larger than the limit of {limit // MEGABYTE} MB; use a smaller file")


def read_text(path: Path, limit: int) -> str:
    """UTF-8, UTF-16, UTF-32 or Windows-1252, with every kind of line end made `\\n`."""
    content = read_bytes(path, limit)
    text = content.decode(text_encoding(path, lambda: io.BytesIO(content)))
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def text_encoding(path: Path, opened: Callable[[], BinaryIO]) -> str:
    """The first that suits the whole file, which is read a piece at a time."""
    with opened() as file:
        head = file.read(2000)
    for magic, kind in _NOT_TEXT.items():
        if head.startswith(magic):
            raise InputError(f"{path}: this is {kind}; save it as plain text")
    for encoding in _encodings(head):
        with suppress(UnicodeError), io.TextIOWrapper(opened(), encoding) as text:
            if not any("\0" in piece for piece in iter(partial(text.read, MEGABYTE), "")):
                return encoding
    raise InputError(f"{path}: not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")


def _encodings(head: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return [encoding]
    if head.count(0) > len(head) / 4:
        return ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    return ["utf-8", "cp1252"]


def canonical(word: str) -> str:
    """A choice in any letter case, with spaces or hyphens for underscores."""
    return word.strip().lower().replace("-", "_").replace(" ", "_")


def suggest(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else all of them."""
    names = {canonical(name): name for name in known}
    nearest = difflib.get_close_matches(canonical(word[:100]), names, n=1)
    if nearest:
        return f"did you mean '{names[nearest[0]]}'?"
    return f"choose from {', '.join(names.values())}"


def quoted(value: object) -> str:
    """A user's value for a message: short, and with control characters made visible."""
    if isinstance(value, dict):
        return "a group of keys"
    if isinstance(value, list | tuple):
        return "a list"
    if value is None:
        return "an empty value"
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def printable(text: str) -> str:
    """Without the control characters by which a user's text could steer a terminal or break XML."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
