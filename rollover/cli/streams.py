"""Standard output and error that may be closed or full."""

from __future__ import annotations

import io
import os
import sys
from contextlib import suppress
from typing import TextIO


class SafeStream(io.TextIOBase):
    """Keeps the first failure of a stream in `error`, so that the work is still done and saved."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream
        self.error: OSError | None = None
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return self._stream.encoding if self._stream else "utf-8"

    def isatty(self) -> bool:
        return self._stream is not None and self._stream.isatty()

    def fileno(self) -> int:
        return self._stream.fileno() if self._stream else super().fileno()

    def write(self, text: str) -> int:
        try:
            if self._stream:
                self._stream.write(text)
                self._stream.flush()
        except OSError as error:
            self.error = self.error or error
            # What is left in its buffer would fail again as Python exits.
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), self.fileno())
        return len(text)


def guard_streams() -> SafeStream:
    """Replace both streams, and return the output."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)  # else a closed stream's number would go to a file
    os.close(descriptor)
    output = SafeStream(sys.stdout)
    sys.stdout, sys.stderr = output, SafeStream(sys.stderr)
    return output
