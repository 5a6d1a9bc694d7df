"""What each column of a table of picks holds: by its name if a line gives one, and otherwise by its place."""

import re
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from opsep.errors import FileError
from opsep.errors.warning import warn
from opsep.io.cards import read_table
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
_UNITS = "|".join([*LENGTHS, *TIMES, "k?mps|k?fps|ftps|per|deg|degrees?|rad|radians?"])
_QUALIFIERS = (
    f"{STACKING}|{NOT_STACKING}|{ONE_WAY}|two|way|point|zero|offset|travel|no|nr|num|number|coord|coordinate|utm"
)
_VOCABULARY = re.compile("|".join([*_ROLES.values(), _UNITS, _QUALIFIERS, OTHER_PLACES, "angle|mute"]))
# A line with one of these words is a title, though it may have as many words as the table has columns.
_PROSE = (
    r"\b(picks|picked|pairs|tables?|functions?|files?|lists?|analysis|model|data|units?|"
    r"for|of|from|and|not|by|versus|against|[0-9.]+)\b"
)
_USUAL_SPEED = 1000  # m/s: most functions start with a greater velocity, and at fewer milliseconds
_INDEX = {"index", "id", "row", "no", "unnamed"}  # as data frames and spreadsheets name a column that numbers the rows

Form = tuple[str, ...]


class Columns:
    """A table's columns by role.

    `forms` are the orders of roles that a table without names may have, from the fewest columns to the most.

    Attributes
    ----------
    words : list of lists of str
        Those of each column's name.
    named, roles : dict of str to int
        The columns whose names give their roles, and all the columns that are read.
    notes : dict of int to str
        The titles and comments by line, in lower case, without the lines that name the columns.
    """

    def __init__(self, path: Path, forms: list[Form]) -> None:
        self.table = table = read_table(path)
        self.path, self._forms = path, forms
        lines, names = ([], table.names) if table.names else self._names()
        self.words = [words_of(name) for name in names]
        self.names_at = table.at_note(lines[0]) if lines else str(path)
        self.named: dict[str, int] = {}
        for index, words in enumerate(self.words):
            if (role := self._role(words)) and self.named.setdefault(role, index) != index:
                raise FileError(f"{self.names_at} names more than one {role} column: keep one")
        read_as_names = {n: table.heading[n] for n in lines if self.named}
        self.notes = {n: note.replace(read_as_names.get(n, ""), "").lower() for n, note in table.notes.items()}
        usual = _usual_row(table)
        self.width = max(len(usual), len(names))
        filled = [index for index, cell in enumerate(usual) if cell]
        form = next((form for form in forms if len(form) == len(filled)), ())
        by_place = dict(zip(form, filled, strict=False))
        has_index = bool(names) and set(self.words[0]) <= _INDEX and not _are_units(names)
        if form and len(self.named) < len(form) and self.named.items() <= by_place.items() and not has_index:
            self.roles = by_place
        elif set(forms[0]) <= set(self.named):
            self.roles = self.named
        else:
            wanted = " or ".join(f"'{' '.join(form).replace('place', 'cdp')}'" for form in forms)
            where = self.names_at if lines else f"{path}, line {table.lines[table.rows.index(usual)]}"
            raise FileError(
                f"{where}: cannot tell what the {len(filled)} column(s) are; give {wanted}, or name them so on a "
                "line above"
            )
        if table.last_title and table.last_title not in lines:
            self._check_last_title(table.last_title, below_names=bool(self.named) and lines[0] < table.last_title)
        self.require(
            np.array([len(cells) <= self.width for cells in table.rows]),
            f"there are more than {self.width} cells: check the separators and decimal commas",
        )

    def __getitem__(self, role: str) -> NDArray:
        values = [number(cell) for cell in self.cells(self.roles[role])]
        name = role.replace("place", "cdp")
        self.require(np.array([value is not None for value in values]), f"the {name} is not a number: mend or drop it")
        return np.array(values, float)

    def cells(self, index: int) -> list[str]:
        """One column as text."""
        return [row[index] if index < len(row) else "" for row in self.table.rows]

    def name(self, role: str) -> list[str]:
        """The words of a column's name."""
        return self.words[self.roles[role]] if self.roles[role] < len(self.words) else []

    def says(self, role: str, pattern: str) -> bool:
        """Whether the name of a column has a word that matches `pattern`."""
        return any(re.fullmatch(pattern, word) for word in self.name(role))

    def noted(self, pattern: str) -> int | None:
        """The first line whose title or comment has a match for `pattern`."""
        return next((n for n, note in self.notes.items() if re.search(pattern, note)), None)

    def require(self, good: NDArray, fault: str) -> None:
        """Refuse the first row that is not `good`."""
        if not good.all():
            raise self.table.fault(int(good.argmin()), fault)

    def _check_last_title(self, line: int, below_names: bool) -> None:
        """A line just above the rows may be a pick with a word in it. Below the columns' names it is nothing else."""
        table = self.table
        cells, usual = cells_of(table.heading[line], table.separator), _usual_row(table)
        values = [number(digits[0]) or 0 for cell in cells if (digits := re.search(r"[0-9][0-9.,]*", cell))]
        has_all = len(values) == sum(number(cell) is not None for cell in usual) and len(cells) <= len(usual) + 2
        if below_names and (has_all or number(cells[0]) is not None):
            raise FileError(f"{table.at_note(line)}: a value is not a number: mend the pick, or start the line with #")
        last_column = [value for row in table.rows if (value := number(row[-1])) is not None] or [np.nan]
        if (has_all or len(cells) == len(usual)) and min(last_column) / 4 <= values[-1] <= 2 * max(last_column):
            warn(f"{table.at_note(line)} is taken as a title, and not as a pick: mend it, or start it with #")

    def _role(self, words: list[str]) -> str | None:
        known = ("x", "y", "inline", "crossline", *self._forms[-1])
        roles = [role for word in words for role in known if re.fullmatch(_ROLES[role], word)]
        roles = [role for role in roles if role != "place"] or roles  # as in "cdp x"
        if "x" in roles and "line" in words:
            return "crossline"
        if not all(_VOCABULARY.fullmatch(word) for word in words):  # as in "North Sea"
            roles = [role for role in roles if role not in ("x", "y") or role in words]
        return "velocity" if "velocity" in roles else next(iter(roles), None)

    def _names(self) -> tuple[list[int], list[str]]:
        """The last line of the heading that names the columns, joined with any line of units below it."""
        table = self.table
        width, below, units = len(_usual_row(table)), [], list[str]()
        unknown = None  # a line of the right width in which no name is known, as in another language
        for n in reversed(table.heading):
            cells = cells_of(table.heading[n], table.separator)
            by_blanks = table.separator == " " or len(cells) == 1
            for names in _between_blanks(table.heading[n], width) if by_blanks else [cells]:
                if len(names) >= max(width - 1, 2) and not units and _are_units(names):
                    below, units = [n], [""] * (width - len(names)) + names
                elif len(names) >= width and self._are_names(names, width, by_blanks):
                    found = [n, *below], [f"{name} {''.join(units[i : i + 1])}" for i, name in enumerate(names)]
                    if any(self._role(words_of(name)) for name in names):
                        return found
                    unknown = unknown or (found if any(map(words_of, names)) and len(names) == width else None)
        return unknown or (below, units)

    def _are_names(self, cells: list[str], width: int, by_blanks: bool) -> bool:
        """Whether a line names the columns, rather than being a title that happens to mention time or velocity."""
        roles = [self._role(words_of(cell)) for cell in cells]
        is_prose, has_all = re.search(_PROSE, " ".join(cells).lower()), set(self._forms[0]) <= set(roles)
        if not by_blanks:
            return has_all or not is_prose
        if is_prose:
            return False
        if has_all:  # a name of two words would shift those after it, unless it comes last
            return len(cells) == width or (all(roles[:width]) and not any(roles[width:]))
        if len(cells) == width and all(re.search(r"\w.*[(\[].+[)\]]$", cell) for cell in cells):  # each has its unit
            return True
        # Names in another language may have only one word that is known. It must then stand in its usual place,
        # unless the first row starts with what looks like a velocity.
        form = next((form for form in self._forms if len(form) == len(cells) == width), ())
        fitting = [role == usual for role, usual in zip(roles, form, strict=False) if role]
        if width == 2:
            return bool(fitting) and (all(fitting) or (number(self.table.rows[0][0]) or 0) >= _USUAL_SPEED)
        return bool(fitting) and all(fitting) and roles[0] is not None


