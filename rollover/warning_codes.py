"""Each warning of a result is text with a code, so that a program need not read its words."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from enum import StrEnum, auto

from rollover.datatypes import Data


class Code(StrEnum):
    """docs/commands.md says what each means. A released code keeps its name."""

    ENCODING = auto()
    LOG = auto()
    IMPLAUSIBLE_SPEED = auto()
    IMPLAUSIBLE_VEHICLE = auto()
    UNUSED_KEY = auto()
    PATH = auto()
    ROAD = auto()
    TIRE_DATA = auto()
    TIRE_RANGE = auto()
    SPEED_NOT_FOLLOWED = auto()
    AIRBORNE = auto()
    SKID = auto()
    PITCH_LOCK = auto()
    ROAD_PULL = auto()
    TRACKING = auto()
    CUT_SHORT = auto()
    LOST_AFTER_END = auto()
    COARSE_GRID = auto()
    NO_OPTIMUM = auto()
    MAY_NOT_BE_BEST = auto()
    SOLVER_CHANGED = auto()
    REVERSAL = auto()
    GAINS = auto()
    SENSITIVITY = auto()
    SEARCH_RANGE = auto()
    MIRRORED = auto()
    BREAKS_A_LIMIT = auto()
    OSCILLATION = auto()
    UNCERTAINTY = auto()
    FIT = auto()
    ONE_EXACT_MODEL = auto()
    CASES = auto()
    NOT_COMPARABLE = auto()
    EXPORT = auto()
    UNKNOWN = auto()

    def warnings(self, *texts: str) -> list[CodedWarning]:
        return [CodedWarning(text, self) for text in texts]


class CodedWarning(str):
    """The words of a warning. Its `code` stays the same when a release changes those."""

    code: str

    def __new__(cls, text: str, code: str = Code.UNKNOWN) -> CodedWarning:
        warning = super().__new__(cls, text)
        warning.code = str(code)
        return warning


def codes_of(warnings: Iterable[str]) -> list[str]:
    return [getattr(warning, "code", str(Code.UNKNOWN)) for warning in warnings]


def with_codes(summary: Mapping[str, Data]) -> dict[str, Data]:
    """For JSON, where a warning is plain text, so its code stands in a list beside it."""
    if "warnings" not in summary or "warning_codes" in summary:
        return dict(summary)
    return {**summary, "warning_codes": codes_of(summary["warnings"])}
