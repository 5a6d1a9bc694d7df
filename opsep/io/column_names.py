"""The words in which tables of picks name their columns, and the line of a heading that has those names."""

import re
from functools import cache

from opsep.io.text import Table, cells_of, number
from opsep.io.units import LENGTHS, TIMES

# Patterns for whole words, in lower case.
DEPTHS = "z|depths?|tvd|tvdss|md"
STACKING = "vrms|vnmo|vstack|vstk|rms|nmo|stack|stacking|stk"
NOT_STACKING = "vint|vinterval|vi|int|interval|dix|vavg|vave|avg|ave|average|inst|instantaneous|slowness"
ONE_WAY = "owt|owtt|one|oneway"
OTHER_PLACES = "line|station|stn|trace|tracl|channel|receiver|well|distance|km|lat|latitude|lon|longitude"
_ROLES = {
    "place": "cdp|cmp|fldr|ffid|shot|shotpoint|sp|ep",
    "inline": "inline|iline|il|inl",
    "crossline": "crossline|xline|xl|crl",
    "x": "x|east|easting",
    "y": "y|north|northing",
    "time": f"t|t0|time|times|twt|twtt|owt|owtt|tnmo|{DEPTHS}",
    "velocity": "v|vp|vi|vel|velo|velocity|velocities|speed|vrms|vnmo|vstack|vstk|vint|vinterval|vavg|vave|slowness",
    "inner": "inner|inside|min|near",
    "outer": "outer|outside|max|far",
}
UNITS = "|".join([*LENGTHS, *TIMES, "k?mps|k?fps|ftps|per|deg|degrees?|rad|radians?"])
_QUALIFIERS = (
    f"{STACKING}|{NOT_STACKING}|{ONE_WAY}|two|way|point|zero|offset|travel|no|nr|num|number|coord|coordinate|utm"
)
_VOCABULARY = re.compile("|".join([*_ROLES.values(), UNITS, _QUALIFIERS, OTHER_PLACES, "angle|mute"]))
# A line with one of these words is a title, though it may have as many words as the table has columns.
_PROSE = (
    r"\b(picks|picked|pairs|tables?|functions?|files?|lists?|analysis|model|data|units?|"
    r"for|of|from|and|not|by|versus|against|(times|velocities) in|[0-9.]+)\b"
)
_USUAL_SPEED = 1000  # m/s: most functions start with a greater velocity, and at fewer milliseconds

Form = tuple[str, ...]
"""The roles of a table's columns, in their order."""


def role_of(words: list[str], forms: list[Form]) -> str | None:
    """What the column whose name has these `words` holds, among the roles in `forms` and the locations."""
    known = ("x", "y", "inline", "crossline", *forms[-1])
    roles = [role for word in words for role in known if re.fullmatch(_ROLES[role], word)]
    roles = [role for role in roles if role != "place"] or roles  # as in "cdp x"
    if "x" in roles and "line" in words:
        return "crossline"
    if not all(_VOCABULARY.fullmatch(word) for word in words):  # as in "North Sea"
        roles = [role for role in roles if role not in ("x", "y") or role in words]
    return "velocity" if "velocity" in roles else next(iter(roles), None)


def find_names(table: Table, forms: list[Form]) -> tuple[list[int], list[str]]:
    """The last line of the heading that names the columns, joined with any line of units below it."""
    width, below, units = len(usual_row(table)), [], list[str]()
    unknown = None  # a line of the right width in which no name is known, as in another language
    for n in reversed(table.heading):
        cells = cells_of(table.heading[n], table.separator)
        by_blanks = table.separator == " " or len(cells) == 1
        if by_blanks and re.search(r"\w\s*=\s*\w", table.heading[n]):  # a setting, as in "TYPE = TVrms"
            continue
        for names in _between_blanks(table.heading[n], width) if by_blanks else [cells]:
            if len(names) >= max(width - 1, 2) and not units and are_units(names):
                below, units = [n], [""] * (width - len(names)) + names
            elif len(names) >= width and _are_names(table, forms, names, width, by_blanks):
                found = [n, *below], [f"{name} {''.join(units[i : i + 1])}" for i, name in enumerate(names)]
                if any(role_of(words_of(name), forms) for name in names):
                    return found
                unknown = unknown or (found if any(map(words_of, names)) and len(names) == width else None)
    return unknown or (below, units)


