"""What the words of a column's name say: whether it is the steering, and where it was measured."""

from __future__ import annotations

import re
from collections.abc import Set
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple


def _words_of(*lines: str) -> frozenset[str]:
    return frozenset(" ".join(lines).split())


_TIME = _words_of("t time timestamp zeit temps")
_STEERING = _words_of(
    "steer steering steered lenk lenkung swa hwa rwa sas lwi lenkrad radlenk handwheel roadwheel"
)
_SHORT_FORMS = _words_of("str strg ste st stw sw hw")  # steering only beside a wheel or an angle
_DELTA = _words_of("delta δ")
_ANGLE = _words_of("angle ang angl angular winkel")
_WHEEL = _words_of("wheel wheels whl")
_BY_HAND = _words_of("hand handwheel driver lenkrad pinion sw stw hw h swa hwa sas lwi")
_ON_ROAD = _words_of("road roadwheel tire tyre rwa fl fr vl vr radlenk")
_PROCESSING = _words_of("calibrated cal corrected filtered filt raw")
_NEUTRAL = _PROCESSING | _words_of(
    "position pos actual act ist measured meas value",
    "val sensor sensors signal input mean average avg front f v va w fw left right l r",
    "dm vc axle car vehicle veh vhcl can obd eps robot data column at of the in",
)
_OTHER_QUANTITY = _words_of(
    "rate vel velocity speed spd geschw geschwindigkeit torque trq tq moment accel acceleration",
    "acc ratio effort force temp temperature pressure voltage dot rt",
)
_NOT_AN_ANGLE = _OTHER_QUANTITY | _words_of(
    "status valid validity flag quality counter checksum sign"
)
# Angles that have to do with steering, and are not how the front wheels were steered.
_OTHER_ANGLE = _words_of(
    "under over bump roll neutral eigen rear hinter hinten ha hl hr ra rl rr ackerman ackermann",
    "error err diff difference target tgt request requested req demand desired des command cmd",
    "slip offset toe inclination",
    "soll setpoint limit lock trim gradient correction compliance camber caster",
    "castor sturz flywheel tilt motor trailer lenker gelenk",
)
_KNOWN = frozenset().union(
    *(_TIME, _STEERING, _SHORT_FORMS, _DELTA, _ANGLE, _WHEEL, _BY_HAND, _ON_ROAD, _NEUTRAL),
    *(_NOT_AN_ANGLE, _OTHER_ANGLE),
)
_WORD = re.compile(r"[δΔ]|[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|[0-9]+")
_LONGEST_WORD, _TELLING_LENGTH = 40, 6


class Meaning(NamedTuple):
    """`unknown` are the words that may make it something other than it seems."""

    may_be_angle: bool
    is_other_angle: bool
    is_steering: bool
    measured_at: str | None
    unknown: tuple[str, ...]


@lru_cache(4096)
def words(name: str) -> tuple[str, ...]:
    """In lower case. Words that are run together are parted only if all of them are known."""
    found = [word.lower() for word in _WORD.findall(name[:300])]
    return tuple(part for word in found for part in _parts(word) or (word,))


@lru_cache(4096)
def _parts(word: str, before: str = "") -> tuple[str, ...]:
    if word in _KNOWN and (len(word) > 1 or before in ("", "steer", *_DELTA)):
        return (word,)
    for cut in range(len(word) - 1 if len(word) < _LONGEST_WORD else 0, 1, -1):
        if word[:cut] in _KNOWN and (rest := _parts(word[cut:], word[:cut])):
            return (word[:cut], *rest)
    return ()


def knows(text: str) -> bool:
    return not _unknown(words(text))


def unprocessed(name: str) -> tuple[str, ...]:
    """The words of the column that this one is a version of, as `SWA_filt` is of `SWA`."""
    return tuple(word for word in words(name) if word not in _PROCESSING)


def timed_words(name: str) -> tuple[str, ...] | None:
    """Those of the column that this one times, as `time_swa` does `swa`. None with no time."""
    rest = tuple(word for word in words(name) if word not in _TIME)
    return rest if len(rest) < len(words(name)) else None


@lru_cache(4096)
def meaning(name: str) -> Meaning:
    """`name` is without its unit. What follows a backslash is the device that sent it."""
    found, hints = _own_words(name.partition("\\")[0])
    present, unknown = set(found), _unknown(found)

    def has(kind: frozenset[str]) -> bool:
        telling = [word for word in kind if len(word) >= _TELLING_LENGTH]
        return bool(present & kind) or any(part in word for word in unknown for part in telling)

    may_be_angle, is_other = not has(_NOT_AN_ANGLE | _TIME), has(_OTHER_ANGLE)
    is_steering = may_be_angle and _names_steering(found) and not is_other
    by_hand = bool(present & _BY_HAND) or _follows(found, _STEERING | _SHORT_FORMS, _WHEEL)
    by_hand |= _follows(found, _STEERING, {"column"}) or _follows(found, {"column"}, _ANGLE)
    by_hand |= _follows(found, {"dm", "vc"}, _STEERING)  # CarMaker's driver
    on_road = bool(present & _ON_ROAD) or _follows(found, _DELTA | {"front", "steered"}, _WHEEL)
    on_road |= _follows(found, _DELTA, {"f", "w", "fw"}) or _follows(
        found, {"left", "right"}, {"hand"}
    )
    place = None if by_hand == on_road else "hand_wheel" if by_hand else "road_wheel"
    return Meaning(may_be_angle, is_other, is_steering, place, unknown + hints)


def _own_words(name: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Its words, and any doubtful ones in the structures or messages before its dots.

    One of those counts if it is needed, or if all its words are known. It rules nothing out:
    `status.steer` is an angle, and `rate.steer` a doubtful one.
    """
    found: tuple[str, ...] = ()
    hints: tuple[str, ...] = ()
    for part in map(words, reversed(name.split("."))):
        if not _names_steering(found):
            found = part + found
        elif _unknown(part):
            hints += tuple(word for word in part if word in _OTHER_ANGLE)
        else:
            hints += tuple(word for word in part if word in _OTHER_QUANTITY)
            found = (*(word for word in part if word not in _NOT_AN_ANGLE | _TIME), *found)
    return found, hints


def _unknown(found: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(word for word in found if word not in _KNOWN and not word.isdigit())


def _follows(found: tuple[str, ...], first: Set[str], second: Set[str]) -> bool:
    return any(a in first and b in second for a, b in pairwise(found))


def _names_steering(found: tuple[str, ...]) -> bool:
    present, unknown = set(found), _unknown(found)
    return bool(
        present & _STEERING
        or any("steer" in word or "lenk" in word for word in unknown)
        or (present & _DELTA and not unknown)
        or _follows(found, _SHORT_FORMS, _WHEEL | _ANGLE)
        or _follows(found, _WHEEL, _ANGLE)
        or _follows(found, {"hand", "road"}, _WHEEL)
    )
