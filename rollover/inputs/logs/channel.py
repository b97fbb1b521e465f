"""A column of a log, and what its name and unit say about it."""

from __future__ import annotations

import re
from dataclasses import dataclass

from rollover.inputs import units
from rollover.inputs.text import quoted

_OTHER_UNITS = ("-", "%", "nm", "bar", "rpm", "radps", "degps", "mps", "mps2", "kmh", "perc")
_DIMENSIONS = (
    units.ANGLE,
    units.TIME,
    units.ANGULAR_RATE,
    units.SPEED,
    units.ACCELERATION,
    units.FORCE,
    units.LENGTH,
)
_TIME = re.compile(
    r"^t$|^(elapsed|epoch|unix|sim|log|rel|abs|utc|gps)?(time|zeit|temps)(stamps?)?$|^epoch$"
)
_STEERING = re.compile(r"steer|^delta(?!t$|time)|^δ|lenk|^[shr]wa$|wheelang|handwheel|roadwheel")
_NOT_AN_ANGLE = re.compile(r"rate|vel|speed|torque|moment|accel|ratio|status|valid")
_HAND_WHEEL = re.compile(r"hand|steer(ing)?wh(ee)?l|driver|lenkrad|^[sh]wa$|steeringcolumn")
_ROAD_WHEEL = re.compile(r"road|tire|tyre|^rwa$|f[lr]$|deltawheel")


def is_unit(cell: str) -> bool:
    if re.fullmatch(r"\[.*\]|\(.*\)", cell) or cell.lower() in _OTHER_UNITS:
        return True
    return any(kind.factor(cell) is not None for kind in _DIMENSIONS)


def split_name(name: str) -> tuple[str, str]:
    """The name without its unit, and the unit: from `a [deg]`, `a (deg)`, `a_deg` or `a/deg`."""
    if match := re.fullmatch(r"(.*?)\s*[\[({<]\s*(?:in )?([^\[({<]*?)\s*[\])}>]", name[:300]):
        return match[1], match[2]
    for match in re.finditer(r"\s+in\s+|\s*[/,]\s*|[_ .-]|(?=°)", name[:300]):
        if match.start() and is_unit(name[match.end() :]):
            return name[: match.start()], name[match.end() :]
    return name, ""


@dataclass(frozen=True)
class Channel:
    index: int
    name: str
    unit: str
    numeric: bool = True

    @property
    def label(self) -> str:
        return quoted(self.name) if self.name else f"column {self.index + 1}"

    @property
    def _letters(self) -> str:
        return re.sub(r"[\W_]", "", split_name(self.name)[0].lower())

    def answers_to(self, name: str) -> bool:
        spellings = (self.name, split_name(self.name)[0])
        return name.strip().casefold() in (spelling.casefold() for spelling in spellings)

    @property
    def is_time(self) -> bool:
        return bool(_TIME.search(self._letters))

    @property
    def may_be_angle(self) -> bool:
        other = is_unit(self.unit) and units.ANGLE.factor(self.unit) is None and self.unit != "-"
        return not other and not _NOT_AN_ANGLE.search(self._letters)

    @property
    def is_steering(self) -> bool:
        return self.may_be_angle and bool(_STEERING.search(self._letters))

    @property
    def measured_at(self) -> str | None:
        if _HAND_WHEEL.search(self._letters):
            return "hand_wheel"
        return "road_wheel" if _ROAD_WHEEL.search(self._letters) else None
