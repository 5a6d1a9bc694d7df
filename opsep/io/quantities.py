"""The quantities and units that a table of picks states, in the names of its columns or in its titles and comments.

The user's word goes before a column's name, and that before a title.
A unit that follows a number, as in "water depth 120 m", belongs to that number.
"""

import re
from collections.abc import Iterator

from opsep.errors import FileError
from opsep.errors.warning import warn
from opsep.io.column_names import DEPTHS, NOT_STACKING, ONE_WAY, STACKING
from opsep.io.columns import Columns
from opsep.io.units import FOOT, LENGTHS, TIMES, metres_in, seconds_in

_LENGTH, _TIME = (f"(?:{'|'.join(units)})" for units in (LENGTHS, TIMES))
_SPEED = (
    rf"(?<![a-z/])(?:({_LENGTH})\s*(?:/|per|\.)\s*(?:s|secs?|seconds?)|(k?m|k?ft?)ps|({_LENGTH})\s?s\^?-1)(?![a-z])"
)
# What marks a short word as a unit: "time ms" and "units: ft, ms"; or for the usual ones, "(ms)" and "in ms".
_LEAD_IN = r"(?:\bunits?\b[^.]*?|\b(?:times?|twtt?|owt|t0?)\b(?:\s+in)?)\W*$"
_WEAK_LEAD_IN = r"(?:(?<![a-z])[(\[]|\bin\s+)$"
_PROPER_NAME = r"\W*(?:excel|word|office|access|windows|dos)|(?<=us)\s+(?:survey|customary|f)"  # after MS and US
_SOURCE = r"\b(?:from|not|no|than)\s+(?:the\s+)?\(?$"  # before a unit or a quantity that the table no longer has
_AMOUNT = r"[0-9]\s*$"

_OTHER_VELOCITY = (
    r"\b(?:(?:interval|int\.?|average|avg\.?|instantaneous|dix)[\s_-]*vel|[td]?v ?(?:int|avg|ave)\b|slowness"
    r"|(?:velocit\w+|type)\s*(?:[:=(]|are|is)\s*(?:interval|average|instantaneous))"
    r"|^\W*interval\W*$"
)
_STACKING_VELOCITY = rf"\b(?:{STACKING})\b"
_IN_DEPTH = (
    r"\b(?:(?:vs\.?|versus|against|function of|in)\s+depth|domain\s*[:=]\s*depth|v\(z\)|dv(?:rms|int|avg|ave)\b"
    r"|depth[\s_-]+(?:domain|(?:\(\w+\)\s*)?(?:and\s+)?(?:rms\s+)?vel))"
    r"|^\W*(?:depth|tvd|z)\b(?!.*[0-9])(?!\W*(?:migrat|imag|conver))"  # the name of a first column
)
_SYSTEM = (
    r"(?:(?:^\W*|\bvelocit\w+\s+)units?\W+(?:are\s+|in\s+)?|\bvelocit\w+\s+(?:are\s+)?in\s+)"
    r"(feet|ft|imperial|english|met(?:re|er)s|metric)\b(?!\s*(?:/|per))"
)
_UNCONVERTED = r"\b(?:times?|twt)\W+(?:in\s+)?samples\b|/\s*[nuμ]s\b"  # the second is a speed of radar
_FEET = r"(?<![a-z])(?:k?feet|foot|k?ft|k?ft?ps|imperial)(?![a-z])"


def require_stacking_velocities(columns: Columns) -> None:
    """Refuse a table that says it holds something other than RMS velocity against time."""
    by_name = columns.says("time", DEPTHS) or any(map(metres_in, columns.name("time")))
    line = None if "time" in columns.named and not by_name else _in_a_title(columns, _IN_DEPTH)
    if by_name or line:
        where = columns.names_at if by_name or not line else columns.table.at_note(line)
        remedy = "" if by_name else f". If it is, pass {columns.flag()}"
        raise FileError(f"{where} gives velocity against depth: it must be against two-way time{remedy}")
    convert = "does not give stacking velocities: convert them to RMS velocities (suintvel does)"
    if columns.says("velocity", NOT_STACKING):
        raise FileError(f"{columns.names_at} {convert}")
    is_settled = bool(columns.given) or columns.says("velocity", STACKING)
    if not is_settled and (line := _in_a_title(columns, _OTHER_VELOCITY, _STACKING_VELOCITY)):
        raise FileError(f"{columns.table.at_note(line)} {convert}. If they are that, pass {columns.flag()}")


def two_way_factor(columns: Columns) -> int:
    """2 if the times are said to be one-way, and otherwise 1."""
    if columns.says("time", "twt|twtt|two"):
        return 1
    in_a_title = _in_a_title(columns, r"\b(?:one[\s_-]?way|owt)\b", r"\b(?:two[\s_-]?way|twtt?)\b")
    return 2 if columns.says("time", ONE_WAY) or in_a_title else 1


