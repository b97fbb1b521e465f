"""What every pool offers."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

Job = Callable[[Any], Any]


class Pool:
    """A job that fails, hangs or dies gives a `Failure`, and the others go on."""

    def unordered(
        self, job: Job, items: Sequence[Any], timeout: float
    ) -> Iterator[tuple[int, Any]]:
        """Each item's index with its answer, as they finish."""
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError

    def map(self, job: Job, items: Sequence[Any], timeout: float) -> list[Any]:
        answers = dict(self.unordered(job, items, timeout))
        return [answers[index] for index in range(len(items))]
