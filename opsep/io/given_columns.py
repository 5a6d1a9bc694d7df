"""The user's own account of a table's columns, as in ``cdp,time:ms,velocity:ft/s``."""

import math
import re
from typing import NamedTuple

from opsep.errors import InputError
from opsep.io.units import metres_in, seconds_in

_SPEED = re.compile(r"(.+?)\s*(?:/\s*s(?:ec)?|ps)")
_ANGLES = {"deg(?:rees?)?": 1.0, "rad(?:ians?)?": math.degrees(1)}
_EXAMPLES = {"time": "s or ms", "velocity": "m/s, km/s or ft/s", "x": "m, km or ft", "outer": "deg or rad"}
_SAME_UNITS = {"y": "x", "inner": "outer"}


class GivenColumn(NamedTuple):
    """A column's name, and its unit if the user gave one."""

    name: str
    unit: str

    def size(self, role: str) -> float:
        """Of the unit, in seconds, metres a second, metres or degrees, as suits the column's `role`."""
        role, size = _SAME_UNITS.get(role, role), None
        if role == "time":
            size = seconds_in(self.unit)
        elif role == "velocity" and (speed := _SPEED.fullmatch(self.unit)):
            size = metres_in(speed[1])
        elif role == "x":
            size = metres_in(self.unit)
        elif role == "outer":
            size = next((degrees for name, degrees in _ANGLES.items() if re.fullmatch(name, self.unit)), None)
        if size is None:
            remedy = f"give {_EXAMPLES[role]}" if role in _EXAMPLES else "leave the unit out"
            raise InputError(f"--columns gives {self.name} the unit {self.unit!r}, which it cannot have: {remedy}")
        return size


def parse_columns(text: str) -> list[GivenColumn]:
    """The columns, from the first on."""
    parts = [entry.partition(":") for entry in text.split(",")]
    return [GivenColumn(name.strip(), unit.strip().lower()) for name, _, unit in parts]