def words_of(name: str) -> list[str]:
    """The words of a name in lower case, also where they run together, as in "IntVel" and "twtms"."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    return [part for word in re.findall(r"[^\W\d_]+0?", name) for part in _parts(word) or [word]]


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


def _usual_row(table: Table) -> list[str]:
    """The first row of the commonest length, so that a refusal names the odd row even if that comes first."""
    lengths = [len(row) for row in table.rows]
    return table.rows[lengths.index(max(dict.fromkeys(lengths), key=lengths.count))]


def _are_units(cells: list[str]) -> bool:
    words = [word for cell in cells for word in words_of(cell)]
    return bool(words) and all(re.fullmatch(_UNITS, word) for word in words) and not re.search(r"\d", "".join(cells))


def _between_blanks(line: str, width: int) -> list[list[str]]:
    """The ways to part a line into names, each of which may have several words."""
    cells, wide = cells_of(line, " "), cells_of(re.sub(r"\s{2,}|[\t;]|,\s*", "|", line.strip()), "|")
    joined: list[str] = []
    for cell in cells:
        words = words_of(cell)
        follows = cell.startswith(("(", "[", "#")) or all(re.fullmatch(f"{_UNITS}|no|nr|number", w) for w in words)
        leads = bool(joined) and all(re.fullmatch(_QUALIFIERS, word) for word in words_of(joined[-1]))
        if joined and len(cells) > width and (follows or leads):  # as in "time (ms)" and "RMS velocity"
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return [wide, joined] if len(wide) == width else [joined]