def _are_names(table: Table, forms: list[Form], cells: list[str], width: int, by_blanks: bool) -> bool:
    """Whether a line names the columns, rather than being a title that happens to mention time or velocity."""
    roles = [role_of(words_of(cell), forms) for cell in cells]
    is_prose, has_all = re.search(_PROSE, " ".join(cells).lower()), set(forms[0]) <= set(roles)
    if not by_blanks:
        return has_all or not is_prose
    if is_prose or any(words_of(cell)[:1] == ["in"] and "line" not in cell.lower() for cell in cells):  # "time in ms"
        return False
    if has_all:  # a name of two words would shift those after it, unless it comes last
        return len(cells) == width or (all(roles[:width]) and not any(roles[width:]))
    if len(cells) == width and all(re.search(r"\w.*[(\[].+[)\]]$", cell) for cell in cells):  # each has its unit
        return True
    # Names in another language may have only one word that is known. It must then stand in its usual place,
    # unless the first row starts with what looks like a velocity.
    form = next((form for form in forms if len(form) == len(cells) == width), ())
    fitting = [role == usual for role, usual in zip(roles, form, strict=False) if role]
    if width == 2:
        return bool(fitting) and (all(fitting) or (number(table.rows[0][0]) or 0) >= _USUAL_SPEED)
    return bool(fitting) and all(fitting) and roles[0] is not None


def words_of(name: str) -> list[str]:
    """The words of a name in lower case, also where they run together, as in "IntVel" and "twtms"."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    return [part for word in re.findall(r"[^\W\d_]+0?", name) for part in _parts(word) or [word]]


def has_word(words: list[str], pattern: str) -> bool:
    """Whether one of the `words` matches `pattern` as a whole."""
    return any(re.fullmatch(pattern, word) for word in words)


@cache
def _parts(word: str) -> tuple[str, ...] | None:
    """The fewest known words that make up `word`, or None if none do."""
    if _VOCABULARY.fullmatch(word):
        return (word,)
    if len(word) > 32:
        return None
    splits = [
        (word[:i], *rest)
        for i in range(len(word) - 1, 0, -1)
        if _VOCABULARY.fullmatch(word[:i]) and (rest := _parts(word[i:]))
    ]
    # Almost any word can be spelt with enough symbols of one letter.
    return min((split for split in splits if sum(len(part) == 1 for part in split) <= 2), key=len, default=None)


def usual_row(table: Table) -> list[str]:
    """The first row of the commonest length, so that a refusal names the odd row even if that comes first."""
    lengths = [len(row) for row in table.rows]
    return table.rows[lengths.index(max(dict.fromkeys(lengths), key=lengths.count))]


def are_units(cells: list[str]) -> bool:
    """Whether the cells of a line hold nothing but units."""
    words = [word for cell in cells for word in words_of(cell)]
    return bool(words) and all(re.fullmatch(UNITS, word) for word in words) and not re.search(r"\d", "".join(cells))


def _between_blanks(line: str, width: int) -> list[list[str]]:
    """The ways to part a line into names, each of which may have several words."""
    cells, wide = cells_of(line, " "), cells_of(re.sub(r"\s{2,}|[\t;]|,\s*", "|", line.strip()), "|")
    joined: list[str] = []
    for cell in cells:
        words = words_of(cell)
        follows = cell.startswith(("(", "[", "#")) or all(re.fullmatch(f"{UNITS}|no|nr|number", w) for w in words)
        leads = bool(joined) and all(re.fullmatch(_QUALIFIERS, word) for word in words_of(joined[-1]))
        if joined and len(cells) > width and (follows or leads):  # as in "time (ms)" and "RMS velocity"
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return [wide, joined] if len(wide) == width else [joined]
