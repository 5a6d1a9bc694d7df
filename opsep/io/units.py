"""Units of length and time, however they are spelt."""

import re

from opsep.errors import InputError

FOOT = 0.3048  # metres

_METRE, _SECOND = r"met(?:re|er)s?", r"sec(?:ond)?s?"

LENGTHS = {
    rf"{_METRE}|m": 1.0,
    rf"kilo-?{_METRE}|kms?": 1000.0,
    rf"centi-?{_METRE}|cm": 0.01,
    rf"milli-?{_METRE}|mm": 0.001,
    r"feet|foot|ft|f": FOOT,
    r"kilo-?f(?:ee|oo)t|kfeet|kft": 1000 * FOOT,
    r"yards?|yds?": 3 * FOOT,
    r"miles?|mi": 5280 * FOOT,
}
"""From a pattern of spellings, in lower case, to metres."""

TIMES = {
    rf"{_SECOND}|s": 1.0,
    rf"milli-?{_SECOND}|msecs?|millis|ms": 1e-3,
    rf"micro-?{_SECOND}|[uµμ]s(?:ecs?)?": 1e-6,
    rf"nano-?{_SECOND}|ns(?:ecs?)?": 1e-9,
}
"""From a pattern of spellings, in lower case, to seconds."""


def metres_in(unit: str) -> float | None:
    """The size of a unit of length, or None if it is not one."""
    return _look_up(unit, LENGTHS)


def required_metres_in(unit: str) -> float:
    """As `metres_in`, for a unit that the user gave."""
    if (metres := metres_in(unit)) is None:
        raise InputError(f"the length unit must be one such as m, km or ft, not {unit!r}")
    return metres


def seconds_in(unit: str) -> float | None:
    """The size of a unit of time, or None if it is not one."""
    return _look_up(unit, TIMES)


def _look_up(unit: str, sizes: dict[str, float]) -> float | None:
    unit = unit.strip(" .").lower()
    return next((size for spellings, size in sizes.items() if re.fullmatch(spellings, unit)), None)