def seconds_of_times(columns: Columns) -> float | None:
    """The unit of the times, if the user, the table or its format states one."""
    if given := columns.given_size("time"):
        return given
    line = columns.noted(_UNCONVERTED)
    if columns.says("time", "samples?") or line:
        raise FileError(
            f"{columns.table.at_note(line) if line else columns.names_at} speaks of a unit that cannot be converted: "
            f"give times in seconds and velocities in m/s. If they are so, pass {columns.flag(time='time:s')}"
        )
    named = next(filter(None, map(seconds_in, columns.name("time"))), None)
    noted = {}
    for line, note in columns.notes.items():
        note = re.sub(_SPEED, " ", note)
        for match in _statements(rf"(?<![\w'’])({_TIME})(?![\w'’.-]\w|\w|{_PROPER_NAME})", note):
            before = note[: match.start()]
            is_unit = (
                match[1].startswith(("milli", "msec", "micro", "seconds"))
                or re.search(_LEAD_IN, before)
                or (match[1] in ("ms", "s", "sec") and re.search(_WEAK_LEAD_IN, before))
            )
            if is_unit and not _is_about_another(match):
                noted[line, match[1]] = seconds_in(match[1]) or 1.0
    return _agreed(columns, "time", named, noted) or columns.table.seconds


def metres_of_speeds(columns: Columns, default: float | None) -> float | None:
    """1 if the velocities are said to be metric, and a foot if in feet. Their size shows if they are in thousands.

    None if nothing is said. If the `default` is not feet, a table that speaks of feet in some other way is refused.
    """
    words = [re.sub(r"ps$", "", word) for word in columns.name("velocity")]
    named = next((_system(word) for word in words if metres_in(word)), None)
    if named is None and "ms" in words:  # as in "vrms_ms"
        named = 1.0
    noted = {}
    for line, note in columns.notes.items():
        for match in _statements(_SPEED, note):
            noted[line, match[0]] = _system(match[1] or match[2] or match[3])
        for match in _statements(_SYSTEM, note):
            noted[line, match[1]] = 1.0 if match[1].startswith("met") else FOOT
    metres = _agreed(columns, "velocity", named, noted)
    if metres is None and default != FOOT and (where := speaks_of_feet(columns)):
        raise FileError(
            f"{where} speaks of feet, and the velocities have no unit of their own: pass "
            f"{columns.flag(velocity='velocity:ft/s')}, or the same with m/s"
        )
    if metres is None and (remark := columns.noted(r"[0-9]\s*(?:(?:ft|feet)\s*(?:/|per)\s*s|fps)")):
        warn(
            f"{columns.table.at_note(remark)} mentions feet a second, but the table states no unit: if that is "
            f"theirs too, pass {columns.flag(velocity='velocity:ft/s')}"
        )
    return metres


def speaks_of_feet(columns: Columns) -> str | None:
    """Where a name or a title mentions feet, other than as the unit of one number."""
    if any(re.fullmatch(_FEET, word) for words in columns.words for word in words):
        return columns.names_at
    for line, note in columns.notes.items():
        if not all(map(_is_about_another, _statements(_FEET, note))):
            return columns.table.at_note(line)
    return None


def _system(length: str) -> float:
    return FOOT if "f" in length else 1.0


def _statements(pattern: str, note: str, unless: str = f"{_AMOUNT}|{_SOURCE}") -> Iterator[re.Match[str]]:
    """The matches that are said of the table: not those that follow a number, or a word such as "from"."""
    for match in re.finditer(pattern, note):
        if not re.search(unless, note[: match.start()]):
            yield match


def _is_about_another(match: re.Match[str]) -> bool:
    """Whether a unit belongs to a value that follows it, as in "sample interval (ms): 4"."""
    return bool(re.match(r"[)\]]?\s*[:=]?\s*[0-9]", match.string[match.end() :]))


def _in_a_title(columns: Columns, pattern: str, opposite: str = r"(?!)") -> int | None:
    """The first line above the rows that states `pattern`, unless the `opposite` is stated before it on that line."""
    for line, note in columns.notes.items():
        match, other = (next(_statements(one, note, unless=_SOURCE), None) for one in (pattern, opposite))
        if line < columns.table.lines[0] and match and not (other and other.start() < match.start()):
            return line
    return None


def _agreed(columns: Columns, role: str, named: float | None, noted: dict[tuple[int, str], float]) -> float | None:
    """The unit that the column's name gives, or else the one on which the notes agree."""
    unit = named or next(iter(noted.values()), None)
    for (line, spelling), size in noted.items():
        if size != unit and named:
            warn(f"{columns.table.at_note(line)} says {spelling}, but the unit in the {role} column's name is used")
        elif size != unit:
            raise FileError(
                f"{columns.table.at_note(line)} gives the {role} a second unit, {spelling}: use one unit, and name it "
                "with --columns"
            )
    return unit
